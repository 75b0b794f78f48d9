"""The sparse VAR's path of lam, and the choice of a point on it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import note, warning
from cvxgranger._base.options import Options
from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger._base.wording import say
from cvxgranger.data.folds import split
from cvxgranger.inference.var.pair_orders import equation_bic, lag_mask, last_lags
from cvxgranger.models.var.equations import Equations, Scored
from cvxgranger.models.var.sample import Sample
from cvxgranger.models.var.steps import Tuning
from cvxgranger.programs import LeastSquares, SparseVar
from cvxgranger.solving.dispatch import largest_lam, solve
from cvxgranger.solving.runner import Runner, Solved
from cvxgranger.solving.separable import is_separable

_GRID = np.geomspace(1, 1e-5, 31)  # times the largest useful lam
_PATIENCE = {"bic": 4, "cv": 8}  # ever larger models that must fail to beat the best, to end a path
# Past BIC's best by so many times its coefficients, and by so many of them, a path is costly and lost.
_TIMES_BEYOND, _FAR_BEYOND = 3, 10_000
_SATURATED = 0.8  # the share of an equation's rows that its lags may use up


class _Point(NamedTuple):
    """A row of a fit's `path`."""

    lam: float
    objective: float
    edges: int
    df: int
    bic: float


@dataclass(frozen=True)
class Path:
    """The solutions of one sample as lam falls. Under `refit`, each is scored by its refit."""

    sample: Sample
    free: Bools
    runner: Runner

    @property
    def options(self) -> Options:
        return self.sample.design.options

    def tune(self) -> tuple[Solved, Tuning]:
        """The solution at the given lam, or at the one that BIC or cross-validation prefers."""
        alpha, rule = float(self.options.alpha), self.options.lam
        if isinstance(rule, float):
            return self.runner.solve(self._program(rule)), Tuning(alpha, rule)
        assert isinstance(rule, str)

        solutions, points = self._descend(_PATIENCE[rule])
        table = pd.DataFrame(points)
        if rule == "cv":
            table["cv"] = self._cross_validate(table["lam"].to_numpy())
        chosen = int(table[rule].argmin())
        table["chosen"] = table.index == chosen

        lam = points[chosen].lam
        at_end = chosen == len(points) - 1 and not self._is_full(points[-1])
        message = f"{rule.upper()} chose lam {lam:.3g}."
        advice = say("That is the end of the grid, so a smaller {lam} may fit better.")
        choice = warning("tuning", message, advice=advice) if at_end else note("tuning", message)
        return solutions[chosen], Tuning(alpha, lam, table, [choice])

    def _program(self, lam: float) -> SparseVar:
        plain = self.sample.least_squares(self.free)
        return SparseVar(H=plain.H, Y=plain.Y, free=plain.free, lam=lam, gamma=self.options.gamma)

    def _follow(self, lams: Floats) -> Iterator[Scored]:
        """Each lam's solution, warm-started: by equation while that works, and from then on whole."""
        sample, runner, program = self.sample, self.runner, self._program(0.0)
        equations, x = None, None
        if is_separable(program, runner.solver):
            equations = Equations.of(sample, self.free, bool(self.options.refit), runner.tol)
        support, A = np.zeros_like(self.free), np.zeros(program.shape)
        for lam in lams:
            program = replace(program, lam=float(lam))
            if equations and lam > 0:
                start = np.zeros(program.shape) if x is None else x
                if scored := equations.point(
                    sample, program, start, replace(runner, progress=False)
                ):
                    x = scored.solved.solution.x
                    yield scored
                    continue
            equations, solved = None, runner.solve(program, start=x)
            x = solved.solution.x
            kept = lag_mask(last_lags(x), program.order) & self.free
            if not self.options.refit:
                A = sample.standard(x)
            elif not np.array_equal(kept, support):
                support = kept
                A = solve(LeastSquares(H=sample.factor.H, Y=sample.factor.Y, free=kept)).x
            yield Scored(solved, A, sample.variances(A))

    def _descend(self, patience: int) -> tuple[list[Solved], list[_Point]]:
        """Follow the grid down, until larger models have stopped lowering BIC."""
        factor = self.sample.factor
        lams = largest_lam(self._program(0.0)) * _GRID
        solutions: list[Solved] = []
        points: list[_Point] = []
        failures = 0
        for solved, _, variances in self.runner.track(self._follow(lams), "path", len(lams)):
            orders = last_lags(solved.solution.x)
            sizes = orders.sum(axis=1)
            point = _Point(
                lam=solved.program.lam,
                objective=solved.solution.certificate.objective,
                edges=int(np.count_nonzero(orders) - np.count_nonzero(np.diag(orders))),
                df=sizes.sum(),
                bic=equation_bic(factor, variances, sizes).sum(),
            )
            grew = bool(points) and point.df > points[-1].df
            solutions.append(solved)
            points.append(point)

            best = min(points, key=lambda each: each.bic)
            failures = 0 if best is point else failures + grew
            saturated = sizes.max() > _SATURATED * (factor.free_rows)
            far = point.df > max(_TIMES_BEYOND * best.df, best.df + _FAR_BEYOND)
            lost = failures >= patience or (far and self.options.lam == "bic")
            if self._is_full(point) or lost or (saturated and point.df > best.df):
                break
        return solutions, points

    def _is_full(self, point: _Point) -> bool:
        """Once a refit has every lag, a smaller lam changes nothing."""
        return bool(self.options.refit and point.df == self.free.sum())

    def _cross_validate(self, lams: Floats) -> Floats:
        """At each lam, the sum over the equations of the log of their held-out variance."""
        design, factor = self.sample.design, self.sample.factor
        folds = split(design.sorted_runs(), factor.order, self.options.folds)
        errors = self.runner.map(partial(self._held_out, lams), folds, "folds", threads=True)
        variances = np.sum(errors, axis=0) / factor.rows
        return np.log(np.maximum(variances, 1e-300)).sum(axis=1)

    def _held_out(self, lams: Floats, fold: tuple[Ints, Ints]) -> Floats:
        """The held-out sums of squares [lam, target] of a path fitted on the training rows."""
        design, order = self.sample.design, self.sample.factor.order
        training, held_out = (design.columns(rows, order).factor() for rows in fold)
        sample, runner = replace(self.sample, factor=training), replace(self.runner, n_jobs=1)
        path = replace(self, sample=sample, runner=runner)
        residuals = (training.residual_map(each.A) @ held_out.L for each in path._follow(lams))
        return np.array([held_out.rows * np.sum(residual**2, axis=1) for residual in residuals])
