"""The data and the loss that the programs for real-valued series have in common."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from cvxgranger._base.checks import check_count, forced_zeros
from cvxgranger._base.errors import InputError
from cvxgranger._base.options import Options, Trend
from cvxgranger._base.types import Bools, Floats, Pairs
from cvxgranger.data.design import Design
from cvxgranger.data.runs import check_order, usable_rows
from cvxgranger.programs.accurate import minus_product
from cvxgranger.programs.base import Program
from cvxgranger.reading.inputs import Data, as_recording

_EPS = float(np.finfo(float).eps)

# A copied series differs from its original by rounding, which no answer should have to exploit. So
# among regressors of unit length, one that keeps less than ROUNDING of its own counts as dependent,
# provided that none keeps an amount between that and CLEARLY. Otherwise all of them count.
ROUNDING = 1e-14
CLEARLY = 1e-9


def companion(A: Floats) -> Floats:
    """Stack A = [A_1 ... A_p] on the rows that shift the state by one lag."""
    series, states = A.shape
    return np.vstack([A, np.eye(states - series, states)])


@dataclass(frozen=True, eq=False, kw_only=True)
class VarProgram(Program):
    """A program in x = A = [A_1 ... A_p], so that A[target, (lag - 1) * series + source].

    The papers' loss is ||Y - A H||^2 / 2T, with a column of Y and H for each of T rows of data. It
    depends on them only through `[H; Y] [H; Y]' / T`, so a fit passes the triangular factor of that
    product in their place. The loss is then ||Y - A H||^2 / 2, whatever the record's length.

    `free` has the shape of A, and is False where a coefficient is forced to zero.
    """

    H: Floats = field(repr=False)
    Y: Floats = field(repr=False)
    free: Bools = field(repr=False)

    def __post_init__(self) -> None:
        self._freeze("H", float, 2)
        self._freeze("Y", float, 2)
        self._freeze("free", bool, 2)
        if self.H.shape[1] != self.Y.shape[1] or len(self.H) % len(self.Y):
            raise InputError(
                "Y must have shape (series, k) and H (order * series, k), "
                f"not {self.Y.shape} and {self.H.shape}.",
                kind="program",
            )
        if self.free.shape != self.shape:
            raise InputError(
                f"free must have shape {self.shape}, not {self.free.shape}.", kind="program"
            )

    @classmethod
    def from_data(
        cls,
        data: Data,
        order: int,
        *,
        zeros: Pairs = (),
        trend: Trend = "constant",
        standardize: bool = True,
        **fields: Any,
    ) -> Self:
        """The program of a record. The arguments are those of a fit, and `fields` the program's own."""
        check_count("order", order)
        design = Design.of(as_recording(data), Options(trend=trend))
        runs, n = design.runs, design.series
        check_order("order", order, runs, n, lambda _: design.fixed + 1)
        factor = design.columns(usable_rows(runs, order), order).factor()
        factor = factor if standardize else factor.rescaled(design.scaling.scale)
        free = np.tile(~forced_zeros(zeros, design.names), order)
        return cls(H=factor.H, Y=factor.Y, free=free, **fields)

    @property
    def series(self) -> int:
        return len(self.Y)

    @property
    def order(self) -> int:
        return len(self.H) // len(self.Y)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.Y), len(self.H)

    @cached_property
    def _unit(self) -> float:
        """The rounding error of the loss at A = 0. Below it, a fit is as good as exact."""
        return _EPS * (float(np.vdot(self.Y, self.Y)) / 2 or 1.0)

    def objective(self, x: Floats) -> float:
        return float(np.sum(residual_of(self, x) ** 2) / 2)

    def _violations(self, x: Floats) -> dict[str, float]:
        return {"a forced zero is not zero": np.abs(x[~self.free]).max(initial=0.0)}


def residual_of(program: VarProgram, x: Floats) -> Floats:
    """Y - x H, accurate however large x is."""
    return minus_product(program.Y, np.asarray(x, dtype=float), program.H)
