"""Least squares with Granger zeros, under a weighted spectral-norm stability bound."""

from dataclasses import dataclass, field

import numpy as np
from scipy import linalg

from cvxgranger._base.checks import check_positive
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Floats
from cvxgranger.programs.accurate import minus_product, power_of_two
from cvxgranger.programs.var import VarProgram, companion

_REFINEMENTS = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class LyapunovVar(VarProgram):
    """minimise ||Y - A H||^2 / 2 subject to the zeros and ||L^-1 companion(A) L||_2 <= radius.

    A similarity keeps the roots, and no root exceeds a norm, so the bound proves a spectral radius
    of at most `radius`; P = L L' is its Lyapunov matrix. L = I is the plain spectral norm.

    `inside` is a point with the zeros that meets the bound strictly. It proves the program
    feasible, and a nearly feasible answer is moved toward it until it is exactly so.
    """

    L: Floats = field(repr=False)
    inside: Floats = field(repr=False)
    radius: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._freeze("L", float, 2)
        self._freeze("inside", float, 2)
        check_positive("radius", self.radius)
        states = len(self.H)
        if self.L.shape != (states, states) or np.linalg.slogdet(self.L).sign == 0:
            raise InputError(
                f"L must be an invertible matrix of shape {(states, states)}.", kind="program"
            )
        has_zeros = self.inside.shape == self.shape and not self.inside[~self.free].any()
        if not (has_zeros and self.norm(self.inside) < self.radius):
            raise InputError(
                "inside must have the shape and zeros of A, and meet the bound strictly.",
                kind="program",
            )

    def norm(self, x: Floats) -> float:
        """||L^-1 companion(x) L||_2."""
        return float(np.linalg.norm(weighted_companion(self, x), 2))

    def _violations(self, x: Floats) -> dict[str, float]:
        return super()._violations(x) | {
            "the weighted norm exceeds the radius": self.norm(x) - self.radius
        }


def weighted_companion(program: LyapunovVar, x: Floats) -> Floats:
    """L^-1 companion(x) L."""
    F = companion(np.asarray(x, dtype=float))
    return _divide(program.L, F, program.L)


def divide_by_weight(program: LyapunovVar, B: Floats) -> Floats:
    """L^-1 B."""
    return _divide(program.L, B, np.eye(B.shape[1]))


def _divide(L: Floats, B: Floats, C: Floats) -> Floats:
    """L^-1 B C. A weight for filtered data is ill conditioned, so the answer is refined."""
    units = power_of_two(np.abs(L).max(axis=1, keepdims=True))
    factors = linalg.lu_factor(L / units)
    G = linalg.lu_solve(factors, B @ C / units, check_finite=False)
    for _ in range(_REFINEMENTS):
        residual = minus_product(0.0, np.hstack([L, -B]), np.vstack([G, C]))  # B C - L G
        step = linalg.lu_solve(factors, residual / units, check_finite=False)
        G += step
        if not np.abs(step).max() > 1e-10 * np.abs(G).max():
            break
    return G
