"""The score tests of many edges at once, a tile of targets by a tile of sources."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from cvxgranger._base.types import Floats, Ints
from cvxgranger.inference.categorical.products import unfolded
from cvxgranger.inference.categorical.score import Null, Score, can_test, chi_square, score_test

_TILE = 256  # pairs of directions, of the targets or of the sources
_HEIGHT = 512  # contexts at a time, so that a tile's products stay in the cache


def tiles(sizes: Sequence[int]) -> list[range]:
    """Cut targets or sources, with so many directions each, into runs that `score_tests` can take."""
    cuts: list[int] = []
    room = 0
    for place, size in enumerate(sizes):
        room -= (pairs := size * (size + 1) // 2)
        if room < 0 or not cuts:
            cuts.append(place)
            room = _TILE - pairs
    return [range(*ends) for ends in pairwise([*cuts, len(sizes)])]


def score_tests(
    bases: Sequence[Floats], weights: Floats, nulls: Sequence[Null], inflations: Sequence[float]
) -> list[list[Score]]:
    """`score_test` for each target of one tile, and each source of another.

    A variance sums, over the contexts, the target's covariances times the source's products. For
    small tables, one matrix product does that for all the pairs many times sooner.
    """
    of_target = np.cumsum([0, *(len(null.P) * (len(null.P) + 1) // 2 for null in nulls)])
    of_source = np.cumsum([0, *(len(basis) * (len(basis) + 1) // 2 for basis in bases)])
    targets = list(zip(nulls, inflations, strict=True))
    if max(of_target[-1], of_source[-1]) > _TILE:
        return [[score_test(basis, weights, *target) for basis in bases] for target in targets]

    moments = np.zeros((of_target[-1], of_source[-1]))
    P, directions = np.vstack([null.P for null in nulls]), np.vstack(bases)
    a, b = _pairs_within([len(null.P) for null in nulls])
    u, v = _pairs_within([len(basis) for basis in bases])
    for first in range(0, len(weights), _HEIGHT):
        part = slice(first, first + _HEIGHT)
        covariances = (a == b)[:, None] - P[b, part]
        covariances *= (P[:, part] * weights[part])[a]
        moments += np.dot(covariances, (directions[u, part] * directions[v, part]).T)
    sums = np.dot(np.vstack([null.errors for null in nulls]), directions.T)

    def tested(block: Floats, score: Floats, inflation: float) -> Score:
        m, k = score.shape
        if not can_test(m * k, rows):
            return Score(0.0, 1.0, m > 0)
        return chi_square(score.ravel(), unfolded(block, m, k), inflation)

    rows = weights.sum()
    blocks = _cut(moments, of_target, of_source)
    scores = _cut(
        sums, np.cumsum([0, *(len(n.P) for n in nulls)]), np.cumsum([0, *map(len, bases)])
    )
    return [
        [tested(block, score, inflation) for block, score in zip(line, of_line, strict=True)]
        for inflation, line, of_line in zip(inflations, blocks, scores, strict=True)
    ]


def _pairs_within(sizes: Sequence[int]) -> Ints:
    """The pairs a <= b within each run of a stack, in the order of `products`."""
    firsts = np.cumsum([0, *sizes[:-1]])
    return np.hstack([np.add(np.triu_indices(n), at) for n, at in zip(sizes, firsts, strict=True)])


def _cut(matrix: Floats, rows: Ints, columns: Ints) -> list[list[Floats]]:
    return [[matrix[a:b, c:d] for c, d in pairwise(columns)] for a, b in pairwise(rows)]
