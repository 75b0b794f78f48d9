"""Lower bounds on the sparse VAR's optimum.

Let <slope, .> + offset lie below the spectral penalty. Then any residual E proves the bound
<E, Y> - ||E||^2 / 2 + offset, provided that the LOG penalty can pay for what is left of the
gradient: ||E H' - slope||_LOG* <= lam. The bounds differ in how they make that so. Each allows
for the rounding of its own sums, which cancel when the fit is nearly exact.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.linalg import blas

from cvxgranger._base.types import Floats
from cvxgranger.kernels.compensated import EPS
from cvxgranger.programs import SparseVar
from cvxgranger.programs.base import Answer
from cvxgranger.solvers.least_squares.solver import factorise
from cvxgranger.solvers.sparse_var.kernels.log_norm import log_dual_norm, prox_log

_NEGLIGIBLE = 1e-11  # a share of lam that is not worth a closer estimate of the rounding


class DualPoint(NamedTuple):
    """A residual E, and the affine function <slope, .> + offset below the spectral penalty."""

    E: Floats
    slope: Floats
    offset: float


def norm(M: Floats) -> float:
    """The Frobenius norm. On a small program, NumPy's would take as long as a step."""
    return blas.dnrm2(M.ravel())


def _left_to_pay(program: SparseVar, point: DualPoint) -> Floats:
    return (point.E @ program.H.T - point.slope) * program.free


def rounding(H: Floats) -> float:
    """The error of a sum over the data's columns, as a share of its terms' sizes.

    Errors of either sign add up as the root of their number (Higham and Mary, 2019).
    """
    return EPS * (1 + H.shape[1] ** 0.5)


def _rounding_error(program: SparseVar, point: DualPoint) -> Floats:
    """How far rounding may have moved each entry of what is left to pay."""
    return rounding(program.H) * (np.abs(point.E) @ np.abs(program.H.T)) * program.free


def _dual(program: SparseVar, point: DualPoint, s: float) -> float:
    """The bound with E, the slope and the offset all multiplied by s <= 1."""
    E, Y = point.E, program.Y
    length = norm(E)
    error = rounding(program.H) * (length * norm(Y) + abs(point.offset))
    return s * (float(np.vdot(E, Y)) + point.offset - s * length**2 / 2 - error)


def scaled_bound(program: SparseVar, point: DualPoint) -> float:
    """Shrink the dual point until it is feasible."""
    left = _left_to_pay(program, point)
    largest_error = rounding(program.H) * norm(point.E) * norm(program.H)
    if largest_error <= _NEGLIGIBLE * program.lam:
        needed = log_dual_norm(left) + largest_error
    else:
        needed = log_dual_norm(np.abs(left) + _rounding_error(program, point))
    return _dual(program, point, program.lam / needed if needed > program.lam else 1.0)


def _unpaid(program: SparseVar, point: DualPoint) -> Floats:
    """What lies outside the LOG penalty's dual ball, by Moreau's identity."""
    unpaid = _left_to_pay(program, point)
    prox_log(unpaid, float(program.lam))
    return unpaid


def _spectral_bound(program: SparseVar, point: DualPoint) -> float:
    """The spectral penalty pays the rest, for <unpaid, A> <= ||unpaid||_* ||companion(A)||_2."""
    error = np.linalg.norm(
        _rounding_error(program, point), axis=1
    ).sum()  # at least its nuclear norm
    needed = np.linalg.norm(_unpaid(program, point), "nuc") + error
    return _dual(program, point, float(program.gamma / (program.gamma + needed)))


class Fallback:
    """Bounds that stay tight when lam is too small to pay for an error in the gradient."""

    def __init__(self, program: SparseVar) -> None:
        self.program = program

    @cached_property
    def least_squares(self) -> Answer:
        return factorise(self.program)

    @cached_property
    def _pseudo_inverse(self) -> Floats | None:
        Q, R = linalg.qr(self.program.H.T, mode="economic")
        if len(R) < len(self.program.H) or linalg.lapack.dtrcon(R)[0] < 1e-10:
            return None
        return linalg.solve_triangular(R, Q.T).T

    def bound(self, point: DualPoint) -> float:
        program = self.program
        points = [point]
        if self._pseudo_inverse is not None:  # the loss pays, up to an error that is then checked
            corrected = point.E - _unpaid(program, point) @ self._pseudo_inverse.T
            points.append(point._replace(E=corrected))
        least_norm = 1.0 if program.order > 1 else 0.0  # that of the companion's shift rows
        unpenalised = self.least_squares.bound + program.gamma * least_norm
        bounds = [unpenalised, scaled_bound(program, points[-1])]
        if program.gamma:
            bounds += [_spectral_bound(program, each) for each in points]
        return max(bounds)
