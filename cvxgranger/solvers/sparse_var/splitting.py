"""The iteration of SS-ADMM, corrected.

    minimise loss(A) + lam LOG(Z[0]) + gamma ||companion(Z[1])||_2  subject to  A = Z[0] = Z[1]

Unlike the paper's Algorithm 1, both Z steps are exact proxes, and each copy has its own rho.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from cvxgranger._base.types import Floats
from cvxgranger.programs import SparseVar
from cvxgranger.solvers.sparse_var.kernels.anderson import extrapolate
from cvxgranger.solvers.sparse_var.kernels.companion import prox_companion, tangent
from cvxgranger.solvers.sparse_var.kernels.log_norm import prox_log
from cvxgranger.solvers.sparse_var.progress import admm_step_cost, core_step_cost

_PROX_STEPS = 1000  # a large gamma ties the top singular values, and then the prox is slow
_RELAXATION = 1.6


class Splitting:
    """The state is V = Z + dual / rho, with a layer for each penalty that is present.

    After `run`, Z, A, and the spectral penalty's minorant <slope, .> + offset all belong to V. If
    `linearised`, that minorant stands in for the penalty, which saves an eigenproblem a step.
    `budget` is what further steps may cost, in the units of `progress.py`.
    """

    def __init__(
        self, program: SparseVar, start: Floats | None, linearised: bool, budget: float
    ) -> None:
        self.program = program
        self.linearised = linearised
        self.has_spectral_copy = program.gamma > 0 and not linearised
        self.gram = program.H @ program.H.T
        self.cross = program.Y @ program.H.T
        self.scale = np.trace(self.gram) / len(self.gram) or 1.0

        # Z, V and rho have the axes (copy, target, regressor).
        weights = [program.lam, program.gamma] if self.has_spectral_copy else [program.lam]
        relative_rho = np.sqrt(np.array(weights, dtype=float) / self.scale)
        if linearised:  # where rebalancing takes a large program anyway
            relative_rho *= 3
        self.rho = self.scale * np.clip(relative_rho, 1e-3, 1.0)[:, None, None]
        self.Z = np.zeros((len(weights), *program.shape))
        self.V = self.Z.copy()
        if start is not None:
            self.Z += start * program.free
            self.V += self.Z
            descent = self.cross - self.Z[0] @ self.gram  # the dual, if the start is optimal
            self.V[0] += descent / self.rho[0]
        self.A = self.Z[0].copy()
        self.slope = np.zeros(program.shape)
        self.offset = 0.0
        self.pull: Floats | None = None  # the last A step's, within one run

        core_size = program.series * min(program.order, 2)
        self.core_dual = np.zeros((core_size, core_size))  # the warm start of prox_companion
        self.basis = np.zeros((program.series, len(self.gram) - program.series))
        self.earlier_Z = self.Z.copy()
        self.earlier_dual = self._dual()
        self._invert()
        self.budget = budget
        self.step_cost, self.core_cost = admm_step_cost(program), core_step_cost(program)

    def _dual(self) -> Floats:
        return self.rho * (self.V - self.Z)

    def _invert(self) -> None:
        """The A step's matrix, (gram + sum(rho) I)^-1, and the ridge regression toward zero."""
        factor, _ = lapack.dpotrf(self.gram + self.rho.sum() * np.eye(len(self.gram)))
        upper, _ = lapack.dpotri(factor)
        self.inverse = upper + upper.T
        np.fill_diagonal(self.inverse, upper.diagonal())
        if self.linearised:  # free of the data's units, which single precision may not span
            self.rough_inverse = (self.scale * self.inverse).astype(np.float32)
        # Multiplying by the inverse would leave more error in the gradient than a tiny lam allows.
        self.ridge_fit = lapack.dpotrs(factor, self.cross.T)[0].T.copy()

    def _step(self, accuracy: float) -> Floats:
        """The Z steps and the A step. Returns the residuals A - Z."""
        program, V, Z = self.program, self.V, self.Z
        rho = self.rho.ravel()
        self.budget -= self.step_cost

        # Z[0] is the prox of the LOG penalty and the zeros.
        np.multiply(V[0], program.free, out=Z[0])
        prox_log(Z[0], program.lam / rho[0])

        # Z[1] is the prox of the spectral penalty. Without it, the tangent joins the loss.
        if self.has_spectral_copy:
            t = program.gamma / rho[1]
            most = int(min(_PROX_STEPS, 1 + max(self.budget, 0) / self.core_cost))
            offset, steps = prox_companion(
                V[1], t, self.core_dual, self.basis, accuracy, most, self.slope
            )
            self.offset = rho[1] * offset
            self.budget -= steps * self.core_cost
            Z[1] = V[1] - self.slope
            self.slope *= rho[1]

        # A is a ridge regression toward each Z - dual / rho, which is 2 Z - V.
        pull = (self.rho * (2 * Z - V)).sum(axis=0)
        if not self.has_spectral_copy:
            pull -= self.slope
        if not self.linearised or self.pull is None:
            self.A = self.ridge_fit + pull @ self.inverse
        else:  # single precision halves the time, and errs only by a share of the change
            self.A += ((pull - self.pull) / self.scale).astype(np.float32) @ self.rough_inverse
        self.pull = pull
        return self.A - Z

    def run(self, steps: int, goal: float, memory: int) -> tuple[int, float]:
        """Step until the dual residual is below `goal`. Returns the steps taken, and that residual.

        It also stops when the budget is spent.
        With `memory` the steps are extrapolated, and a jump that raises the residual is taken back.
        """
        images = np.empty((memory + 1, self.V.size))
        residuals = np.empty((memory + 1, self.V.size))
        products = np.empty((memory + 1, memory + 1))
        remembered = 0  # the steps in those three arrays, which are `extrapolate`'s history
        metric = np.sqrt(self.rho * self.rho[0])
        last_error, self.pull = np.inf, None
        plain_V = self.V  # where the last step led before it was extrapolated
        for step in range(1, steps + 1):
            # The inner prox need only be somewhat more accurate than the iteration is so far.
            accuracy = min(last_error / 30, 1e3 * goal) / metric[-1, 0, 0] + 1e-14
            residual = self._step(accuracy)
            weighted = (metric * residual).ravel()
            error = float(np.sqrt(weighted @ weighted))
            if step == steps or self.budget <= 0:
                break
            if remembered > 1 and not error <= last_error:  # a jump made it worse, or NaN
                self.V = plain_V
                remembered = 0
                continue
            if error <= goal:
                break
            last_error = error
            plain_V = self.V + _RELAXATION * residual
            self.V = plain_V.copy()
            if memory:
                extrapolate(self.V.ravel(), weighted, images, residuals, products, remembered)
                remembered += 1
        return step, error

    @cached_property
    def _gram_factor(self) -> Floats | None:
        factor, failed = lapack.dpotrf(self.gram)
        return None if failed else factor

    def residual_of_dual(self) -> Floats | None:
        """The residual whose gradient is ADMM's own dual. None if the regressors are dependent.

        That dual is a subgradient of the LOG penalty at Z[0], so the gap that it leaves is of second
        order in the error, where that of a shrunken residual is of first order.
        """
        if self._gram_factor is None:
            return None
        paid = self._dual()[0] + self.slope
        A = lapack.dpotrs(self._gram_factor, (self.cross - paid).T)[0].T
        return self.program.Y - A @ self.program.H

    def relinearise(self) -> float:
        """Take the spectral penalty's tangent at the present point. Returns how far it turned."""
        old = self.slope.copy()
        _, self.offset = tangent(self.Z[0], float(self.program.gamma), self.slope)
        return float(np.linalg.norm(self.slope - old))

    def rebalance(self) -> None:
        """Move each rho toward the ratio of how far its dual and its copy went since last time."""
        dual = self._dual()
        copy_went = np.linalg.norm(self.Z - self.earlier_Z, axis=(1, 2), keepdims=True)
        dual_went = np.linalg.norm(dual - self.earlier_dual, axis=(1, 2), keepdims=True)
        self.earlier_Z = self.Z.copy()
        self.earlier_dual = dual

        imbalance = (dual_went + 1e-200) / (copy_went * self.rho + 1e-200)
        change = np.sqrt(np.clip(imbalance, 1e-2, 1e2))
        change[(change > 0.7) & (change < 1.4)] = 1.0  # not worth a factorisation
        if (change != 1).any():
            rho = np.clip(self.rho * change, 1e-12 * self.scale, 1e6 * self.scale)
            self.core_dual *= self.rho[-1] / rho[-1]
            self.V = self.Z + dual / rho
            self.rho = rho
            self._invert()
