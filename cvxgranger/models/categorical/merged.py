"""The plain score test of every edge, on rows that are merged by their past, which is quick."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cvxgranger._base.diagnosis import Diagnosis, warning
from cvxgranger._base.parallel import one_blas_thread
from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger._base.wording import arrows, say
from cvxgranger.data.indicators import CategoricalDesign
from cvxgranger.data.runs import usable_rows
from cvxgranger.data.states import merge, pasts
from cvxgranger.inference.categorical.score import Indicators, Null, Score, is_thin, score_test
from cvxgranger.inference.categorical.tester import Predictor
from cvxgranger.inference.categorical.tiles import score_tests, tiles
from cvxgranger.models.categorical.refit import degrees_of_freedom, free_columns, refitted
from cvxgranger.models.edges import ends_of
from cvxgranger.models.evidence import Evidence
from cvxgranger.programs import Mltd, Mtd
from cvxgranger.programs.categorical import tables_in_use
from cvxgranger.solving.runner import Runner, Solved


def score_evidence(
    names: Sequence[str], predictors: Mapping[int, "Refitted"], runner: Runner
) -> Evidence:
    n = len(names)
    first = next(iter(predictors.values())).program
    with one_blas_thread():
        indicators = Indicators(first.contexts, first.counts.sum(axis=1), first.starts, first.order)
    test = partial(_test_sources, indicators, predictors)
    by_tile = runner.map(
        test, tiles([first.order * (k - 1) for k in first.sizes]), "tests", threads=True
    )

    statistic, p_value = np.full((2, n, n), np.nan)
    thin = np.zeros((n, n), dtype=bool)
    totals = indicators.totals
    outcome_totals = {i: each.program.counts.sum(axis=0) for i, each in predictors.items()}
    scores = {pair: score for of_tile in by_tile for pair, score in of_tile.items()}
    for (i, j), score in scores.items():
        statistic[i, j], p_value[i, j] = score.statistic, score.p_value
        thin[i, j] = is_thin(
            outcome_totals[i], totals[indicators.borders[j] : indicators.borders[j + 1]]
        )
    diagnoses = doubts_on_pairs(names, first.sizes, scores, thin)
    return replace(Evidence.untested(n), statistic=statistic, p_value=p_value, diagnoses=diagnoses)


def thin_pairs(codes: Ints, sizes: Sequence[int]) -> Bools:
    """The tables [target, source] that these rows leave too thin for a chi-square law."""
    totals = [
        np.bincount(column, minlength=size).astype(float)
        for column, size in zip(codes.T, sizes, strict=True)
    ]
    return np.array([[is_thin(target, source) for source in totals] for target in totals])


def doubts_on_pairs(
    names: Sequence[str], sizes: Sequence[int], scores: Mapping[tuple[int, int], Score], thin: Bools
) -> list[Diagnosis]:
    """`scores` and `thin` are by (target, source)."""
    untested = [(names[j], names[i]) for (i, j), s in scores.items() if s.doubtful and sizes[j] > 1]
    rough = [(names[j], names[i]) for (i, j), s in scores.items() if s.statistic and thin[i, j]]
    doubts = []
    if rough:
        finding = (
            f"The tables of {arrows(rough)} are too thin for the test's chi-square law, so rare events "
            "can make false edges."
        )
        advice = say("Use {remedy}; or merge rare categories.")
        remedy = {"test": "robust", "placebo": "calibrate"}
        doubts.append(warning("thin tables", finding, ends_of(rough), advice=advice, remedy=remedy))
    if untested:
        finding = (
            f"The edges {arrows(untested)} could not be tested, and have p = 1: the source's past never "
            "varies, or other series determine it exactly, or the table has too many cells."
        )
        way_out = "Drop the redundant series, or merge categories."
        doubts.append(warning("untested", finding, ends_of(untested), advice=way_out))
    return doubts


class Refitted(NamedTuple):
    program: Mtd | Mltd
    x: Floats
    null: Null


def _refit(solved: Solved) -> Refitted:
    """The test's variance needs predictions neither shrunk nor overfitted.

    So a model is refitted without its penalty, after losing its weakest tables if the rows are few.
    """
    program, x = solved.program, solved.solution.x.copy()
    for table in np.argsort(program.strengths(x).ravel()):
        if degrees_of_freedom(program, tables_in_use(program, x)) <= program.counts.sum() / 10:
            break
        x[:, program.starts[table] : program.starts[table + 1]] = 0.0
    x, _ = refitted(program, x)
    return Refitted(program, x, Null.of(program.counts, program.probabilities(x)))


def _test_sources(
    indicators: Indicators, predictors: Mapping[int, Refitted], sources: range
) -> dict[tuple[int, int], Score]:
    """The scores by (target, source), source after source."""
    bases, targets = indicators.own_parts(sources), list(predictors)
    scores = {}
    for tile in tiles([len(each.null.P) for each in predictors.values()]):
        models = [predictors[targets[place]] for place in tile]
        used = [tables_in_use(program, x) for program, x, _ in models]
        inflations = [
            _inflation(indicators, each.program, tables)
            for each, tables in zip(models, used, strict=True)
        ]
        found = score_tests(bases, indicators.weights, [each.null for each in models], inflations)
        for place, model, tables, of_target in zip(tile, models, used, found, strict=True):
            target, in_model = targets[place], set(np.flatnonzero(tables) // model.program.order)
            for j, basis, score in zip(sources, bases, of_target, strict=True):
                retest = j in in_model and j != target
                scores[target, j] = _test_without(indicators, model, j, basis) if retest else score
    return {(i, j): scores[i, j] for j in sources for i in targets if i != j}


def _test_without(indicators: Indicators, model: Refitted, source: int, basis: Floats) -> Score:
    """A source that the model uses has a null of its own."""
    program, x, _ = model
    own = range(source * program.order, (source + 1) * program.order)
    others = tables_in_use(program, x)
    others[own] = False
    x = _averaged_out(program, x, own, indicators.totals)
    null = Null.of(program.counts, program.probabilities(x))
    return score_test(basis, indicators.weights, null, _inflation(indicators, program, others))


def _inflation(indicators: Indicators, program: Mtd | Mltd, used: Bools) -> float:
    rows = indicators.totals[0]
    return rows / max(rows - free_columns(program, used), 1)


def _averaged_out(program: Mtd | Mltd, x: Floats, tables: range, totals: Floats) -> Floats:
    """x with each of these tables replaced by its average over the data."""
    x = x.copy()
    for table in tables:
        columns = slice(program.starts[table], program.starts[table + 1])
        x[:, columns] = (x[:, columns] @ totals[columns] / totals[0])[:, None]
    return x


def refit_all(penalised: Mapping[int, Solved], runner: Runner) -> dict[int, Refitted]:
    models = runner.map(_refit, list(penalised.values()), "refits", threads=True)
    return dict(zip(penalised, models, strict=True))


def predictors_of(
    design: CategoricalDesign, models: Mapping[int, Refitted]
) -> dict[int, Predictor]:
    rows = usable_rows(design.states.runs, design.order)
    context_of = merge(pasts(design.states.codes, rows, design.order))[1]
    return {
        target: Predictor(
            rows,
            context_of,
            program.probabilities(x),
            np.flatnonzero(tables_in_use(program, x).reshape(-1, design.order).any(axis=1)),
        )
        for target, (program, x, _) in models.items()
    }
