"""Every pair's strength in a stack of samples at once, over all frequencies or in a band.

A sample is the lower triangle of its columns [lags, present], and results are [sample, target, source].
The samples come from a record cut into pieces, any choice of which can be fitted without the rows.
"""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg, special
from scipy.linalg import lapack

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.data.factor import Factor
from cvxgranger.inference.var.frequency import geweke
from cvxgranger.inference.var.frequency.bins import Bins
from cvxgranger.inference.var.regressions import whitened

_RIDGE = 1e-10
_ENTRIES = 2**20  # of the Gram matrices that are worked on at once


class Measure(NamedTuple):
    """Which strength is meant. `band` is in cycles a sample."""

    series: int
    order: int
    band: tuple[float, float] | None = None

    def of(self, L: Floats) -> Floats:
        n, size = self.series, self.series * self.order
        inverse = np.array([lapack.dtrtri(each[:size, :size], lower=True)[0] for each in L])
        explained, noise_root = L[:, size:, :size], L[:, size:, size:]
        if self.band is None:
            strength = _in_time(inverse, explained, noise_root)
        else:
            coefs = (explained @ inverse).reshape(len(L), n, self.order, n).swapaxes(1, 2)
            strength = _in_band(coefs, noise_root, self.band)
        return strength * ~np.eye(n, dtype=bool)

    def null_mean(self, df: Floats | float) -> Floats:
        """The mean strength of an absent edge, if the residuals are white and have this df."""
        return special.digamma((df + self.order) / 2) - special.digamma(df / 2)

    @property
    def terms(self) -> float:
        """Roughly, the degrees of freedom of an absent edge's strength as a chi-square."""
        if self.band is None:
            return self.order
        return min(self.order, max(2, 1 + 2 * self.order * (self.band[1] - self.band[0])))


def _in_time(inverse: Floats, explained: Floats, noise_root: Floats) -> Floats:
    """A source's columns of the inverse span what its lags add to all the others."""
    samples, n, size = explained.shape
    by_source = inverse.reshape(samples, size, -1, n).transpose(0, 3, 1, 2)
    parts = explained[:, None] @ np.linalg.qr(by_source).Q  # [sample, source, target, lag]
    noise = np.sum(noise_root**2, axis=-1)[:, :, None]
    return np.log1p(np.sum(parts**2, axis=-1).swapaxes(1, 2) / noise)


def _in_band(coefs: Floats, noise_root: Floats, band: tuple[float, float]) -> Floats:
    """The band's mean of Geweke's causality, by Gauss's rule, for coefs [sample, lag - 1, ...].

    It is not strict, since one odd permutation among hundreds must not stop a test.
    """
    (low, high), (_, p, n, _) = band, coefs.shape
    nodes, weights = special.roots_legendre(8 + int(8 * p * (high - low)))
    model = geweke.as_polynomial(coefs), noise_root, geweke.lone_series(n)
    bins = Bins(low + (high - low) * (nodes + 1) / 2)
    return geweke.conditional(*model, bins, strict=False)[0] @ weights / 2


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
    null_mean = measure.null_mean(pieces.residual_df(measure, choices))
    factor = (strengths[1:].mean(axis=0) - strengths[0]) / (null_mean[1:].mean() - null_mean[0])
    return Strength(strengths[0], factor * null_mean[0])


def in_windows(pieces: Pieces, measure: Measure, width: int) -> Strength:
    """The mean over the fewest evenly spaced windows, of `width` pieces each, that cover them all."""
    count, found = len(pieces.grams), []
    for start in np.linspace(0, count - width, -(-count // width)).round().astype(int):
        window = slice(start, start + width)
        part = Pieces(pieces.L, pieces.grams[window], pieces.free_rows[window])
        found.append(jackknifed(part, measure))
    return Strength(*np.mean(found, axis=0))
