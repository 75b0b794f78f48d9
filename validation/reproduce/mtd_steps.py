"""The MTD's algorithms, each on its own.

The package's solvers hand a slow problem over to an interior-point method, and mix gradient steps
into MM. That suits a user, but a verdict on an algorithm must come from its own steps alone.
"""

import numpy as np
from scipy.optimize import brentq

from cvxgranger.programs import Mtd
from cvxgranger.solvers.mtd.kernels.frank_wolfe import frank_wolfe
from cvxgranger.solvers.mtd.kernels.gradient import descend
from cvxgranger.solvers.mtd.kernels.likelihood import MtdData, locate, probabilities, scores
from cvxgranger.solvers.mtd.kernels.mm import majorise_minimise


class Iterate:
    """A point Z of an l1 program of order 1, as x transposed. Each algorithm moves it in place."""

    def __init__(self, program: Mtd, Z: np.ndarray) -> None:
        prices = program.lam * np.array(program.weights)
        share, entries = locate(program.contexts, program.counts, program.starts)
        self.data = MtdData(share, entries, program.starts, 1, prices, np.zeros_like(prices))
        self.sources = np.arange(len(prices))
        self.Z = Z.copy()
        self.length = 1.0  # of the next gradient step
        self.correction = np.zeros_like(Z)  # Dykstra's warm start

    def plain_gradient(self, steps: int) -> None:
        """Algorithm 5.1, backtracking from a unit step each time."""
        for _ in range(steps):
            descend(self.data, self.Z, self.sources, 1.0, 1, 0.0, self.correction)

    def refined_gradient(self, steps: int) -> None:
        _, self.length = descend(
            self.data, self.Z, self.sources, self.length, steps, 0.0, self.correction
        )

    def plain_frank_wolfe(self, steps: int) -> None:
        """Move towards the best vertex, by an exact line search."""
        G = np.empty_like(self.Z)
        for _ in range(steps):
            p = self._probabilities(self.Z)
            scores(self.data, p, self.sources, G)
            direction = self._best_vertex(G) - self.Z
            relative = self._probabilities(direction) / p
            self.Z += direction * _best_length(self.data.share, relative, np.vdot(G, direction))

    def refined_frank_wolfe(self, steps: int) -> None:
        frank_wolfe(self.data, self.Z, self.sources, steps, 0.0)

    def mm(self, steps: int) -> None:
        """For a program with no penalty, the only kind to which the paper applies it."""
        majorise_minimise(self.data, self.data.linear, self.Z, self.sources, steps)

    def _probabilities(self, Z: np.ndarray) -> np.ndarray:
        p = np.empty(len(self.data.share))
        probabilities(self.data, Z, self.sources, p)
        return p

    def _best_vertex(self, G: np.ndarray) -> np.ndarray:
        """All the mass on the intercept or on one table, with a single 1 in each column."""
        borders = np.concatenate([[0], self.data.starts])
        block = np.add.reduceat(G.max(axis=1), borders[:-1]).argmax()
        columns = np.arange(borders[block], borders[block + 1])
        vertex = np.zeros_like(G)
        vertex[columns, G[columns].argmax(axis=1)] = 1
        return vertex


def _best_length(share: np.ndarray, relative: np.ndarray, gain: float) -> float:
    """The best step in a direction that changes each cell's probability by `relative` of itself."""

    def slope(length: float) -> float:
        return length * share @ (relative**2 / (1 + length * relative)) - gain

    longest = 1 - 1e-9  # at the vertex itself, some cells have no probability
    if gain <= 0:
        return 0.0
    return longest if slope(longest) < 0 else brentq(slope, 0, longest, rtol=1e-6)
