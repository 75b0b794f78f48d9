"""Breitung and Candelon's (2006) test: the source's lags b_k sum to nothing at one frequency.

That is sum_k b_k cos(k w) = sum_k b_k sin(k w) = 0, which is linear in the coefficients. A band's
statistic is the mean of those at its nodes, and so a weighted sum of chi-squares.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy import linalg

from cvxgranger._base.types import Floats
from cvxgranger.inference.var.frequency.bins import Bins
from cvxgranger.inference.var.frequency.system import Region
from cvxgranger.inference.var.groups import mckeon_tail
from cvxgranger.inference.var.regressions import Lags


class Restrictions(NamedTuple):
    """Orthonormal directions among a source's coordinates, in which the null has no coefficient."""

    bins: Bins
    at_nodes: Floats  # [node, direction, coordinate], with zeros for the sines that vanish
    of_all: Floats  # [1, direction, coordinate]: those of the test in time

    @classmethod
    def of(cls, source: Region, lags: Lags, bins: Bins) -> Self:
        m, size = source.size, source.size * lags.controlled
        to_lags = linalg.solve_triangular(source.R[:size, :size], np.eye(size))[: m * lags.tested]
        angles = 2 * np.pi * np.outer(bins.nodes, np.arange(lags.tested))
        waves = np.stack([np.cos(angles), np.sin(angles)], axis=1)
        sums = (waves @ to_lags.reshape(lags.tested, -1)).reshape(len(waves), 2 * m, size)
        spanning = np.linalg.qr(sums.swapaxes(1, 2)).Q.swapaxes(1, 2)
        at_nodes = np.zeros_like(sums)
        at_nodes[:, : spanning.shape[1]] = spanning
        at_nodes[np.abs(waves[:, 1]).max(axis=1) < 1e-9, m:] = 0.0
        return cls(bins, at_nodes, np.linalg.qr(to_lags.T).Q.T[None])

    def p_values(self, coefs: Floats, covariance: Floats, df: int) -> Floats:
        """[fit, bin]. `coefs` is [fit, coordinate, target], for residuals whose products are I."""
        m = coefs.shape[-1]
        if self.bins.bands is None:
            along = self.at_nodes @ coefs[:, None]
            trace = np.sum(along * (_precisions(self.at_nodes, covariance) @ along), axis=(2, 3))
            return mckeon_tail(trace, m, self.at_nodes.any(axis=2).sum(axis=1), df)
        directions = (self.of_all if b is None else self.at_nodes[b] for b in self.bins.bands)
        return np.column_stack([_of_a_band(each, coefs, covariance, df) for each in directions])


def _precisions(directions: Floats, covariance: Floats) -> Floats:
    """[fit, node, direction, direction]: the inverse of the covariance along the directions."""
    nodes, count, size = directions.shape
    half = (directions.reshape(-1, size) @ covariance).reshape(-1, nodes, count, size)
    idle = np.eye(count) * ~directions.any(axis=2, keepdims=True)
    V = half @ directions.swapaxes(1, 2) + idle
    if count != 2:
        return np.linalg.inv(V)
    determinant = V[..., 0, 0] * V[..., 1, 1] - V[..., 0, 1] ** 2  # far quicker than LAPACK
    return V[..., ::-1, ::-1] * np.array([[1, -1], [-1, 1]]) / determinant[..., None, None]


def _of_a_band(directions: Floats, coefs: Floats, covariance: Floats, df: int) -> Floats:
    """The mean statistic is referred to the shifted chi-square that shares its first three moments."""
    nodes, _, size = directions.shape
    m, flat = coefs.shape[-1], directions.reshape(-1, size)
    weighted = (_precisions(directions, covariance) @ directions).reshape(len(coefs), -1, size)
    form = flat.T @ weighted / nodes
    trace = np.sum(coefs * (form @ coefs), axis=(1, 2))
    M = form @ covariance  # its eigenvalues are the chi-squares' weights
    first, second, third = (np.einsum("fii->f", each) for each in (M, M @ M, M @ M @ M))
    restrictions, mean_of_one = second**3 / third**2, m / (df - m - 1)
    matched = restrictions * mean_of_one + (trace - first * mean_of_one) * second / third
    return mckeon_tail(np.maximum(matched, 0.0), m, restrictions, df)
