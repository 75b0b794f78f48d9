"""Newton's method for the mLTD, on a working set of sources.

Each norm ||z|| is smoothed to t = sqrt(||z||^2 + smoothing^2), ever less as the error falls. Its
gradient u = z / t is kept as a variable of its own (Chan, Golub and Mulet 1999), which lets a source
reach zero or leave it in a few steps.
"""

import numpy as np
from scipy.linalg import lapack

from cvxgranger._base.types import Floats, Ints
from cvxgranger.solvers.mltd.objective import MltdData, gradient, loss_hessian, predict, tables_of

LARGEST_SYSTEM = 4000  # beyond this many unknowns, Newton's matrix is not worth its memory
_NEAR_ZERO = 30  # a source whose norm is below this multiple of the smoothing is rounded to zero


def solve_damped(matrix: Floats, right: Floats, damping: float) -> Floats:
    """Solve a semidefinite system, adding to its diagonal the least that lets it be factored."""
    for extra in (1e-13, 1e-10, 1e-6, 1.0):
        damped = matrix.copy()
        damped.flat[:: len(right) + 1] += damping + extra * matrix.diagonal()
        _, solution, failed = lapack.dposv(damped.T, right, overwrite_a=True)
        if not failed:
            return solution
    return np.zeros_like(right)


class Newton:
    """The iterate Z, its predictions P, and what the last step predicted."""

    def __init__(self, data: MltdData, Z: Floats, sources: Ints, error: float) -> None:
        self.data, self.Z, self.sources = data, Z.copy(), sources
        self.tables = tables_of(data, sources)
        self.loss, self.P = predict(data, self.tables, Z)
        self.change = np.zeros_like(Z)  # the last full step
        self.before = self.P  # the predictions that it started from
        self.decrement = error  # twice the gain that it predicted
        self.damping = min(1e-4 * error, 1e-6)

        self.priced = sources[data.price[sources] > 0]
        self.price = data.price[self.priced]
        source_of_column = np.searchsorted(data.borders, np.arange(len(Z)), "right") - 1
        self.member = 1.0 * (source_of_column == self.priced[:, None])  # (source, column)
        self.smoothing = np.full(len(self.priced), np.inf)
        self.u = Z * self._spread(1 / np.maximum(self._norms(Z), 1e-100))

    def _norms(self, Z: Floats) -> Floats:
        return np.sqrt(self.member @ (Z * Z).sum(axis=1))

    def _spread(self, values: Floats) -> Floats:
        """One number for each source, repeated for its columns of Z."""
        return (values @ self.member)[:, None]

    def advance(self, allowed: float) -> bool:
        """Take a step towards a gap of `allowed`, if one helps."""
        data, Z = self.data, self.Z
        norms = self._norms(Z)
        # Prices a little low keep the dual point feasible, even if they are close to rounding.
        penalty = data.price[self.priced] @ norms
        self.price = data.price[self.priced] * (1 - 0.1 * allowed / (penalty + allowed))
        cost = max(self.decrement / 100, allowed / 1000)  # the most for smoothing, or for rounding
        self.smoothing = np.minimum(self.smoothing, cost / (len(self.price) * self.price))
        self.smoothing = np.minimum(self.smoothing, np.sqrt(cost) / _NEAR_ZERO)
        t = np.hypot(norms, self.smoothing)
        normal = Z * self._spread(1 / t)
        slope = gradient(data, self.tables, self.P) + self._spread(self.price) * normal

        hessian, entries = loss_hessian(data, self.P, self.sources)
        self._add_curvature_of_norms(hessian, entries, normal, t)
        self.change.flat[entries] = solve_damped(hessian, -slope.flat[entries], self.damping)
        self.decrement = -float(np.vdot(slope, self.change))
        self.before = self.P

        # Linearise t u = z, and bring the new u back into the unit ball.
        growth = self.member @ (normal * self.change).sum(axis=1)
        u = normal + (self.change - self.u * self._spread(growth)) * self._spread(1 / t)
        self.u = u * self._spread(1 / np.maximum(self._norms(u), 1.0))

        length = self._line_search(self.loss + self.price @ t)
        self.damping = max(self.damping * (0.03 if length >= 1 else 1 / max(length, 1e-3)), 1e-15)
        return length > 0

    def _add_curvature_of_norms(
        self, hessian: Floats, entries: Ints, normal: Floats, t: Floats
    ) -> None:
        """Add price / t * (I - u normal') for each source, made symmetric."""
        borders = np.searchsorted(entries, self.data.borders * len(self.P))
        u, normal = self.u.flat[entries], normal.flat[entries]
        for j, stiffness in zip(self.priced, self.price / t, strict=True):
            group = slice(borders[j], borders[j + 1])
            half = (stiffness / 2 * u[group, None]) * normal[group]
            hessian[group, group] += stiffness * np.eye(len(half)) - half - half.T

    def _line_search(self, value: float) -> float:
        """Move along `change` from a smoothed objective of `value`. Returns the length taken."""
        for length in 0.5 ** np.arange(40):
            Z = self.Z + length * self.change
            loss, P = predict(self.data, self.tables, Z)
            penalty = self.price @ np.hypot(self._norms(Z), self.smoothing)
            if loss + penalty <= value - 0.1 * length * self.decrement + 1e-15:  # Armijo's rule
                self.Z, self.P, self.loss = Z, P, loss
                return length
        return 0.0

    def rounded(self) -> Floats:
        """Z with exact zeros for the sources that only the smoothing keeps from zero."""
        norms = self._norms(self.Z)
        return self.Z * (1 - self._spread(norms < _NEAR_ZERO * self.smoothing))
