"""A test of an edge between categorical series.

Take the source's indicators, less their linear prediction from all the other series' pasts. If the
source does not drive the target, they are uncorrelated with the target's prediction errors. An MTD
is linear in those indicators, so what its penalty shrank or left out cannot bias that score.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse, special
from scipy.linalg import lapack

from cvxgranger._base.types import Floats, Ints

MOST_CELLS = 2500  # degrees of freedom of one test
_MOST_CONTROLS = 2000
_OWN_PART = 1e-6  # a sum of squares, in rows, below which an indicator repeats the others
_APART = 0.1  # the same, above which it plainly does not
_NARROW = 16  # categories in a table, up to which dense products beat sparse ones
_HEIGHT = 1024  # contexts made dense at a time


class Indicators:
    """One sparse 0/1 column for each category of each table, on contexts seen `weights` times."""

    def __init__(self, contexts: Ints, weights: Floats, starts: Ints, order: int) -> None:
        ones = np.hstack(
            [np.zeros((len(contexts), 1), np.int32), contexts + starts[:-1].astype(np.int32)]
        )
        pointers = np.arange(len(ones) + 1) * ones.shape[1]
        shape = len(ones), int(starts[-1])
        self.matrix = sparse.csr_array((np.ones(ones.size), ones.ravel(), pointers), shape=shape)
        self.weights, self.borders = weights, starts[::order]
        self.gram = self._gram()
        self.totals = self.gram.diagonal()
        self.tables = list(pairwise(starts))
        self.inverse = self._invert()

    def _gram(self) -> Any:
        """A dense array if the tables are narrow and every source can be a control, else sparse."""
        contexts, columns = self.matrix.shape
        if columns > min(_NARROW * self.matrix.nnz / contexts, _MOST_CONTROLS):
            return (self.matrix.T @ (self.matrix * self.weights[:, None])).tocsr()
        gram = np.zeros((columns, columns))
        for first in range(0, contexts, _HEIGHT):
            part = self.matrix[first : first + _HEIGHT].toarray()
            weights = self.weights[first : first + _HEIGHT, None]
            gram += part.T @ (part if (weights == 1).all() else part * weights)
        return gram

    def _block(self, rows: Ints | slice, columns: Ints | slice) -> Floats:
        block = self.gram[rows][:, columns]
        return block.toarray() if sparse.issparse(block) else block

    def _controls(self, source: int, cross: Floats) -> Ints:
        """Every other source if the rows allow, and else those most tied to this one."""
        totals, sizes = self.totals, np.diff(self.borders)
        expected = (
            np.outer(totals, totals[self.borders[source] : self.borders[source + 1]]) / totals[0]
        )
        chi = np.sum((cross - expected) ** 2 / np.maximum(expected, 1e-12), axis=1)
        ties = np.add.reduceat(chi, self.borders[:-1]) / sizes
        ranked = np.array([j for j in np.argsort(-ties) if j != source], dtype=int)
        chosen = ranked[np.cumsum(sizes[ranked]) <= min(totals[0] / 2, _MOST_CONTROLS)]
        return np.concatenate([[0], *(np.arange(*self.borders[j : j + 2]) for j in chosen)])

    def own_parts(self, sources: Sequence[int]) -> list[Floats]:
        """For each source, an orthonormal basis [direction, context] of what it adds to the others."""
        coefs = [self._less_controls(source) for source in sources]
        residuals = (self.matrix @ np.hstack(coefs)).T
        bases = []
        for residual in np.split(residuals, np.cumsum([each.shape[1] for each in coefs[:-1]])):
            residual = np.ascontiguousarray(residual)
            squares, directions = np.linalg.eigh(residual * self.weights @ residual.T)
            kept = squares > _OWN_PART
            bases.append((directions[:, kept] / np.sqrt(squares[kept])).T @ residual)
        return bases

    def _invert(self) -> Floats | None:
        """The inverse of the Gram matrix, with zeros for one column of each table and the unseen.

        It holds every source's regression on all the others. None if some cannot be controls, or if
        one nearly repeats others.
        """
        if sparse.issparse(self.gram) or len(self.gram) - 1 > self.totals[0] / 2:
            return None
        kept = self.totals > 0
        kept[[first + self.totals[first:last].argmax() for first, last in self.tables]] = False
        columns = np.flatnonzero(kept)
        R, pivots, rank, _ = lapack.dpstrf(self._block(columns, columns), tol=_APART)
        if rank < len(columns):
            return None
        columns, inverse = columns[pivots - 1], np.zeros_like(self.gram)
        inverse[np.ix_(columns, columns)] = linalg.cho_solve((R, False), np.eye(rank))
        return inverse

    def _less_controls(self, source: int) -> Floats:
        """The coefficients [column, indicator] that give a source's indicators less their fit."""
        own = slice(self.borders[source], self.borders[source + 1])
        if self.inverse is not None:
            kept = own.start + np.flatnonzero(self.inverse.diagonal()[own])
            return np.linalg.solve(self.inverse[np.ix_(kept, kept)], self.inverse[kept]).T
        cross = self._block(own, slice(None)).T
        controls = self._controls(source, cross)
        R, pivots, rank, _ = lapack.dpstrf(self._block(controls, controls), tol=_OWN_PART)
        controls = controls[pivots[:rank] - 1]
        coefs = np.zeros(cross.shape)
        coefs[own] = np.eye(cross.shape[1])
        coefs[controls] = -linalg.cho_solve(
            (R[:rank, :rank], False), cross[controls], check_finite=False
        )
        return coefs


class Score(NamedTuple):
    statistic: float
    p_value: float
    doubtful: bool


class Null(NamedTuple):
    """A target's predictions without a source, as [category, context], less one redundant category."""

    P: Floats
    errors: Floats

    @classmethod
    def of(cls, counts: Floats, predictions: Floats) -> "Null":
        totals, weights = counts.sum(axis=0), counts.sum(axis=1)
        seen = np.flatnonzero(totals)
        P = predictions.T[seen] / np.maximum(predictions.T[seen].sum(axis=0), 1e-300)
        # A few rows' worth of the overall frequencies keeps every outcome possible.
        blend = len(seen) / (totals.sum() + len(seen))
        P = ((1 - blend) * P + blend * totals[seen, None] / totals.sum())[:-1]
        return cls(np.ascontiguousarray(P), counts.T[seen[:-1]] - weights * P)


def score_test(basis: Floats, weights: Floats, null: Null, inflation: float) -> Score:
    """The chi-square score test of a source's `basis`, on contexts seen `weights` times.

    `inflation` widens the variance for the parameters that were fitted to make `null`. A table
    with more cells than the rows or the memory can bear is not tested, and gets p = 1.
    """
    m, k = len(null.P), len(basis)
    if not can_test(m * k, weights.sum()):
        return Score(0.0, 1.0, m > 0)
    # Unlike @, np.dot lets other threads run even when its result is small.
    score, variance = np.dot(null.errors, basis.T).ravel(), np.zeros((m, k, m, k))
    height = max(2**18 // (m * k), 512)
    for first in range(0, len(weights), height):
        part = slice(first, first + height)
        rooted = basis[:, part] * np.sqrt(weights[part])
        spread = (null.P[:, None, part] * rooted).reshape(m * k, -1)
        variance -= np.dot(spread, spread.T).reshape(variance.shape)
        variance[np.arange(m), :, np.arange(m)] += np.dot(spread, rooted.T).reshape(m, k, k)
    return chi_square(score, variance.reshape(m * k, -1), inflation)


def can_test(cells: int, rows: float) -> bool:
    return 0 < cells <= min(MOST_CELLS, rows)


def chi_square(score: Floats, variance: Floats, inflation: float) -> Score:
    statistic = score @ np.linalg.solve(variance, score) / inflation
    return Score(float(statistic), float(special.chdtrc(len(score), statistic)), False)


def is_thin(outcome_totals: Floats, source_totals: Floats) -> bool:
    """Cochran's rule: a cell expects under 1 row, or over a fifth of the cells under 5."""
    expected = np.outer(outcome_totals, source_totals) / outcome_totals.sum()
    expected = expected[expected > 0]
    least = expected.min()
    return bool(least < 1 or (least < 5 and np.mean(expected < 5) > 0.2))
