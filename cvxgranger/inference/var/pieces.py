"""A sample cut into pieces, from any choice of which a VAR can be fitted without the rows."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.data.factor import Factor
from cvxgranger.inference.var.regressions import whitened
from cvxgranger.inference.var.strengths import Measure

_RIDGE = 1e-10
_ENTRIES = 2**20  # of the Gram matrices that are worked on at once


class Pieces(NamedTuple):
    """The columns are [1, lags, present], less the fixed terms' part. Without an intercept, no 1."""

    L: Floats  # the whole sample's triangle
    grams: Floats  # [piece, column, column], in the coordinates that L makes white
    free_rows: Floats  # of each piece

    @classmethod
    def of(
        cls, factor: Factor, plain: Factor, blocks: Iterable[Floats], piece: Ints, free_rows: Floats
    ) -> Self:
        """`plain` is the factor of the design `blocks`, and `factor` may correct it for a bias."""
        d, ones = factor.fixed, min(factor.fixed, 1)
        L = linalg.block_diag(np.eye(ones), factor.L[d:, d:])
        grams, done = np.zeros((len(free_rows), *L.shape)), 0
        for block in blocks:
            white = whitened(plain.without_fixed(block), plain.L[d:, d:].T)
            white = np.hstack([np.ones((len(block), ones)), white])
            number, done = piece[done : done + len(block)], done + len(block)
            for k in np.unique(number):
                rows = white[number == k]
                grams[k] += rows.T @ rows
        return cls(L, grams, free_rows)

    def batches(self, choices: Bools) -> list[Bools]:
        size = max(_ENTRIES // self.L.size, 1)
        return np.split(choices, range(size, len(choices), size))

    def roots(self, choices: Bools) -> Floats:
        """For each choice [choice, piece], the white triangle of its mean row."""
        sums = np.tensordot(choices / (choices @ self.free_rows)[:, None], self.grams, axes=1)
        return np.linalg.cholesky(sums + _RIDGE * np.eye(len(self.L)))

    def strengths(self, measure: Measure, choices: Bools) -> Floats:
        """[choice, target, source]"""
        width = measure.series * (measure.order + 1)
        L = self.L[-width:, -width:]
        return np.concatenate(
            [measure.of(L @ self.roots(few)[:, -width:, -width:]) for few in self.batches(choices)]
        )

    def residual_df(self, measure: Measure, choices: Bools) -> Floats:
        return choices @ self.free_rows - (len(self.L) - measure.series)


class Strength(NamedTuple):
    """A sample's strengths [target, source], and how much of each is owed to having so few rows."""

    raw: Floats
    bias: Floats


def jackknifed(pieces: Pieces, measure: Measure) -> Strength:
    """The bias is that of white residuals, times a factor that a jackknife finds.

    Leaving a piece out raises the white bias by a known step, and the strength by so many of them.
    """
    count = len(pieces.grams)
    choices = np.vstack([np.ones(count, dtype=bool), ~np.eye(count, dtype=bool)])
    strengths = pieces.strengths(measure, choices)
    chance = measure.chance(pieces.residual_df(measure, choices))
    factor = (strengths[1:].mean(axis=0) - strengths[0]) / (chance[1:].mean() - chance[0])
    return Strength(strengths[0], factor * chance[0])


def in_windows(pieces: Pieces, measure: Measure, width: int) -> Strength:
    """The mean over the fewest evenly spaced windows, of `width` pieces each, that cover them all."""
    count, found = len(pieces.grams), []
    for start in np.linspace(0, count - width, -(-count // width)).round().astype(int):
        window = slice(start, start + width)
        part = Pieces(pieces.L, pieces.grams[window], pieces.free_rows[window])
        found.append(jackknifed(part, measure))
    return Strength(*np.mean(found, axis=0))
