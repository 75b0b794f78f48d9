"""Proximal gradient for the mLTD, with Barzilai-Borwein steps and a non-monotone line search."""

from collections import deque

import numpy as np

from cvxgranger._base.types import Floats, Ints
from cvxgranger.solvers.mltd.kernels.gradient import centred_step, stationarity
from cvxgranger.solvers.mltd.objective import Rows, evaluate, gradient, reach

_MEMORY = 10  # a step must improve on the worst of this many recent objectives
_ROUNDING = 1e-14


class Descent:
    """`frequency` is the share of the data that reaches each column of Z."""

    def __init__(self, rows: Rows, frequency: Floats) -> None:
        self.rows, self.frequency = rows, frequency
        self.step = 1.0  # the length of the next

    def run(
        self, Z: Floats, value: float, G: Floats, sources: Ints, steps: int, goal: float
    ) -> tuple[Floats, int]:
        """Step from Z, whose objective and gradient are given, until stationary over `sources`.

        Stops at an error of `goal`, or after `steps`. Returns the new Z and the steps taken.
        """
        rows, tables = self.rows, reach(self.rows, sources)
        groups = rows.free, rows.borders, rows.price, sources
        recent, promise = deque([value], _MEMORY), np.empty(len(rows.price))
        for taken in range(steps):
            if stationarity(Z, G, *groups, promise) <= goal:
                return Z, taken
            trial = Z.copy()
            while True:
                moved = centred_step(Z, G, self.frequency, *groups, self.step, trial)
                value, P = evaluate(rows, tables, trial)
                if value <= max(recent) - 1e-4 * moved / self.step + _ROUNDING:
                    break
                self.step /= 3
                if self.step < 1e-18:
                    self.step = 1.0
                    return Z, taken + 1
            trial_G = gradient(rows, tables, P)
            curvature = float(np.vdot(trial - Z, trial_G - G))
            self.step = min(moved / curvature if curvature > 0 else np.inf, 100 * self.step, 1e12)
            Z, G = trial, trial_G
            recent.append(value)
        return Z, steps
