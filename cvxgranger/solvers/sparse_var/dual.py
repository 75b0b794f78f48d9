"""Lower bounds on the sparse VAR's optimum.

Let <slope, .> + offset lie below the spectral penalty. Then any residual E proves the bound
<E, Y> - ||E||^2 / 2 + offset, provided that the LOG penalty can pay for what is left of the
gradient: ||E H' - slope||_LOG* <= lam. The bounds differ in how they make that so.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from cvxgranger._types import Floats
from cvxgranger.programs import SparseVar
from cvxgranger.solvers.least_squares.solver import factorise
from cvxgranger.solvers.sparse_var.kernels.log_norm import log_dual_norm, prox_log


class DualPoint(NamedTuple):
    """A residual E, and the affine function <slope, .> + offset below the spectral penalty."""

    E: Floats
    slope: Floats
    offset: float


def _left_to_pay(program: SparseVar, point: DualPoint) -> Floats:
    return (point.E @ program.H.T - point.slope) * program.free


def _dual(program: SparseVar, E: Floats, offset: float, s: float) -> float:
    """The bound with E, the slope and the offset all multiplied by s <= 1."""
    return s * (np.vdot(E, program.Y) + offset - s * np.vdot(E, E) / 2)


def scaled_bound(program: SparseVar, point: DualPoint) -> float:
    """Shrink the dual point until it is feasible."""
    needed = log_dual_norm(_left_to_pay(program, point))
    shrink = program.lam / needed if needed > program.lam else 1.0
    return _dual(program, point.E, point.offset, shrink)


class Rescue:
    """Bounds that stay tight when lam is too small to pay for an error in the gradient."""

    def __init__(self, program: SparseVar) -> None:
        self.program = program

    @cached_property
    def _unpenalised(self) -> float:
        least_norm = 1.0 if self.program.order > 1 else 0.0  # that of the companion's shift rows
        return factorise(self.program).bound + self.program.gamma * least_norm

    @cached_property
    def _pseudo_inverse(self) -> Floats | None:
        Q, R = linalg.qr(self.program.H.T, mode="economic")
        if len(R) < len(self.program.H) or linalg.lapack.dtrcon(R)[0] < 1e-10:
            return None
        return linalg.solve_triangular(R, Q.T).T

    def bound(self, point: DualPoint) -> float:
        program = self.program
        unpaid = _left_to_pay(program, point)
        prox_log(unpaid, float(program.lam))  # what lies outside the dual ball, by Moreau
        bounds = [self._unpenalised]
        if program.gamma:  # the spectral penalty pays
            share = program.gamma / (program.gamma + np.linalg.norm(unpaid, "nuc"))
            bounds.append(_dual(program, point.E, point.offset, float(share)))
        if self._pseudo_inverse is not None:  # the loss pays
            corrected = point.E - unpaid @ self._pseudo_inverse.T
            bounds.append(_dual(program, corrected, point.offset, 1.0))
        return max(bounds)
