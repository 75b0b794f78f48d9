"""Whether an edge is equally strong in two samples, by permuting their pieces between them.

Permuting alone would test that the two laws are equal. So the statistic is a score that is near N(0, 1)
at any common strength and any two sizes, as in Chung and Romano's studentised permutation tests.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from cvxgranger._base.types import Bools, Floats
from cvxgranger.data.factor import triangle
from cvxgranger.inference.var.strengths import Measure, Pieces

_TAIL = 0.025  # the share of permutations on either side, beyond which a curve replaces ranks
_TAIL_DF = 40  # of that curve, which allows for the luck of the permutations
_UNLIKE = 0.02
_ENOUGH_TO_TELL = 99


class Contrast(NamedTuple):
    """Matrices [target, source]. The strengths are free of the bias of their amounts of data."""

    first: Floats
    second: Floats
    p_value: Floats


def contrast(
    sides: tuple[Pieces, Pieces],
    df: Floats,
    measure: Measure,
    permutations: Bools,
    apply: Callable[[Callable[[Bools], Floats], Sequence[Bools]], list[Floats]],
) -> Contrast:
    """`df` holds each side's residual df. Each permutation is true of the first side's pieces."""
    pool, as_observed = _pooled(*sides), np.arange(permutations.shape[1]) < len(sides[0].grams)
    unlike = _are_unlike(pool, as_observed, permutations[:_ENOUGH_TO_TELL])
    if unlike:  # a blend of two laws is rougher than either, so both are given the pool's moments
        pool = pool._replace(grams=np.concatenate([side.grams for side in sides]))

    # These arrays are [side, permutation, target, source].
    observed = np.array([_whole(side, measure) for side in sides])
    batches = apply(partial(_both_sides, pool, measure), pool.batches(permutations))
    permuted = np.concatenate(batches, axis=1)
    observed_df = df[:, None, None, None]
    choices = np.array([permutations, ~permutations])
    permuted_df = pool.residual_df(measure, choices)[:, :, None, None]

    score = equality_score(observed, observed_df, measure)[0]
    normal = _normal_score(score, equality_score(permuted, permuted_df, measure))
    count = len(as_observed)
    if unlike:  # as with any residuals, two means were taken out, and the spread is an estimate
        p_value = 2 * special.stdtr(count - 2, -np.abs(normal) * np.sqrt((count - 2) / (count - 1)))
    else:
        p_value = 2 * special.ndtr(-np.abs(normal))
    further = _further_bias(pool, measure, permuted, permuted_df)
    bias = measure.null_mean(observed_df[:, 0]) + further
    first, second = observed[:, 0] - bias
    return Contrast(first, second, p_value)


def draw_permutations(
    sides: tuple[Pieces, Pieces], count: int, least_rows: float, rng: np.random.Generator
) -> Bools:
    """Random ones, less any that leave a side too few rows, as pieces of unequal size may."""
    rows = np.concatenate([side.free_rows for side in sides])
    as_observed = np.arange(len(rows)) < len(sides[0].grams)
    permutations = rng.permuted(np.tile(as_observed, (20 * count, 1)), axis=1)
    return permutations[np.minimum(permutations @ rows, ~permutations @ rows) >= least_rows][:count]


def equality_score(strength: Floats, df: Floats, measure: Measure) -> Floats:
    """How far the first of two strengths [side, ...] exceeds the second, as a normal score.

    Each is taken as a scaled noncentral chi-square, and gets its own normal score at their common
    estimate. The two are combined in the one way that an error in that estimate does not move.
    """
    d = measure.terms
    scale = measure.null_mean(df) / d
    chi_square = np.maximum(strength / scale, 1e-12)
    common = np.zeros(strength.shape[1:])
    for _ in range(4):
        precision = 1 / (scale * (d * scale + 2 * common))
        weighted = np.sum(precision * (strength - d * scale), axis=0)
        common = np.maximum(weighted / precision.sum(axis=0), 0.0)
    first, second = _chi_square_score(chi_square, d, common / scale)
    weights = np.sqrt(precision / precision.sum(axis=0))
    return weights[1] * first - weights[0] * second


def _chi_square_score(x: Floats, df: float, noncentrality: Floats) -> Floats:
    """The saddlepoint's signed root, moved by a sixth of the skewness to centre it."""
    u = 2 * x / (df + np.sqrt(df**2 + 4 * noncentrality * x))
    deviance = np.maximum(df * (u - 1 - np.log(u)), 0.0) + noncentrality * (u - 1) ** 2
    skewness = 8 * (df + 3 * noncentrality) / (2 * df + 4 * noncentrality) ** 1.5
    return np.sign(u - 1) * np.sqrt(deviance) + skewness / 6


def _pooled(first: Pieces, second: Pieces) -> Pieces:
    sides = first, second
    rows = np.concatenate([side.free_rows for side in sides])
    L = triangle(np.hstack([s.L * np.sqrt(s.free_rows.sum() / rows.sum()) for s in sides])).T
    to_pool = (linalg.solve_triangular(L, side.L, lower=True) for side in sides)
    grams = [M @ side.grams @ M.T for M, side in zip(to_pool, sides, strict=True)]
    return Pieces(L, np.concatenate(grams), rows)


def _are_unlike(pool: Pieces, as_observed: Bools, permutations: Bools) -> bool:
    """Whether the sides' moments lie further apart, by Box's M, than in nearly every permutation."""

    def log_volume(choices: Bools) -> Floats:
        diagonals = [np.diagonal(pool.roots(few), 0, 1, 2).copy() for few in pool.batches(choices)]
        return (choices @ pool.free_rows) * np.log(np.concatenate(diagonals)).sum(axis=1)

    moved = permutations != as_observed
    choices = np.vstack([as_observed, permutations[moved.any(axis=1) & ~moved.all(axis=1)]])
    volumes = log_volume(choices) + log_volume(~choices)
    return bool(np.mean(volumes <= volumes[0]) < _UNLIKE)


def _whole(pieces: Pieces, measure: Measure) -> Floats:
    return pieces.strengths(measure, np.ones((1, len(pieces.grams)), dtype=bool))


def _both_sides(pool: Pieces, measure: Measure, permutations: Bools) -> Floats:
    return np.array([pool.strengths(measure, permutations), pool.strengths(measure, ~permutations)])


def _normal_score(score: Floats, permuted: Floats) -> Floats:
    """The score's rank among the permuted ones, as a normal quantile.

    Ranks alone could never pass a correction for thousands of pairs. So the far tail follows Student's
    curve through the permuted scores' median and quantile on that side.
    """
    below = (np.sum(permuted < score, axis=0) + 0.5) / (len(permuted) + 1)
    low, middle, high = np.quantile(permuted, [_TAIL, 0.5, 1 - _TAIL], axis=0, method="weibull")
    reach = np.maximum(np.where(score > middle, high - middle, middle - low), 1e-9)
    curve = special.stdtr(_TAIL_DF, special.stdtrit(_TAIL_DF, _TAIL) * abs(score - middle) / reach)
    rank = np.minimum(below, 1 - below)
    seen = rank - 0.5 / (len(permuted) + 1)  # scores further out outweigh the curve
    tail = np.where(rank > _TAIL, rank, np.maximum(curve, seen))
    return -np.sign(score - middle) * special.ndtri(np.maximum(tail, 1e-300))


def _further_bias(pool: Pieces, measure: Measure, permuted: Floats, permuted_df: Floats) -> Floats:
    """Each side's bias [side, target, source] beyond that of white residuals.

    A permuted side exceeds the pool by its own bias less the pool's. A bias falls as one over the
    rows, so the sides' excesses, weighted by their rows, add up to the pool's bias.
    """
    everything = np.ones(len(pool.grams), dtype=bool)
    pooled = _whole(pool, measure) - measure.null_mean(pool.residual_df(measure, everything))
    excess = permuted - measure.null_mean(permuted_df) - pooled
    of_pool = np.sum(excess * permuted_df / permuted_df.sum(axis=0), axis=0).mean(axis=0)
    return excess.mean(axis=1) + of_pool
