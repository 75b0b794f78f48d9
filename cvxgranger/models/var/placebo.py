"""Run the placebo that a VAR was asked for, and say what it showed."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.types import Floats, Ints
from cvxgranger.data import numeric
from cvxgranger.inference.var import placebo
from cvxgranger.inference.var.granger import PairTests
from cvxgranger.inference.var.regressions import Lags, bases, residual_df
from cvxgranger.models.var.sample import Sample
from cvxgranger.models.var.settings import Placebo
from cvxgranger.solving.runner import Runner

_TOO_FEW = 0.015
_SOURCES, _PIECE = 32, 10**9  # in a piece of work: sources, or multiplications
_BLOCKS = 16  # of the design, which is held whole


class Checked(NamedTuple):
    p_value: Floats
    share: float | None  # of the placebo's edges with p < 0.05
    diagnoses: list[Diagnosis]


def affordable(sample: Sample) -> Sample:
    """The sample, or its first rows if they are many: the null law does not depend on their number."""
    width = len(sample.factor.L)
    most = max(_BLOCKS * numeric.BLOCK_ENTRIES // width, 8 * width)
    if len(sample.rows) <= most:
        return sample
    columns = sample.design.columns(sample.rows[:most], sample.factor.order)
    return Sample(columns, columns.factor())


def shifts_for(sample: Sample, edges: int, rng: np.random.Generator) -> Ints:
    lengths = np.bincount(sample.design.trial(sample.rows))
    lengths = lengths[lengths > 0]
    alike = (lengths[:-1] == lengths[0]).all()
    return placebo.draw_shifts(
        len(sample.rows), lengths[0] if alike else len(sample.rows), edges, rng
    )


def placebo_p_values(
    sample: Sample,
    lags: Lags,
    test: Callable[..., PairTests],
    rng: np.random.Generator,
    runner: Runner | None = None,
) -> Floats:
    """[shift, target, source], with NaN where a series would meet itself.

    Tests in pairs are shared out by source, and the others by shift.
    """
    sample, n = affordable(sample), sample.factor.series
    factor, shifts = sample.factor, shifts_for(sample, n * (n - 1), rng)
    moved = placebo.Moved.of(factor, lags.depth, np.vstack(list(sample.columns.blocks())))
    # A piece needs no more of a base than its columns, and may be sent far.
    of_all = [base._replace(rest=None, own=base.own[:0].copy()) for base in bases(factor, lags)]
    if lags.pairwise:
        pieces = [(of_all[k : k + _SOURCES], shifts) for k in range(0, n, _SOURCES)]
    else:
        count = np.clip(len(shifts) * moved.own.size * len(factor.H) // _PIECE, 1, len(shifts))
        pieces = [(of_all, some) for some in np.array_split(shifts, count)]
    if runner is None or len(pieces) == 1:
        found = list(map(moved.added, pieces))
    else:
        found = runner.map(moved.added, pieces, "placebo", threads=True)
    parts, noise = (
        np.concatenate(each, axis=2 * lags.pairwise) for each in zip(*found, strict=True)
    )
    df = residual_df(factor, lags) - lags.depth * (not lags.pairwise)
    p_value = test(parts, noise * factor.inflation, max(df, 1)).p_value
    return np.where(np.eye(n, dtype=bool), np.nan, p_value)


def checked(p_value: Floats, of_placebo: Floats, df: int, how: Placebo) -> Checked:
    share, count = placebo.share_rejected(of_placebo), np.count_nonzero(~np.isnan(of_placebo))
    finding = (
        f"In a placebo, with the series moved apart in time, {share:.1%} of {count} edges had "
        "p < 0.05"
    )
    if not placebo.is_excessive(of_placebo):
        verdict = "about as chance has it"
        if share < _TOO_FEW and count >= 300:
            verdict = "so the test errs on the safe side, and may miss edges"
        return Checked(p_value, share, [note("placebo", f"{finding}, {verdict}.")])
    if how == "check":
        message = f"{finding}, so these p-values are too small. Use placebo='calibrate'."
        return Checked(p_value, share, [warning("placebo", message)])
    p_value, _, after = placebo.calibrate(p_value, of_placebo, df)
    message = f"{finding}. The p-values were calibrated on it, which leaves {after:.1%}."
    return Checked(p_value, after, [Diagnosis("placebo", message, (), handled=after < 0.1)])
