"""Run a VAR's placebo, on as many rows and in such pieces as memory and the cores allow."""

from collections.abc import Callable

import numpy as np

from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Floats, Ints
from cvxgranger.data import numeric
from cvxgranger.inference.var import placebo
from cvxgranger.inference.var.granger import PairTests
from cvxgranger.inference.var.regressions import Lags, bases, residual_df
from cvxgranger.models.evidence import placebo_shifts
from cvxgranger.models.var.sample import Sample
from cvxgranger.solving.runner import Runner

_SOURCES, _PIECE = 32, 10**9  # in a piece of work: sources, or multiplications
_BLOCKS = 16  # of the design, which is held whole


def affordable(sample: Sample) -> Sample:
    """The sample, or its first rows if they are many: the null law does not depend on their number."""
    width = len(sample.factor.L)
    most = max(_BLOCKS * numeric.BLOCK_ENTRIES // width, 8 * width)
    if len(sample.rows) <= most:
        return sample
    columns = sample.design.columns(sample.rows[:most], sample.factor.order)
    return Sample(columns, columns.factor())


def shifts_for(sample: Sample, edges: int, rng: np.random.Generator) -> Ints:
    return placebo_shifts(sample.design.trial(sample.rows), edges, rng)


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
    try:
        if runner is None or len(pieces) == 1:
            found = list(map(moved.added, pieces))
        else:
            found = runner.map(moved.added, pieces, "placebo", threads=True)
    except np.linalg.LinAlgError:
        raise InputError(
            "The series are so smooth that rounding would decide the placebo.",
            advice="Downsample them to their band, or lower the order.",
            kind="rounding",
        ) from None
    parts, noise = (
        np.concatenate(each, axis=2 * lags.pairwise) for each in zip(*found, strict=True)
    )
    df = residual_df(factor, lags) - lags.depth * (not lags.pairwise)
    p_value = test(parts, noise * factor.inflation, max(df, 1)).p_value
    return np.where(np.eye(n, dtype=bool), np.nan, p_value)
