"""A fit's programs as a modeller sees them, and as a conic solver should."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from cvxgranger._base.types import Floats
from cvxgranger.oracles import mltd, mtd, sparse_var
from cvxgranger.oracles.rescaling import balance
from cvxgranger.oracles.scaled import Scaled, size_of_rows
from cvxgranger.programs import Mtd, SparseVar
from cvxgranger.programs.var import VarProgram


class Posed(NamedTuple):
    """The programs in the solver's variables, with their objective divided by `size`."""

    objective: cp.Expression
    constraints: list[cp.Constraint]
    size: float
    stand_ins: dict[int, cp.Expression]  # for the modeller's variables, by id
    points: Callable[[], list[Floats]]
    balance: Callable[[dict[str, Any]], float] | None = None
    units: list[Floats] | None = None  # of the coefficients, if not the frame's own


class VarFrame:
    """A VAR's first program. `standard` is each coefficient's size in standard units."""

    def __init__(self, program: VarProgram, standard: Floats) -> None:
        self.programs, self.standard = [program], [standard]
        self.variables = [cp.Variable(program.shape, name="A")]
        self.lam = program.lam if isinstance(program, SparseVar) else 0.0
        self.gamma = program.gamma if isinstance(program, SparseVar) else 0.0

    def restore(self, xs: Sequence[Floats]) -> list[Floats]:
        return [xs[0] * self.programs[0].free]

    def sizes(self, xs: Sequence[Floats]) -> Floats:
        """About what each row adds to the objective."""
        return size_of_rows(self.programs[0], xs[0]) ** 2 + self.lam * np.abs(xs[0]).sum(axis=1)

    def units(self, xs: Sequence[Floats]) -> list[Floats]:
        """How far a coefficient may well move. The lags of a pair share a unit."""
        program, unit = self.programs[0], self.standard[0]
        # A constraint that inflates a row's residual sends its other coefficients as far.
        lengths = np.linalg.norm(program.H, axis=1)
        lengths[lengths == 0] = np.inf
        unit = np.maximum(unit, size_of_rows(program, xs[0])[:, None] / lengths)
        if self.lam:
            unit = np.minimum(unit, self.sizes(xs)[:, None] / self.lam)
        if self.gamma:
            unit = np.minimum(unit, program.objective(xs[0]) / self.gamma or np.inf)
        by_lag = np.maximum(unit, np.abs(xs[0])).reshape(program.series, -1, program.series)
        return [np.tile(by_lag.max(axis=1), program.order)]

    def pose_nearest(self, xs: Sequence[Floats]) -> Posed:
        """The least move in place of the loss, whose steepness can pass for infeasibility."""
        move = cp.Variable(self.programs[0].shape)
        unit = np.maximum(self.units(xs)[0], self.standard[0])
        A = xs[0] + cp.multiply(unit * self.programs[0].free, move)
        return Posed(
            cp.norm(move, "fro"),
            [],
            1.0,
            {self.variables[0].id: A},
            lambda: [A.value],
            units=[unit],
        )

    def pose(self, xs: Sequence[Floats]) -> Posed:
        program, centre, (unit,), sizes = self.programs[0], xs[0], self.units(xs), self.sizes(xs)
        size = max(program.objective(centre), sizes.sum())
        shares = sizes / size
        metrics = [np.diag(1 / row) for row in unit]
        scaled = Scaled(program, program.free, centre, np.sqrt(sizes), metrics)
        A = centre + cp.multiply(unit, scaled.seen)

        objective, constraints, first = cp.sum_squares(scaled.b[-1]), [scaled.link], 0
        for share, row in zip(shares, scaled.rows, strict=True):
            b, first = slice(first, first + len(row.s)), first + len(row.s)
            objective += share * row.constant
            if len(row.s):
                objective += share / 2 * cp.sum_squares(cp.multiply(row.s, scaled.b[b]) - row.c)
        if self.lam:
            X = centre / unit + scaled.seen
            penalty, epigraph = sparse_var.log_norm(X, self.lam * unit / size)
            objective, constraints = objective + penalty, constraints + epigraph
        if self.gamma:
            price = self.gamma / size
            penalty, epigraph = sparse_var.companion_norm(price * A, price)
            objective, constraints = objective + penalty, constraints + epigraph
        by_entry = np.broadcast_to(shares[:, None], program.shape)
        return Posed(
            objective,
            constraints,
            size,
            {self.variables[0].id: A},
            lambda: [scaled.point()],
            lambda data: balance(data, scaled.seen, by_entry),
        )


class CategoricalFrame:
    """A program for each target. Their tables have no units."""

    def __init__(self, programs: Sequence[Any], size: float) -> None:
        self.programs, self.size = list(programs), size
        self.oracle: Any = mtd if isinstance(programs[0], Mtd) else mltd
        self.problems = [self.oracle.build(program) for program in programs]
        self.variables = [problem.var_dict["Z"] for problem in self.problems]
        self.standard = [np.ones(program.shape) for program in programs]

    def restore(self, xs: Sequence[Floats]) -> list[Floats]:
        return [self.oracle.restore(p, x) for p, x in zip(self.programs, xs, strict=True)]

    def sizes(self, _: Sequence[Floats]) -> Floats:
        return np.array([self.size])

    def units(self, _: Sequence[Floats]) -> list[Floats]:
        return self.standard

    def pose(self, _: Sequence[Floats]) -> Posed:
        objective = sum(problem.objective.expr for problem in self.problems) / self.size
        constraints = [each for problem in self.problems for each in problem.constraints]
        return Posed(
            objective, constraints, self.size, {}, lambda: [v.value for v in self.variables]
        )


Frame = VarFrame | CategoricalFrame
