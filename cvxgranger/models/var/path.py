"""The sparse VAR's path of lam, and the choice of a point on it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from cvxgranger._types import Bools, Floats, Ints
from cvxgranger.data.folds import split
from cvxgranger.inference.var.pair_orders import equation_bic, lag_mask, last_lags
from cvxgranger.models.runner import Runner, Solved
from cvxgranger.models.var.sample import Sample
from cvxgranger.programs import LeastSquares, SparseVar
from cvxgranger.solving.dispatch import largest_lam, solve

_GRID = np.geomspace(1, 1e-5, 31)  # times the largest useful lam
_PATIENCE = 4  # larger and larger models that must fail to beat the best before the path ends


@dataclass(frozen=True)
class Path:
    """The solutions of one sample as lam falls. With `refit`, each is scored by its refit."""

    sample: Sample
    free: Bools
    gamma: float
    refit: bool
    runner: Runner

    def program(self, lam: float) -> SparseVar:
        return SparseVar(**self.sample.program_data(self.free), lam=lam, gamma=self.gamma)

    def follow(self, lams: Floats) -> Iterator[tuple[Solved, Floats]]:
        """Each lam's solution, warm-started, and the coefficients to score, in standard units."""
        program, start = self.program(0.0), None
        support, A = np.zeros_like(self.free), np.zeros(program.shape)
        for lam in lams:
            solved = self.runner.solve(replace(program, lam=float(lam)), start)
            start = solved.solution.x
            kept = lag_mask(last_lags(start), program.order) & self.free
            if not self.refit:
                A = self.sample.standard(start)
            elif not np.array_equal(kept, support):
                factor = self.sample.factor
                support, A = kept, solve(LeastSquares(H=factor.H, Y=factor.Y, free=kept)).x
            yield solved, A

    def tune(self, rule: str, folds: int) -> tuple[Solved, pd.DataFrame, list[str]]:
        """The solution that BIC or cross-validation prefers, the path as a table, and notes."""
        factor, lams = self.sample.factor, largest_lam(self.program(0.0)) * _GRID
        records, points, worse = [], [], 0
        for solved, A in self.runner.track(self.follow(lams), "path", len(lams)):
            orders = last_lags(solved.solution.x)
            sizes = orders.sum(axis=1)
            records.append(
                {
                    "lam": solved.program.lam,
                    "objective": solved.solution.certificate.objective,
                    "edges": np.count_nonzero(orders - np.diag(np.diag(orders))),
                    "df": sizes.sum(),
                    "bic": equation_bic(factor, self.sample.variances(A), sizes).sum(),
                }
            )
            points.append(solved)
            best = min(records, key=lambda record: record["bic"])
            grew = len(records) > 1 and sizes.sum() > records[-2]["df"]
            worse = 0 if best is records[-1] else worse + grew
            full = sizes.sum() == self.free.sum() and self.refit
            saturated = (
                sizes.max() > 0.8 * (factor.rows - factor.fixed) and sizes.sum() > best["df"]
            )
            if full or saturated or worse >= _PATIENCE * (2 if rule == "cv" else 1):
                break

        table = pd.DataFrame(records)
        if rule == "cv":
            splits = split(self.sample.design.sorted_runs(), factor.order, folds)
            errors = self.runner.map(
                partial(self._held_out, lams[: len(table)]), splits, "folds", threads=True
            )
            table["cv"] = np.log(np.maximum(np.sum(errors, axis=0) / factor.rows, 1e-300)).sum(
                axis=1
            )
        chosen = int(table[rule].argmin())
        table["chosen"] = table.index == chosen
        note = f"{rule.upper()} chose lam {lams[chosen]:.3g}."
        if chosen == len(table) - 1 and not full:
            note += " That is the end of the grid, so a smaller lam may fit better."
        return points[chosen], table, [note]

    def _held_out(self, lams: Floats, fold: tuple[Ints, Ints]) -> Floats:
        """The held-out sums of squares [lam, target] of a path fitted on the training rows."""
        design, order = self.sample.design, self.sample.factor.order
        training, held_out = (design.factor(rows, order) for rows in fold)
        path = replace(self, sample=replace(self.sample, rows=fold[0], factor=training))
        errors = []
        for _, A in path.follow(lams):
            to_residual = np.hstack([-training.fixed_coefs(A), -A, np.eye(design.series)])
            errors.append(held_out.rows * np.sum((to_residual @ held_out.L) ** 2, axis=1))
        return np.array(errors)
