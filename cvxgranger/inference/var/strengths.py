"""Every pair's strength in a stack of samples at once, over all frequencies or in a band.

A sample is the lower triangle of its columns [lags, present]. Results are [sample, target, source].
"""

from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.linalg import lapack

from cvxgranger._base.types import Floats
from cvxgranger.data.factor import triangle

_DOUBLINGS = 30
_FORGOTTEN = 1e-6  # its square is the error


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
            coefs = (explained @ inverse).reshape(len(L), n, self.order, n)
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
    """The band's mean of `spectra.conditional_granger`, for coefs [sample, target, lag, source].

    The filter is that of hidden_source.py, run here for all samples and sources side by side.
    """
    samples, n, p, _ = coefs.shape
    effects = coefs[:, :, ::-1].transpose(0, 3, 1, 2)  # [sample, source, target, time]
    itself = np.broadcast_to(np.eye(n)[:, :, None], (samples, n, n, 1))
    equations = np.linalg.inv(noise_root)[:, None] @ np.concatenate([-effects, itself], axis=-1)
    U = _information(equations)

    Q, R = np.linalg.qr(np.concatenate([_padded(U, 0, 1), equations], axis=-2))
    signs = np.sign(np.diagonal(R, 0, -2, -1)[..., 1:] * np.diagonal(U, 0, -2, -1))
    rotation = signs[..., None] * Q.swapaxes(-1, -2)[..., 1:, :]
    transition = rotation[..., :p]
    drive = noise_root[:, None] @ rotation[..., p:].swapaxes(-1, -2)  # by each target's own noise
    reading, noise = effects @ np.linalg.inv(U), np.sum(noise_root**2, axis=-1)[:, None]

    strength = np.log1p(np.sum(reading**2, axis=-1) / noise)
    low, high = band
    nodes, weights = special.roots_legendre(8 + int(8 * p * (high - low)))
    for frequency, weight in zip(low + (high - low) * (nodes + 1) / 2, weights / 2, strict=True):
        memory = np.linalg.inv(np.exp(2j * np.pi * frequency) * np.eye(p) - transition)
        response = 1 + np.einsum("...k,...k->...", reading @ memory, drive) / noise
        strength -= 2 * weight * np.log(np.abs(response))
    return np.maximum(strength, 0.0).swapaxes(1, 2)


def _padded(matrices: Floats, left: int, right: int) -> Floats:
    return np.pad(matrices, ((0, 0), (0, 0), (0, 0), (left, right)))


def _information(equations: Floats) -> Floats:
    """The triangles U for which U'U is the precision of a hidden source's last p values."""
    p = equations.shape[-1] - 1
    few = triangle(equations.swapaxes(-1, -2))
    rows = np.concatenate([_padded(few, t, p - 1 - t) for t in range(p)], axis=-2)
    R = triangle(np.roll(rows, p, axis=-1).swapaxes(-1, -2))  # a stretch's end, then its start
    unsettled = np.ones(R.shape[:2], dtype=bool)
    for _ in range(_DOUBLINGS):
        least = np.abs(np.diagonal(R, 0, -2, -1)[..., :p]).min(axis=-1)
        unsettled &= np.abs(R[..., :p, p:]).max(axis=(-2, -1)) > _FORGOTTEN * least
        if not unsettled.any():
            break
        end, start = np.split(R[unsettled], 2, axis=-1)
        nothing = np.zeros_like(end)
        joined = np.block([[end, nothing, start], [start, end, nothing]])
        R[unsettled] = triangle(joined.swapaxes(-1, -2))[:, p:, p:]
    return R[..., :p, :p]
