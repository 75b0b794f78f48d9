"""The dual function of least squares under the Lyapunov bound X X' <= I.

For any multiplier Lambda >= 0, minimising loss + <Lambda, X X' - I> / 2 is a linear solve, and its
value is a lower bound. The solve finds a move from an anchor, whose residual and X are accurate.
Its rounding grows with the move, so an anchor near the answer makes the bound sharp.
"""

from typing import NamedTuple

import numpy as np

from cvxgranger._base.types import Floats
from cvxgranger.programs import LyapunovVar
from cvxgranger.solvers.kernels.compensated import EPS, product
from cvxgranger.solvers.lyapunov_var.ellipsoid import Ellipsoid
from cvxgranger.solvers.lyapunov_var.systems import choose_system


class Point(NamedTuple):
    """The Lagrangian's minimiser at Lambda = W W': its move from the anchor, its X and its value."""

    W: Floats
    x: Floats
    X: Floats
    value: float
    rounding: float  # of the value


class Dual:
    """The dual function, and the way back from one of its points to a feasible A."""

    def __init__(self, program: LyapunovVar, ellipsoid: Ellipsoid) -> None:
        self.program, self.ellipsoid, self.U = program, ellipsoid, ellipsoid.U
        self.system = choose_system(program.H, program.free, ellipsoid)
        self.pairs = np.triu_indices(program.series)  # the distinct entries of Lambda
        self.anchor_at(program.inside)

    def anchor_at(self, A: Floats) -> None:
        residual = product(-A, self.program.H, plus=self.program.Y)
        self.anchor, self.anchor_X = A, self.ellipsoid.X(A)
        self.anchor_loss = float(np.vdot(residual, residual) / 2)
        self.c = self.system.response(residual)

    def at(self, W: Floats) -> Point:
        """Minimise the Lagrangian at Lambda = W W', in the system's coordinates x."""
        system = self.system
        sigma, c = system.sigma, self.c
        ridge = self.U.T @ W
        system.factor(ridge)
        x, X = np.zeros_like(c), self.anchor_X
        for _ in range(4):  # one Newton step is exact; the others refine it and measure its error
            descent = sigma * (c - sigma * x) - system.pull(ridge @ (W.T @ X))
            step = system.solve(descent)
            x = x + step
            X = self.anchor_X + self.U @ system.move(x)
            error = _squares(sigma * step) + _squares(ridge.T @ system.move(step))
            if error <= EPS * self.anchor_loss:
                break
        loss = self.anchor_loss + np.vdot(sigma * x, sigma * x / 2 - c)
        price = (_squares(W.T @ X) - _squares(W)) / 2  # <Lambda, X X' - I> / 2

        length = np.sqrt(2 * self.anchor_loss) + np.sqrt(_squares(sigma * x))
        terms = length * (length + sigma.max(initial=0.0) * np.sqrt(_squares(x))) + _squares(W)
        rounding = EPS * (np.sqrt(X.size) + 4) * terms
        return Point(W, x, X, float(loss + price - error), float(rounding))

    def coefficients(self, point: Point) -> Floats:
        return self.anchor + self.system.change(point.x)

    def feasible(self, A: Floats) -> tuple[Floats, float]:
        """A, drawn toward `inside` until convexity puts it within the bound, and its loss."""
        program = self.program
        norm = np.linalg.norm(self.ellipsoid.X(A), 2)
        if norm > 1:
            inside_norm = np.linalg.norm(self.ellipsoid.X_inside, 2)
            share = max(1 - inside_norm, 0.0) / (norm - inside_norm)
            A = program.inside + share * (A - program.inside)
        return A, _squares(product(-A, program.H, plus=program.Y)) / 2


def _squares(M: Floats) -> float:
    return float(np.vdot(M, M))
