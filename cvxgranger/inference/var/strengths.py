"""Every pair's strength in a stack of samples at once, over all frequencies or in a band.

A sample is the lower triangle of its columns [lags, present]. Results are [sample, target, source].
"""

from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.linalg import lapack

from cvxgranger._base.types import Floats
from cvxgranger.inference.var.frequency import geweke
from cvxgranger.inference.var.frequency.bins import Bins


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

    def chance(self, df: Floats | float) -> Floats:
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
    model = geweke.as_polynomial(coefs), noise_root @ noise_root.mT
    bins = Bins(low + (high - low) * (nodes + 1) / 2)
    return geweke.causality(*model, geweke.lone_series(n), bins, strict=False) @ weights / 2
