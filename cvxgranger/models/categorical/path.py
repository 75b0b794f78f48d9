"""One target's path of lam, and the choice of a point on it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, warning
from cvxgranger._base.options import Options
from cvxgranger._base.types import Floats, Ints
from cvxgranger._base.wording import say
from cvxgranger.data.folds import split
from cvxgranger.data.runs import usable_rows
from cvxgranger.data.states import States, Transitions, transitions
from cvxgranger.inference.categorical.prediction import held_out_log_likelihood
from cvxgranger.models.categorical.refit import degrees_of_freedom, refitted
from cvxgranger.programs import Mltd, Mtd
from cvxgranger.programs.categorical import at_lam, loss_from_objective, tables_in_use
from cvxgranger.solving.dispatch import largest_lam
from cvxgranger.solving.runner import Runner, Solved
from cvxgranger.solving.solution import Solution

_GRID = np.geomspace(1, 1e-3, 31)  # times the largest useful lam
_BEYOND = np.geomspace(1, 1e-6, 31)[1:]  # times the last lam, to see what lies past the grid
_NO_PENALTY = 0.1  # lam T, below which a penalty holds back no table worth having
_CLEARLY = 2.0  # a gain in -2 log-likelihood
_PATIENCE = {"bic": 5, "cv": 3}  # sources or steps past the best, after which the path ends
Rule = Literal["bic", "cv"]


class Point(NamedTuple):
    """What is kept of each lam tried. `score` is its BIC, or its held-out loss."""

    lam: float
    loss: float
    objective: float
    sources: Ints
    df: int
    score: float


class Tuned(NamedTuple):
    """One target's choice, and the path to it if lam was not given. It is light to send."""

    lam: float
    solution: Solution
    points: Sequence[Point] = ()
    chosen: int = 0
    at_end: bool = False  # whether the grid ended too soon


@dataclass(frozen=True)
class Tuner:
    """Fits any target of one set of transitions. `folds` holds (training, held-out) rows of them."""

    transitions: Transitions
    options: Options
    runner: Runner  # whose `kind` is the model's program
    folds: Sequence[tuple[Ints, Ints]] = ()

    @classmethod
    def of(cls, states: States, order: int, options: Options, runner: Runner) -> Self:
        rows = usable_rows(states.runs, order)
        splits = split(states.sorted_runs(), order, options.folds) if options.lam == "cv" else []
        # The transitions count only the usable rows.
        folds = [(np.searchsorted(rows, a), np.searchsorted(rows, b)) for a, b in splits]
        return cls(transitions(states, rows, order), options, runner, folds)

    @property
    def rule(self) -> Rule:
        return "cv" if self.options.lam == "cv" else "bic"

    def program(self, target: int, lam: float) -> Mtd | Mltd:
        data, options, kind = self.transitions, self.options, self.runner.kind
        weights = tuple(np.sqrt(data.sizes)) if options.weights == "size" else ()
        own = {"penalty": options.penalty} if kind is Mtd else {"coding": options.coding}
        counts = data.counts(target)
        return kind(
            contexts=data.contexts, counts=counts, sizes=data.sizes, lam=lam, weights=weights, **own
        )

    def __call__(self, target: int) -> Tuned:
        tuned = self.choose(target)
        return tuned._replace(at_end=tuned.at_end and self._ended_too_soon(target, tuned))

    def choose(self, target: int) -> Tuned:
        """The best point of the path. Its `at_end` says no more than that it is the last."""
        lam = self.options.lam
        if isinstance(lam, float):
            return Tuned(lam, self.runner.solve(self.program(target, lam)).solution)

        program = self.program(target, 0.0)
        lams = np.asarray(lam) if isinstance(lam, tuple) else _grid(program)
        solutions, points = [], []
        for solved, score in self._scored(program, target, lams):
            solutions.append(solved.solution)
            points.append(_point(solved, score))
            if not isinstance(lam, tuple) and self._has_turned(points):
                break
        chosen = _best(points)
        at_end = 0 < chosen == len(lams) - 1
        return Tuned(points[chosen].lam, solutions[chosen], points, chosen, at_end)

    def _scored(
        self, program: Mtd | Mltd, target: int, lams: Floats
    ) -> Iterator[tuple[Solved, float]]:
        if self.rule == "cv":
            return self._cross_validate(program, target, lams)
        return self._bic(program, lams)

    def _ended_too_soon(self, target: int, tuned: Tuned) -> bool:
        """Whether a lam beyond the last would give a clearly better fit."""
        program, last = self.program(target, 0.0), tuned.points[-1]
        T = program.counts.sum()
        if self.rule == "bic":
            if not self.options.refit:
                shrinkage = 2 * T * last.loss + last.df * np.log(T) - last.score
                if shrinkage > max(_CLEARLY, last.df):  # more than the estimate's own noise
                    return True
            if last.df == degrees_of_freedom(program, np.ones(len(program.starts) - 1, bool)):
                return False
            if isinstance(self.options.lam, tuple) and last.score < tuned.points[-2].score:
                return True  # a list that stops while tables are still joining

        beyond = last.lam * _BEYOND
        beyond = beyond[beyond * T > _NO_PENALTY]
        margin = _CLEARLY if self.rule == "bic" else _CLEARLY / (2 * T)
        quick = replace(self, runner=replace(self.runner, solver="fast"))
        points = [last]
        for solved, score in quick._scored(program, target, beyond):
            points.append(_point(solved, score))
            if score < last.score - margin:
                return True
            if self._has_turned(points):
                break
        return False

    def _has_turned(self, points: Sequence[Point]) -> bool:
        """BIC changes only as sources join, so its patience is counted in those, not in steps."""
        since_best = points[_best(points) :]
        if self.rule == "cv":
            return len(since_best) - 1 >= _PATIENCE["cv"]
        joined = np.diff([len(point.sources) for point in since_best])
        return bool(np.maximum(joined, 0).sum() >= _PATIENCE["bic"])

    def _follow(self, program: Mtd | Mltd, lams: Floats) -> Iterator[Solved]:
        start = None
        for lam in lams:
            solved = self.runner.solve(at_lam(program, float(lam)), start)
            start = solved.solution.x
            yield solved

    def _bic(self, program: Mtd | Mltd, lams: Floats) -> Iterator[tuple[Solved, float]]:
        """-2 log-likelihood + df log T, of the tables in use refitted without their shrinkage."""
        T = program.counts.sum()
        known: dict[bytes, float] = {}
        for solved in self._follow(program, lams):
            used = tables_in_use(program, solved.solution.x)
            if used.tobytes() not in known:
                _, loss = refitted(program, solved.solution.x)
                known[used.tobytes()] = 2 * T * loss + degrees_of_freedom(program, used) * np.log(T)
            yield solved, known[used.tobytes()]

    def _cross_validate(
        self, program: Mtd | Mltd, target: int, lams: Floats
    ) -> Iterator[tuple[Solved, float]]:
        """The mean held-out negative log-likelihood, with all the folds' paths in step."""
        counts = [[self.transitions.counts(target, rows) for rows in fold] for fold in self.folds]
        paths = [self._follow(replace(program, counts=training), lams) for training, _ in counts]
        for solved, *of_folds in zip(self._follow(program, lams), *paths, strict=True):
            total = 0.0
            for fitted, (training, held_out) in zip(of_folds, counts, strict=True):
                predicted = program.probabilities(fitted.solution.x)
                total += held_out_log_likelihood(predicted, held_out, training.sum())
            yield solved, -total / program.counts.sum()


def _grid(program: Mtd | Mltd) -> Floats:
    """If no table could help at all, there is no path to follow."""
    largest = largest_lam(program)
    return largest * (_GRID if largest > 1e-12 else _GRID[:1])


def _point(solved: Solved, score: float) -> Point:
    program, x = solved.program, solved.solution.x
    used, objective = tables_in_use(program, x), solved.solution.certificate.objective
    return Point(
        lam=program.lam,
        loss=loss_from_objective(program, x, objective),
        objective=objective,
        sources=np.flatnonzero(used.reshape(-1, program.order).any(axis=1)),
        df=degrees_of_freedom(program, used),
        score=score,
    )


def _best(points: Sequence[Point]) -> int:
    """Equal scores are one set of sources; the last of them shrinks it least."""
    scores = np.array([point.score for point in points])
    return int(np.flatnonzero(scores == scores.min())[-1])


def path_table(names: Sequence[str], tuned: Mapping[int, Tuned], rule: Rule) -> pd.DataFrame | None:
    rows = [
        {
            "target": names[target],
            "lam": point.lam,
            "loss": point.loss,
            "objective": point.objective,
            "sources": tuple(names[j] for j in point.sources),
            "df": point.df,
            rule: point.score,
            "chosen": k == result.chosen,
            "edges": int(np.count_nonzero(point.sources != target)),
        }
        for target, result in tuned.items()
        for k, point in enumerate(result.points)
    ]
    return pd.DataFrame(rows) if rows else None


def doubts_on_tuning(
    names: Sequence[str], tuned: Mapping[int, Tuned], rule: Rule
) -> list[Diagnosis]:
    doubts = []
    if at_end := [names[target] for target, result in tuned.items() if result.at_end]:
        finding = say(
            "For {series} the chosen lam is at the end of the grid, so a smaller one may fit better."
        )
        advice = say("Give {lam} a smaller value, or a list that goes lower.")
        doubts.append(warning("tuning", finding, at_end, advice=advice))
    if rule == "cv":
        message = "Cross-validation tunes for prediction, and keeps weak false edges: see q_value."
        doubts.append(warning("tuning", message, remedy={"lam": "bic"}))
    return doubts
