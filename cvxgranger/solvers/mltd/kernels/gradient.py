"""Proximal gradient for the mLTD, with Barzilai-Borwein steps and a non-monotone line search."""

import numpy as np

from cvxgranger._types import Floats, Ints
from cvxgranger.solvers.kernels import helper, kernel
from cvxgranger.solvers.kernels.dense import copy
from cvxgranger.solvers.mltd.kernels.likelihood import (
    Rows,
    evaluate,
    gradient,
    prox_group,
    reach,
    stationarity,
)

_MEMORY = 10  # a step must improve on the worst of this many recent objectives
_ROUNDING = 1e-14


@kernel
def descend(
    rows: Rows, Z: Floats, sources: Ints, step: float, steps: int, goal: float
) -> tuple[int, float]:
    """Improve Z in place until it is stationary over `sources` to `goal`, or for `steps` steps.

    Returns the steps taken and the length for the next one.
    """
    P, promise = np.empty(rows.share.shape), np.empty(len(rows.price))
    G, previous, trial = np.empty(Z.shape), np.empty(Z.shape), Z.copy()
    columns = reach(rows, sources)
    recent = np.full(_MEMORY, evaluate(rows, columns, Z, sources, P))
    gradient(rows, columns, P, G)
    for taken in range(steps):
        if stationarity(rows, Z, G, sources, promise) <= goal:
            return taken, step
        ceiling = -np.inf
        for k in range(_MEMORY):
            ceiling = max(ceiling, recent[k])
        while True:
            moved = _centred_step(rows, Z, G, sources, step, trial)
            value = evaluate(rows, columns, trial, sources, P)
            if value <= ceiling - 1e-4 * moved / step + _ROUNDING:
                break
            step /= 3
            if step < 1e-18:
                return taken + 1, 1.0
        G, previous = previous, G
        gradient(rows, columns, P, G)
        curvature = 0.0
        for c in range(len(Z)):
            for a in range(Z.shape[1]):
                curvature += (trial[c, a] - Z[c, a]) * (G[c, a] - previous[c, a])
        step = min(moved / curvature if curvature > 0 else np.inf, 100 * step, 1e12)
        copy(trial, Z)
        recent[taken % _MEMORY] = value
    return steps, step


@helper
def _centred_step(
    rows: Rows, Z: Floats, G: Floats, sources: Ints, step: float, out: Floats
) -> float:
    """A proximal gradient step in coordinates where every table has mean zero over the data.

    That parts the tables from the intercept, and each source's step is then scaled to its
    commonest category. Returns the squared length of the move in those coordinates.
    """
    m, moved = Z.shape[1], 0.0
    for a in range(m):
        out[0, a] = Z[0, a] - step * G[0, a]
        moved += (step * G[0, a]) ** 2
    for j in sources:
        first, last = rows.starts[j * rows.order], rows.starts[(j + 1) * rows.order]
        scale = 1e-3
        for c in range(first, last):
            scale = max(scale, rows.frequency[c] * min(1.0, 2 * (1 - rows.frequency[c])))
        for c in range(first, last):
            for a in range(m):
                out[c, a] = Z[c, a] - step / scale * (G[c, a] - rows.frequency[c] * G[0, a])
        prox_group(rows, out, j, step / scale * rows.price[j])
        for c in range(first, last):
            for a in range(m):
                out[0, a] -= rows.frequency[c] * (out[c, a] - Z[c, a])
                moved += scale * (out[c, a] - Z[c, a]) ** 2
    return moved
