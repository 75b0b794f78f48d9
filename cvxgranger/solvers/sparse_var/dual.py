"""Lower bounds on the sparse VAR's optimum.

Let <slope, .> + offset lie below the spectral penalty. Then any residual E proves the bound
<E, Y> - ||E||^2 / 2 + offset, provided that the LOG penalty can pay for what is left of the
gradient: ||E H' - slope||_LOG* <= lam. The bounds differ in how they make that so.
"""

from functools import cached_property

import numpy as np
from scipy import linalg

from cvxgranger._types import Floats
from cvxgranger.programs import SparseVar
from cvxgranger.solvers.least_squares.solver import factorise
from cvxgranger.solvers.sparse_var.kernels.log_norm import log_dual_norm, prox_log


def _left_to_pay(program: SparseVar, E: Floats, slope: Floats) -> Floats:
    return (E @ program.H.T - slope) * program.free


def _dual(program: SparseVar, E: Floats, offset: float, s: float) -> float:
    """The bound with E, the slope and the offset all multiplied by s <= 1."""
    return s * (np.vdot(E, program.Y) + offset - s * np.vdot(E, E) / 2)


def scaled_bound(program: SparseVar, E: Floats, slope: Floats, offset: float) -> float:
    """Shrink the dual point until it is feasible."""
    needed = log_dual_norm(_left_to_pay(program, E, slope))
    return _dual(program, E, offset, program.lam / needed if needed > program.lam else 1.0)


class Rescue:
    """Bounds that stay tight when lam is too small to pay for an error in the gradient."""

    def __init__(self, program: SparseVar) -> None:
        self.program = program

    @cached_property
    def _unpenalised(self) -> float:
        return factorise(self.program).bound + self.program.gamma * (self.program.order > 1)

    @cached_property
    def _pseudo_inverse(self) -> Floats | None:
        Q, R = linalg.qr(self.program.H.T, mode="economic")
        if len(R) < len(self.program.H) or linalg.lapack.dtrcon(R)[0] < 1e-10:
            return None
        return linalg.solve_triangular(R, Q.T).T

    def bound(self, E: Floats, slope: Floats, offset: float) -> float:
        program, unpaid = self.program, _left_to_pay(self.program, E, slope)
        prox_log(unpaid, float(program.lam))  # what lies outside the dual ball, by Moreau
        bounds = [self._unpenalised]
        if program.gamma:  # the spectral penalty pays
            share = program.gamma / (program.gamma + np.linalg.norm(unpaid, "nuc"))
            bounds.append(_dual(program, E, offset, float(share)))
        if self._pseudo_inverse is not None:  # the loss pays
            bounds.append(_dual(program, E - unpaid @ self._pseudo_inverse.T, offset, 1.0))
        return max(bounds)
