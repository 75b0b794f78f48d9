"""Proximal gradient for the sparse VAR, with Barzilai-Borwein steps.

It needs no factorisation, so it wins on small, well-conditioned problems. The spectral penalty is
treated as smooth, which it is wherever the companion's top singular value is simple.
"""

import numpy as np

from cvxgranger._base.types import Bools, Floats
from cvxgranger.kernels import kernel
from cvxgranger.kernels.dense import copy
from cvxgranger.solvers.sparse_var.kernels.companion import tangent
from cvxgranger.solvers.sparse_var.kernels.log_norm import log_dual_norm, prox_log

_MEMORY = 8  # a step must improve on the worst of this many recent objectives


@kernel
def descend(
    gram: Floats,
    cross: Floats,
    free: Bools,
    lam: float,
    gamma: float,
    A: Floats,
    slope: Floats,
    steps: int,
    loss_at_zero: float,
    tol: float,
) -> tuple[int, float]:
    """Improve A in place until its relative gap seems below `tol`, or for `steps` steps.

    Returns the steps taken, and the offset of the spectral penalty's tangent `slope` at A.
    """
    n, width = A.shape
    U = np.zeros(A.shape)  # minus the gradient of the loss and the spectral penalty
    trial = np.empty(A.shape)
    trial_U = np.empty(A.shape)
    trial_slope = np.zeros(A.shape)
    recent = np.full(_MEMORY, np.inf)
    step = 0.0
    offset = 0.0
    accepted = 0
    for taken in range(steps):
        # The proximal step, and the penalties at its end.
        for i in range(n):
            for k in range(width):
                trial[i, k] = A[i, k] + step * U[i, k]
        # The first step is all but zero: it only measures the start.
        price = lam * prox_log(trial, max(step * lam, 1e-150))
        value = price
        trial_offset = 0.0
        if gamma:
            norm, trial_offset = tangent(trial, gamma, trial_slope)
            value += gamma * norm

        # The loss and the gradient there: cross - trial gram - trial_slope, on the free entries.
        copy(cross, trial_U)
        moved = curvature = paid = 0.0
        for i in range(n):
            row = trial_U[i]
            for k in range(width):
                weight, column = trial[i, k], gram[k]
                if weight != 0:
                    for c in range(width):
                        row[c] -= weight * column[c]
            for k in range(width):
                value -= trial[i, k] * (cross[i, k] + row[k]) / 2
                row[k] = (row[k] - trial_slope[i, k]) * free[i, k]
                paid += row[k] * trial[i, k]
                moved += (trial[i, k] - A[i, k]) ** 2
                curvature += (trial[i, k] - A[i, k]) * (U[i, k] - row[k])

        # Reject the step, or take it and set the next length by Barzilai and Borwein's rule.
        ceiling = -np.inf
        for k in range(min(accepted, _MEMORY)):
            ceiling = max(ceiling, recent[k])
        if accepted and not value <= ceiling - 1e-4 * moved / step + 1e-15 * abs(ceiling):
            step /= 3
            continue
        copy(trial, A)
        copy(trial_slope, slope)
        U, trial_U = trial_U, U
        offset = trial_offset
        recent[accepted % _MEMORY] = value
        step = moved / curvature if accepted and curvature > 0 else 0.5 / gram[0, 0]
        accepted += 1

        # At the optimum lam LOG(A) = <U, A>, and U lies within the dual ball of radius lam.
        objective = loss_at_zero + value
        goal = tol * objective
        if abs(price - paid) <= goal:
            shrink = lam / max(log_dual_norm(U), lam)
            if price - shrink * paid + (1 - shrink) ** 2 * objective <= goal:
                return taken + 1, offset
    return steps, offset
