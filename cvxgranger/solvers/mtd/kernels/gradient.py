"""Projected gradient for the MTD, with Barzilai-Borwein steps and a non-monotone line search."""

import numpy as np

from cvxgranger._base.types import Floats, Ints
from cvxgranger.kernels import helper, kernel
from cvxgranger.kernels.dense import copy
from cvxgranger.solvers.mtd.kernels.dykstra import dykstra
from cvxgranger.solvers.mtd.kernels.likelihood import (
    MtdData,
    gap,
    loss_change,
    penalty,
    probabilities,
    scores,
)
from cvxgranger.solvers.mtd.kernels.projection import prox_mtd

_MEMORY = 10  # a step must improve on the worst of this many recent objectives
_ROUNDING = 1e-15
_SWEEPS = 300  # a call ends early once Dykstra's method has used this many for each step allowed


@kernel
def descend(
    data: MtdData,
    Z: Floats,
    sources: Ints,
    step: float,
    steps: int,
    goal: float,
    correction: Floats | None,
) -> tuple[int, float]:
    """Improve Z in place until its gap over `sources` is below `goal`, or for `steps` steps.

    The projection is exact, or Dykstra's if its `correction` (for a unit step) is given. A rejected
    step is projected anew, never cut short, so every iterate has the projection's exact zeros.
    Returns the steps taken and the length for the next one.
    """
    p, trial_p = np.empty(len(data.share)), np.empty(len(data.share))
    G, previous = np.empty(Z.shape), np.empty(Z.shape)  # minus the gradient, now and a step ago
    V = np.empty(Z.shape)  # the step before it is projected
    trial = Z.copy()
    kkt_violation, shrink = np.empty(len(data.group)), np.empty(len(data.group))
    recent = np.zeros(_MEMORY)
    probabilities(data, Z, sources, p)
    scores(data, p, sources, G)
    value = 0.0  # the objective, less its value at the start
    price = sum(penalty(data, Z, sources))
    nu = 1.0  # the multiplier of the total mass, for a unit step
    remaining = np.inf
    sweeps = 0
    for taken in range(steps):
        if taken % 5 == 0 or remaining <= 30 * goal:  # a look costs a tenth of a step
            remaining = gap(data, Z, G, sources, kkt_violation)
        if remaining <= goal or sweeps > _SWEEPS * steps:
            return taken, step
        ceiling = -np.inf
        for k in range(_MEMORY):
            ceiling = max(ceiling, recent[k])
        while True:  # shorten the step until its projection is good enough
            for c in range(len(Z)):
                for a in range(Z.shape[1]):
                    V[c, a] = Z[c, a] + step * G[c, a]
            for j in range(len(shrink)):
                shrink[j] = step * data.group[j]
            if correction is None:
                found = prox_mtd(V, data.starts, data.order, sources, shrink, nu * step, trial)
                nu = found / step
            else:
                accuracy = max(step * min(remaining, 1.0) ** 2 * 1e-2, 1e-15 * (1 + step))
                _scale(correction, step)
                sweeps += dykstra(V, data.starts, data.order, shrink, correction, accuracy, trial)
                _scale(correction, 1 / step)
            moved = 0.0
            for c in range(len(Z)):
                for a in range(Z.shape[1]):
                    moved += (trial[c, a] - Z[c, a]) ** 2
            probabilities(data, trial, sources, trial_p)
            trial_price = sum(penalty(data, trial, sources))
            trial_value = value + loss_change(data.share, p, trial_p) + trial_price - price
            if trial_value <= ceiling - 1e-4 * moved / step + _ROUNDING:
                break
            step /= 3
            if step < 1e-18:
                return taken + 1, 1e-3

        # Take the step, and set the next length by Barzilai and Borwein's rule.
        G, previous = previous, G
        scores(data, trial_p, sources, G)
        curvature = 0.0
        for c in range(len(Z)):
            for a in range(Z.shape[1]):
                curvature += (trial[c, a] - Z[c, a]) * (previous[c, a] - G[c, a])
        step = min(moved / curvature if curvature > 0 else np.inf, 100 * step, 1e4)
        copy(trial, Z)
        p, trial_p = trial_p, p
        price = trial_price
        value = trial_value
        recent[taken % _MEMORY] = value
    return steps, step


@helper
def _scale(X: Floats, factor: float) -> None:
    for c in range(len(X)):
        for a in range(X.shape[1]):
            X[c, a] *= factor
