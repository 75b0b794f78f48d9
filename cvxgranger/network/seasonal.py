"""Whether fixed terms or own lags forecast a season better, by a trial on its last rounds."""

from typing import get_args

import numpy as np

from cvxgranger._base.types import Floats, Ints
from cvxgranger.data.design import Design
from cvxgranger.data.runs import count_rows, usable_rows
from cvxgranger.models.var.seasonal import SeasonalLags, reach, replaced_terms

_FEWEST_ROUNDS, _MOST_ROUNDS = 2, 6  # of the season, each forecast from the rows before it
_SHORTEST_ROUND = 8
_WIDEST = 2000  # lagged columns, to stay quick
_LATEST = 2000  # rows that the trial looks at
_STALE = 0.05  # on a log squared error: a drift is held after the data end, and so soon out of date


def choose_seasonal_lags(design: Design, own_order: int) -> SeasonalLags:
    """The form under which the series' own autoregressions forecast best, taken all together."""
    if design.adjustments.season is None or not _has_room(design):
        return "none"
    rows = usable_rows(design.runs, max(reach(design), own_order))[-_LATEST:]
    size = max(design.adjustments.season, _SHORTEST_ROUND)
    spare = min(len(rows) // 3, len(rows) - 2 * reach(design) - design.fixed)
    if (rounds := min(spare // size, _MOST_ROUNDS)) < _FEWEST_ROUNDS:
        return "none"
    ends = len(rows) - size * np.arange(1, rounds + 1)

    def log_error(how: SeasonalLags) -> float:
        order = own_order if how == "none" else reach(design)
        squares = np.sum(
            [_held_out(design, how, order, rows[: k + size], int(k)) for k in ends], axis=0
        )
        is_stale = how == "none" and design.adjustments.season_drift > 0
        return float(np.mean(np.log(np.maximum(squares, 1e-300))) + _STALE * is_stale)

    forms: tuple[SeasonalLags, ...] = get_args(SeasonalLags)
    return min(forms, key=log_error)


def _has_room(design: Design) -> bool:
    """Every gap or shift costs as many rows as there are lags, and a forecast needs the last ones."""
    lags, (start, stop) = reach(design), design.runs[-1]
    keeps_rows = count_rows(design.runs, lags) >= 0.7 * count_rows(design.runs, 1)
    is_one_trial = len(design.borders) == 2
    return is_one_trial and keeps_rows and stop - start > lags and lags * design.series <= _WIDEST


def _held_out(design: Design, how: SeasonalLags, order: int, rows: Ints, fitted: int) -> Floats:
    """Each series' sum of squared errors on the rows after the first `fitted`."""
    n, (centre, scale, _) = design.series, design.scaling
    fixed = design.fixed_terms(rows)
    ours = design.adjustments.terms(rows, rows, 0, span=int(rows[fitted])).to_numpy()
    count = ours.shape[1]  # as a forecast has them, with the drift held
    fixed[:, -count:] = (ours - centre[-count:]) / scale[-count:]
    fixed = np.delete(fixed, replaced_terms(design, how), axis=1)
    fixed[:, 1:] -= fixed[:fitted, 1:].mean(axis=0)  # so that a step yet to come gets no weight

    lagged = (design.values[rows[:, None] - np.arange(order + 1), :n] - centre[:n]) / scale[:n]
    columns = lagged.transpose(2, 0, 1)  # [series, row, lag from 0]
    columns = columns - fixed @ (np.linalg.pinv(fixed[:fitted], 1e-9) @ columns[:, :fitted])
    present, past = columns[..., :1], columns[..., 1:]
    coefs = np.linalg.pinv(past[:, :fitted]) @ present[:, :fitted]
    return np.asarray(np.sum((present - past @ coefs)[:, fitted:, 0] ** 2, axis=1))
