"""A fitted model that follows a season by each target's own lags, where the tests used fixed terms.

Polynomials for a changing season keep it out of the tests, but they forecast badly: they are many,
and least sure at the end of the record. The same month of last year is a better guide.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import get_args

import numpy as np

from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.errors import InputError
from cvxgranger._base.options import SeasonalLags
from cvxgranger._base.types import Floats, Ints
from cvxgranger._base.wording import say
from cvxgranger.data import adjustments
from cvxgranger.data.design import Design
from cvxgranger.data.factor import Factor, triangle
from cvxgranger.data.runs import count_rows, usable_rows
from cvxgranger.models.var.sample import Sample
from cvxgranger.models.var.stability import check_bound_at

_HELD = 1e4  # the length of a held term's made-up row: so long that no real row has leverage on it
_FEWEST_ROUNDS, _MOST_ROUNDS = 2, 6  # of the season, each forecast from the rows before it
_SHORTEST_ROUND = 8
_WIDEST = 2000  # lagged columns, to stay quick
_LATEST = 2000  # rows that the trial looks at
_STALE = 0.05  # on a log squared error: a drift is held after the data end, and so soon out of date


def reach(design: Design) -> int:
    """A season and a row, as in the product of a seasonal autoregression and an ordinary one."""
    return (design.options.season or 0) + 1


def replaced_terms(design: Design, how: SeasonalLags) -> list[int]:
    """The fixed terms whose place the lags take."""
    first = design.trend_terms + design.given_exog
    ours = enumerate(design.exog_names[design.given_exog :], first)
    season, drift = adjustments.seasonal_terms(design.options)
    replaced = {"none": [], "beside": drift, "instead": season + drift}[how]
    return [k for k, name in ours if name in replaced]


def without_terms(factor: Factor, terms: Collection[int]) -> Factor:
    """The factor in which these fixed terms explain nothing, and so get a coefficient of zero."""
    if not terms:
        return factor
    idle = tuple(sorted({*factor.idle, *terms}))
    made_up = _HELD * np.eye(len(factor.L))[:, list(terms)]
    real = np.where(made_up.any(axis=1, keepdims=True), 0.0, factor.L)
    absorbed = factor.absorbed + len(factor.idle) - len(idle)
    return replace(factor, L=triangle(np.hstack([real, made_up])).T, idle=idle, absorbed=absorbed)


def with_seasonal_lags(sample: Sample, orders: Ints) -> tuple[Sample, Ints, Diagnosis]:
    """The sample and the orders of the final model, and a note of what it holds."""
    design, how = sample.design, sample.design.options.seasonal_lags
    own, terms = reach(design), replaced_terms(design, how)
    orders = np.maximum(orders, own * np.eye(design.series, dtype=int))
    depth = int(orders.max())
    if count_rows(design.runs, depth) <= design.fixed - len(terms) + orders.sum(axis=1).max():
        finding = say("The rows are too few for {} own lags. Leave out {seasonal_lags}.", own)
        raise InputError(finding, kind="few rows", remedy={"seasonal_lags": "none"})
    check_bound_at(depth, design.options)
    deeper = sample.to_fit(depth)
    replaced = "terms" if how == "instead" else "drift"
    message = f"The fitted model follows the season by {own} lags of each target's own past."
    if terms:
        message += f" The season's {replaced} served the tests alone."
    held = replace(deeper, factor=without_terms(deeper.factor, terms))
    return held, orders, note("season", message)


def best_seasonal_lags(design: Design, own_order: int) -> SeasonalLags:
    """The form under which the series' own autoregressions forecast the last rounds best, in all."""
    if design.options.season is None or not _has_room(design):
        return "none"
    rows = usable_rows(design.runs, max(reach(design), own_order))[-_LATEST:]
    size = max(design.options.season, _SHORTEST_ROUND)
    spare = min(len(rows) // 3, len(rows) - 2 * reach(design) - design.fixed)
    if (rounds := min(spare // size, _MOST_ROUNDS)) < _FEWEST_ROUNDS:
        return "none"
    ends = len(rows) - size * np.arange(1, rounds + 1)

    def log_error(how: SeasonalLags) -> float:
        order = own_order if how == "none" else reach(design)
        squares = np.sum(
            [_held_out(design, how, order, rows[: k + size], int(k)) for k in ends], axis=0
        )
        is_stale = how == "none" and design.options.season_drift > 0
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
    ours = adjustments.terms(design.options, rows, rows, 0, span=int(rows[fitted])).to_numpy()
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
