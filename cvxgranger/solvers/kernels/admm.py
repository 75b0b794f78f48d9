"""The iteration of SS-ADMM, and the duality gap of the sparse VAR."""

import numpy as np

from cvxgranger._types import Bools, Floats
from cvxgranger.solvers.kernels import kernel
from cvxgranger.solvers.kernels.anderson import extrapolate
from cvxgranger.solvers.kernels.companion import companion_norm, prox_companion
from cvxgranger.solvers.kernels.dense import copy, dot
from cvxgranger.solvers.kernels.log_norm import log_dual_norm, log_norm, prox_log

_RELAXATION = 1.6


@kernel
def objective(H: Floats, Y: Floats, lam: float, gamma: float, A: Floats) -> float:
    fitted = A @ H
    loss = 0.0
    for i in range(len(Y)):
        for t in range(Y.shape[1]):
            loss += (Y[i, t] - fitted[i, t]) ** 2 / 2
    return loss + lam * log_norm(A) + (gamma * companion_norm(A) if gamma else 0.0)


@kernel
def lower_bound(
    H: Floats, Y: Floats, free: Bools, lam: float, A: Floats, slope: Floats, offset: float
) -> float:
    """The dual objective at the residual of A, shrunk until the LOG penalty can pay for it.

    <slope, .> + offset must lie below the spectral penalty. For any residual E and 0 <= s <= 1 with
    s ||E H' - slope||_LOG* <= lam, the optimum is at least s <E, Y> - s^2 ||E||^2 / 2 + s offset.
    """
    E = A @ H
    linear, square = offset, 0.0
    for i in range(len(Y)):
        for t in range(Y.shape[1]):
            E[i, t] = Y[i, t] - E[i, t]
            linear += E[i, t] * Y[i, t]
            square += E[i, t] ** 2
    U = E @ H.T
    for i in range(len(U)):
        for k in range(U.shape[1]):
            U[i, k] = U[i, k] - slope[i, k] if free[i, k] else 0.0
    needed = log_dual_norm(U)
    s = lam / needed if needed > lam else 1.0
    return s * linear - s * s * square / 2


@kernel
def iterate(
    cross: Floats,
    inverse: Floats,
    free: Bools,
    weights: Floats,
    rho: Floats,
    V: Floats,
    M: Floats,
    Z: Floats,
    A: Floats,
    slope: Floats,
    memory: int,
    steps: int,
    goal: float,
) -> tuple[int, float, float]:
    """Take ADMM steps on loss(A) + lam LOG(Z[0]) + gamma ||companion(Z[1])||, A = Z[0] = Z[1].

    The state is V = Z + scaled dual, one layer for each penalty in `weights` = (lam[, gamma]).
    `cross` is Y H' and `inverse` is (H H' + sum(rho) I)^-1. On return Z, A and `slope` belong to V.
    With `memory` the steps are extrapolated, and a jump that raises the residual is taken back.

    Stops once the dual residual is below `goal`. Returns the steps taken, that residual, and the
    offset that goes with the spectral penalty's `slope`.
    """
    layers, n, width = V.shape
    state, right = V.reshape(V.size), np.empty((n, width))
    residual, fallback = np.empty(V.shape), np.empty(V.size)
    flat_residual = residual.reshape(V.size)
    images, residuals = np.empty((memory + 1, V.size)), np.empty((memory + 1, V.size))
    gram = np.empty((memory + 1, memory + 1))
    seen, offset, error, last = 0, 0.0, np.inf, np.inf
    for step in range(1, steps + 1):
        for i in range(n):
            for k in range(width):
                Z[0, i, k] = V[0, i, k] if free[i, k] else 0.0
        prox_log(Z[0], weights[0] / rho[0])
        if layers == 2:
            accuracy = 1e-3 * min(np.sqrt(last / rho[1]), goal / rho[1] * 1e3) + 1e-14
            offset = rho[1] * prox_companion(V[1], weights[1] / rho[1], M, accuracy, slope)
            for i in range(n):
                for k in range(width):
                    Z[1, i, k] = V[1, i, k] - slope[i, k]
                    slope[i, k] *= rho[1]

        copy(cross, right)
        for layer in range(layers):
            for i in range(n):
                for k in range(width):
                    right[i, k] += rho[layer] * (2 * Z[layer, i, k] - V[layer, i, k])
        np.dot(right, inverse, A)

        for layer in range(layers):
            root = np.sqrt(rho[layer])
            for i in range(n):
                for k in range(width):
                    residual[layer, i, k] = root * (A[i, k] - Z[layer, i, k])
        size = dot(flat_residual, flat_residual, V.size)
        error = np.sqrt(size * rho[0])
        if seen > 1 and not size <= last and step < steps:
            copy(fallback, state)
            seen = 0
            continue
        if error <= goal or step == steps:
            return step, error, offset
        last = size
        for layer in range(layers):
            for i in range(n):
                for k in range(width):
                    V[layer, i, k] += _RELAXATION * (A[i, k] - Z[layer, i, k])
        if memory:
            copy(state, fallback)
            extrapolate(state, flat_residual, images, residuals, gram, seen)
            seen += 1
    return steps, error, offset
