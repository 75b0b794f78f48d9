"""The iteration of SS-ADMM, corrected.

    minimise loss(A) + lam LOG(Z[0]) + gamma ||companion(Z[1])||_2  subject to  A = Z[0] = Z[1]

Unlike the paper's Algorithm 1, both Z steps are exact proxes, and each copy has its own rho.
"""

import numpy as np
from scipy.linalg import lapack

from cvxgranger._types import Floats
from cvxgranger.programs import SparseVar
from cvxgranger.solvers.sparse_var.kernels.anderson import extrapolate
from cvxgranger.solvers.sparse_var.kernels.companion import prox_companion, tangent
from cvxgranger.solvers.sparse_var.kernels.log_norm import prox_log

_RELAXATION = 1.6


class Splitting:
    """The state is V = Z + dual / rho, with a layer for each penalty that is present.

    After `run`, Z, A, and the spectral penalty's minorant <slope, .> + offset all belong to V. If
    `linearised`, that minorant stands in for the penalty, which saves an eigenproblem a step.
    """

    def __init__(self, program: SparseVar, start: Floats | None, linearised: bool) -> None:
        self.program, self.split = program, program.gamma > 0 and not linearised
        self.gram, self.cross = program.H @ program.H.T, program.Y @ program.H.T
        self.scale = np.trace(self.gram) / len(self.gram) or 1.0
        weights = np.array([program.lam, program.gamma][: 1 + self.split], dtype=float)
        self.rho = self.scale * np.clip(np.sqrt(weights / self.scale), 1e-3, 1.0)[:, None, None]
        self.Z = np.zeros((len(weights), *program.shape))
        self.V = self.Z.copy()
        if start is not None:
            self.Z += start * program.free
            self.V += self.Z
            self.V[0] += (self.cross - self.Z[0] @ self.gram) / self.rho[0]
        self.A, self.slope, self.offset = self.Z[0].copy(), np.zeros(program.shape), 0.0
        self.core_dual = np.zeros((program.series * min(program.order, 2),) * 2)
        self.last_look = self.Z.copy(), self.rho * (self.V - self.Z)
        self._invert()

    def _invert(self) -> None:
        factor, _ = lapack.dpotrf(self.gram + self.rho.sum() * np.eye(len(self.gram)))
        root, _ = lapack.dtrtri(factor)
        self.inverse = root @ root.T

    def _step(self, accuracy: float) -> Floats:
        """The Z steps and the A step. Returns the residuals A - Z."""
        program, V, Z, rho = self.program, self.V, self.Z, self.rho.ravel()
        np.multiply(V[0], program.free, out=Z[0])
        prox_log(Z[0], program.lam / rho[0])
        if self.split:
            t = program.gamma / rho[1]
            self.offset = rho[1] * prox_companion(V[1], t, self.core_dual, accuracy, self.slope)
            Z[1] = V[1] - self.slope
            self.slope *= rho[1]
        cross = self.cross if self.split else self.cross - self.slope
        self.A = (cross + (self.rho * (2 * Z - V)).sum(axis=0)) @ self.inverse
        return self.A - Z

    def run(self, steps: int, goal: float, memory: int) -> tuple[int, float]:
        """Step until the dual residual is below `goal`. Returns the steps taken, and that residual.

        With `memory` the steps are extrapolated, and a jump that raises the residual is taken back.
        """
        images, residuals = np.empty((2, memory + 1, self.V.size))
        products, metric = np.empty((memory + 1, memory + 1)), np.sqrt(self.rho * self.rho[0])
        seen, last, fallback = 0, np.inf, self.V
        for step in range(1, steps + 1):
            residual = self._step(min(last / 30, 1e3 * goal) / metric[-1, 0, 0] + 1e-14)
            weighted = (metric * residual).ravel()
            error = float(np.sqrt(weighted @ weighted))
            if seen > 1 and not error <= last and step < steps:
                self.V, seen = fallback, 0
            elif error <= goal or step == steps:
                break
            else:
                fallback, last = self.V + _RELAXATION * residual, error
                self.V = fallback.copy()
                if memory:
                    extrapolate(self.V.ravel(), weighted, images, residuals, products, seen)
                    seen += 1
        return step, error

    def relinearise(self) -> float:
        """Take the spectral penalty's tangent at the present point. Returns how far it turned."""
        old = self.slope.copy()
        self.offset = tangent(self.Z[0], float(self.program.gamma), self.slope)[1]
        return float(np.linalg.norm(self.slope - old))

    def rebalance(self) -> None:
        """Move each rho toward the ratio of how far its dual and its copy went since last time."""
        look = self.Z.copy(), self.rho * (self.V - self.Z)
        primal, dual = np.linalg.norm(np.subtract(look, self.last_look), axis=(2, 3), keepdims=True)
        change = np.sqrt(np.clip((dual + 1e-200) / (primal * self.rho + 1e-200), 1e-2, 1e2))
        change[(change > 0.7) & (change < 1.4)] = 1.0  # not worth a factorisation
        self.last_look = look
        if (change != 1).any():
            rho = np.clip(self.rho * change, 1e-12 * self.scale, 1e6 * self.scale)
            self.core_dual *= self.rho[-1] / rho[-1]
            self.V, self.rho = self.Z + look[1] / rho, rho
            self._invert()
