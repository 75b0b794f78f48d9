"""Test every pair of a system's regions in every bin: on the data, and on a placebo."""

from collections.abc import Sequence

import numpy as np

from cvxgranger._base.types import Floats, Ints
from cvxgranger.inference.var.frequency.restrictions import Restrictions
from cvxgranger.inference.var.frequency.system import Regression, System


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
