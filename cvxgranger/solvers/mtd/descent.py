"""Preconditioned proximal gradient for the MTD: the loop around `kernels.centred`."""

from collections import deque
from typing import NamedTuple

import numpy as np

from cvxgranger._base.types import Floats
from cvxgranger.solvers.mtd.kernels import centred
from cvxgranger.solvers.mtd.kernels.likelihood import loss_change
from cvxgranger.solvers.mtd.kernels.projection import level
from cvxgranger.solvers.mtd.objective import Objective

_MEMORY = 10  # a step must improve on the worst of this many recent objectives
_ROUNDING = 1e-15
_CORRECTIONS = 8  # of the multipliers in one step. The line search catches what they leave amiss.
_DRIFT = 2.0  # the factor by which a probability may move before the curvature is measured again


class Point(NamedTuple):
    """A feasible Z, its cells' probabilities, its scores and its penalty."""

    Z: Floats
    p: Floats
    G: Floats
    penalty: float


class Descent:
    """Barzilai-Borwein steps with a non-monotone line search. `frequency` is each column's."""

    def __init__(self, objective: Objective, frequency: Floats) -> None:
        self.objective = objective
        self.floor = np.maximum(frequency, objective.share.min())[:, None]  # where no cell is
        self.push = np.zeros(objective.shape[1] + 1)
        self.slack = np.empty_like(self.push)

    def run(self, point: Point, patience: int, most: int, goal: float) -> tuple[Floats, int, bool]:
        """Step until the gap is below `goal`: `patience` times, and on while that goes quickly.

        Returns Z, the steps taken, and whether they fell short.
        """
        objective = self.objective
        Z, p, G, penalty = point
        self._measure(p)
        step, gains = 1.0, []
        recent = deque([0.0], _MEMORY)  # objectives, less the first
        for taken in range(1, most + 1):
            while True:  # a rejected step is projected anew, so that zeros stay exact
                trial, moved = self._trial(Z, G, step)
                trial_p, trial_penalty = objective.probabilities(trial), objective.penalty(trial)
                change = loss_change(objective.share, p, trial_p) + trial_penalty - penalty
                if recent[-1] + change <= max(recent) - 1e-4 * moved / step + _ROUNDING:
                    break
                step /= 3
                if step < 1e-12:
                    self.push.fill(0.0)
                    return Z, taken, True
            trial_G = objective.scores(trial_p)
            curvature = float(np.vdot(trial - Z, G - trial_G))
            gains.append(moved / step)
            step = min(moved / curvature if curvature > 0 else np.inf, 100 * step, 1e4)
            Z, p, G, penalty = trial, trial_p, trial_G, trial_penalty
            recent.append(recent[-1] + change)
            if gains[-1] <= goal / 100:  # a gap is far larger than what a step gains
                if objective.gap(G, penalty)[0] <= goal:
                    return Z, taken, False
            elif taken % 3 == 0 and self._has_drifted(p):
                self._measure(p)
            if taken >= patience and min(gains[-_MEMORY:]) >= min(gains[:-_MEMORY], default=0) / 30:
                break
        return Z, taken, True

    def _measure(self, p: Floats) -> None:
        """Fit the coordinates of a step to the loss's curvature at these probabilities."""
        objective = self.objective
        curvature = objective.sums(objective.share / (p * p)) + self.floor
        self.measured_at, self.weight = p, curvature / curvature[0]
        curvature[1:] *= 0.8 * np.maximum(1 - self.weight[1:], 0.5)  # what centring leaves of it
        if objective.group is not None:  # the prox of a norm needs one scale for all its entries
            means = objective.by_source(curvature) / (objective.widths * curvature.shape[1])
            curvature[1:] = means.repeat(objective.widths)[:, None]
        self.give = 1 / curvature
        self.balance = -self.give[0] / self.give[0].sum()
        self.response: Floats | None = None  # of the slack to the multipliers, while it serves

    def _has_drifted(self, p: Floats) -> bool:
        ratio = p / self.measured_at
        return bool(ratio.max() > _DRIFT or ratio.min() < 1 / _DRIFT)

    def _trial(self, Z: Floats, G: Floats, step: float) -> tuple[Floats, float]:
        """A feasible point one step on, and the squared length of that step."""
        objective, push, slack = self.objective, self.push, self.slack
        model, trial = (Z, G, self.give, self.weight), Z.copy()
        push[-1] = self.balance.dot(G[0] + push[:-1])  # at which the mean keeps its mass
        for corrections in range(_CORRECTIONS + 1):
            centred.step_tables(*model, objective.starts, push, step, trial)
            if objective.group is not None:
                centred.shrink_sources(self.give, objective.borders, objective.group, step, trial)
            moved, amiss = centred.step_intercept(*model, objective.mass, push, step, trial, slack)
            if amiss <= moved / 20 + _ROUNDING**2 or corrections == _CORRECTIONS:
                break
            if corrections or self.response is None:
                self.response = self._response(trial)
            centred.correct_push(self.response, step, slack, push)
        level(trial, objective.starts)
        return trial, moved

    def _response(self, trial: Floats) -> Floats:
        J = np.zeros((len(self.push), len(self.push)))
        J.flat[: -1 : len(J) + 1] = self.give[0]
        centred.response(trial, self.give, self.weight, self.objective.starts, J)
        # The last multiplier adds to every pull, and the total mass has all of z0 in it.
        J[:, -1] = J.sum(axis=1)
        J[-1] = J.sum(axis=0)
        return J
