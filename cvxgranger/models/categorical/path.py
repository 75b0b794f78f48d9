"""One target's path of lam, and the choice of a point on it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import xlogy

from cvxgranger._types import Bools, Floats, Ints
from cvxgranger.data.states import Transitions, merge
from cvxgranger.models.runner import Runner, Solved
from cvxgranger.programs import Mltd, Mtd
from cvxgranger.programs.categorical import penalty_of, tables_in_use
from cvxgranger.solving.dispatch import attempt, largest_lam
from cvxgranger.solving.solution import Solution

_GRID = np.geomspace(1, 1e-3, 31)  # times the largest useful lam
_PATIENCE = {"bic": 5, "cv": 3}  # sources or steps past the best, after which the path ends
_LIGHT = 0.05  # a penalty, in units of log-likelihood, that only keeps a separable refit finite


class Tuned(NamedTuple):
    """The choice, a record of each lam tried, and whether it was the last. It is light to send."""

    lam: float
    solution: Solution
    records: list[dict[str, Any]]
    at_end: bool


def _grid(program: Mtd | Mltd) -> Floats:
    """If no table could help at all, there is no path to follow."""
    largest = largest_lam(program)
    return largest * (_GRID if largest > 1e-12 else _GRID[:1])


def held_out_log_likelihood(probabilities: Floats, counts: Floats, training_rows: float) -> float:
    """A fit can give probability 0 to what it never saw, so none counts for less than 0.1 / T."""
    return float(xlogy(counts, np.maximum(probabilities, 0.1 / training_rows)).sum())


@dataclass(frozen=True)
class Tuner:
    """Fits any target of one set of transitions. `options` are the program's other fields."""

    transitions: Transitions
    options: dict[str, Any]
    lam: float | str | tuple[float, ...]
    folds: Sequence[tuple[Ints, Ints]]
    runner: Runner

    def program(self, target: int, lam: float) -> Mtd | Mltd:
        data = self.transitions
        counts = data.counts(target)
        return self.runner.kind(
            contexts=data.contexts, counts=counts, sizes=data.sizes, lam=lam, **self.options
        )

    def __call__(self, target: int) -> Tuned:
        if isinstance(self.lam, float):
            return Tuned(
                self.lam, self.runner.solve(self.program(target, self.lam)).solution, [], False
            )
        program = self.program(target, 0.0)
        given, rule = isinstance(self.lam, tuple), "cv" if self.lam == "cv" else "bic"
        lams: Floats = np.asarray(self.lam) if given else _grid(program)
        if rule == "cv":
            scores = self._cross_validate(program, target, lams)
        else:
            scores = self._bic(program, lams)
        points, records, worse = [], list[dict[str, Any]](), 0
        for solved, score in scores:
            points.append(solved.solution)
            records.append(self._record(solved) | {rule: score})
            # BIC changes only as sources join, so its patience is counted in those.
            joined = len(records[-1]["sources"]) - len(records[max(len(records) - 2, 0)]["sources"])
            best = score <= min(record[rule] for record in records)
            worse = 0 if best else worse + (1 if rule == "cv" else max(joined, 0))
            if worse >= _PATIENCE[rule] and not given:
                break
        # Equal scores are one set of sources; the last of them shrinks it least.
        values = np.array([record[rule] for record in records])
        chosen = int(np.flatnonzero(values == values.min())[-1])
        records = [record | {"chosen": k == chosen} for k, record in enumerate(records)]
        return Tuned(float(lams[chosen]), points[chosen], records, 0 < chosen == len(lams) - 1)

    def _follow(self, program: Mtd | Mltd, lams: Floats) -> Iterator[Solved]:
        start = None
        for lam in lams:
            solved = self.runner.solve(replace(program, lam=float(lam)), start)
            start = solved.solution.x
            yield solved

    def _record(self, solved: Solved) -> dict[str, Any]:
        program, x = solved.program, solved.solution.x
        used = tables_in_use(program, x)
        return {
            "lam": program.lam,
            "loss": solved.solution.certificate.objective - penalty_of(program, x),
            "objective": solved.solution.certificate.objective,
            "sources": np.flatnonzero(used.reshape(-1, program.order).any(axis=1)),
            "df": degrees_of_freedom(program, used),
        }

    def _bic(self, program: Mtd | Mltd, lams: Floats) -> Iterator[tuple[Solved, float]]:
        """-2 log-likelihood + df log T, of the tables in use refitted without their shrinkage."""
        T, known = program.counts.sum(), {}
        for solved in self._follow(program, lams):
            used = tables_in_use(program, solved.solution.x)
            if used.tobytes() not in known:
                loss = refitted(program, solved.solution.x)[1]
                known[used.tobytes()] = 2 * T * loss + degrees_of_freedom(program, used) * np.log(T)
            yield solved, known[used.tobytes()]

    def _cross_validate(
        self, program: Mtd | Mltd, target: int, lams: Floats
    ) -> Iterator[tuple[Solved, float]]:
        """The mean held-out negative log-likelihood, with all the folds' paths in step."""
        counts = [[self.transitions.counts(target, rows) for rows in fold] for fold in self.folds]
        paths = [self._follow(replace(program, counts=training), lams) for training, _ in counts]
        for solved, *fitted in zip(self._follow(program, lams), *paths, strict=True):
            total = sum(
                held_out_log_likelihood(
                    program.probabilities(fit.solution.x), held_out, training.sum()
                )
                for fit, (training, held_out) in zip(fitted, counts, strict=True)
            )
            yield solved, -total / program.counts.sum()


def degrees_of_freedom(program: Mtd | Mltd, used: Bools) -> int:
    """(m - 1) for the intercept and (m - 1)(m_j - 1) a table: the identifiable parameters."""
    outcomes = np.count_nonzero(program.counts.any(axis=0))
    return int((outcomes - 1) * (1 + np.sum(np.diff(program.starts)[used] - 1)))


def refitted(program: Mtd | Mltd, x: Floats) -> tuple[Floats, float]:
    """x without its shrinkage, on the tables that it uses, and the loss there."""
    used, sizes = tables_in_use(program, x), np.diff(program.starts)
    if not used.any():
        x = attempt(replace(program, lam=2 * largest_lam(program) + 1), "fast").x
        return x, program.loss(x)
    contexts, context_of = merge(program.contexts[:, used])
    counts = np.column_stack([np.bincount(context_of, column) for column in program.counts.T])
    light = _LIGHT / counts.sum()
    refit = replace(
        program, contexts=contexts, counts=counts, sizes=tuple(sizes[used]), lam=light, weights=()
    )
    columns, x = np.concatenate([[True], np.repeat(used, sizes)]), x.copy()
    solution = attempt(refit, "fast", start=x[:, columns])
    x[:, columns] = solution.x
    return x, solution.certificate.objective - penalty_of(refit, solution.x)
