"""Test every pair of a system's regions in every bin: on the data, and on a placebo.

The test is Breitung and Candelon's (2006): the source's lags b_k sum to nothing at one frequency.
That is sum_k b_k cos(k w) = sum_k b_k sin(k w) = 0, which is linear in the coefficients. A band's
statistic is the mean of those at its nodes, and so a weighted sum of chi-squares.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg

from cvxgranger._base.types import Floats, Ints
from cvxgranger.inference.var.frequency.bins import Bins
from cvxgranger.inference.var.frequency.system import Region, Regression, System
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


def robust_p_values(
    system: System,
    restrictions: Sequence[Restrictions],
    free_rows: int,
    leverage: Floats,
    inflation: float,
) -> dict[tuple[int, int], Floats]:
    """Each (target, source)'s p-values [bin]. `leverage` is what the fixed terms give each row.

    As in a score test, a row's variance comes from its residual without the source.
    """
    base, inverse = system.base_rows, system.base_inverse
    to_coefs = inverse @ base
    room = 1 - leverage - np.einsum("kt,kt->t", base, to_coefs)
    found = {}
    for target, region in enumerate(system.regions):
        fit, m = system.regression(target, system.gram, inverse), region.size
        own = region.in_rows[m * system.lags.controlled :]
        further = own[:-m] - fit.further_on_base.T @ base
        to_further = fit.further_inverse @ further
        whitener = _whitener(fit.noise)
        residual = whitener @ (own[-m:] - fit.on_base.T @ base - fit.on_further.T @ own[:-m])
        own_room = room - np.einsum("kt,kt->t", further, to_further)
        df = free_rows - len(base) - len(further)
        for source, lags in enumerate(system.in_base):
            if source != target:
                coefs = fit.on_base[lags] @ whitener.T
                influence = to_coefs[lags] - fit.further_on_base[lags] @ to_further
                plain = fit.covariance(inverse, lags)
                covariance = inflation * _sandwich(coefs, plain, influence, residual, own_room)
                p_values = restrictions[source].p_values(coefs[None], covariance[None], df)
                found[target, source] = p_values[0]
    return found


def _sandwich(
    coefs: Floats, plain: Floats, influence: Floats, residual: Floats, room: Floats
) -> Floats:
    """The coefficients' covariance when each row has its own variance, relative to their mean.

    `influence` is each row's weight in the coefficients, and `room` is 1 - leverage. A region's
    components share one variance, which keeps the matrix small and the statistic's mean right.
    """
    to_white = _whitener(plain)
    directions, parts = to_white @ influence, to_white @ coefs
    under_null = _whitener(np.eye(len(residual)) + parts.T @ parts) @ (
        residual + parts.T @ directions
    )
    room = room + np.einsum("kt,kt->t", directions, directions)
    variances = np.sum(under_null**2, axis=0) / np.maximum(room, 1e-12)
    return (influence * (variances / variances.mean())) @ influence.T


def placebo_p_values(
    system: System, restrictions: Sequence[Restrictions], free_rows: int, shifts: Ints
) -> dict[tuple[int, int], Floats]:
    """Each (target, source)'s p-values [shift, bin], with the target and its own past moved."""
    base, inverse = system.base_rows, system.base_inverse
    found = {}
    for target, region in enumerate(system.regions):
        own = region.in_rows
        cross = [base[:, :-k] @ own[:, k:].T + base[:, -k:] @ own[:, :k].T for k in shifts]
        gram = own @ own.T + 1e-9 * np.eye(len(own))  # a copy of the target may lie in the base
        fit = Regression.of(inverse, np.array(cross), gram, region.size)
        whitener = _whitener(fit.noise).swapaxes(1, 2)
        df = free_rows - len(base) - len(own) + region.size
        for source, lags in enumerate(system.in_base):
            if source != target:
                coefs, covariance = fit.on_base[:, lags] @ whitener, fit.covariance(inverse, lags)
                found[target, source] = restrictions[source].p_values(coefs, covariance, df)
    return found


def _whitener(covariance: Floats) -> Floats:
    return np.linalg.inv(np.linalg.cholesky(covariance))
