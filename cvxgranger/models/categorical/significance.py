"""Test every edge of a categorical fit."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from cvxgranger._base.diagnosis import Diagnosis, warning
from cvxgranger._base.parallel import one_blas_thread
from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger._base.wording import listed
from cvxgranger.inference.categorical.score import Indicators, Null, Score, is_thin, score_test
from cvxgranger.inference.categorical.tiles import score_tests, tiles
from cvxgranger.inference.corrections import adjust_pairs
from cvxgranger.models.categorical.refit import degrees_of_freedom, free_columns, refitted
from cvxgranger.models.categorical.settings import CategoricalSettings
from cvxgranger.programs import Mltd, Mtd
from cvxgranger.programs.categorical import tables_in_use
from cvxgranger.solving.runner import Runner, Solved

_THIN = (
    "The tables of {} are too thin for the test's chi-square law, so rare events can make false edges. "
    "Use test='robust', placebo='calibrate'; or merge rare categories."
)
_UNTESTED = (
    "The edges {} could not be tested, and have p = 1: the source's past never varies, or other "
    "series determine it exactly, or the table has too many cells. Drop the redundant series, or "
    "merge categories."
)


class Evidence(NamedTuple):
    """Matrices [target, source], which are NaN where nothing was tested."""

    statistic: Floats
    p_value: Floats
    q_value: Floats
    diagnoses: Sequence[Diagnosis]
    placebo: float | None = None


def no_evidence(series: int) -> Evidence:
    untested = np.full((series, series), np.nan)
    return Evidence(untested, untested, untested, ())


def score_evidence(
    names: Sequence[str],
    predictors: Mapping[int, "Unshrunk"],
    settings: CategoricalSettings,
    runner: Runner,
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
    return Evidence(statistic, p_value, adjust_pairs(p_value, settings.correction), diagnoses)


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
    return [*_doubt("thin tables", _THIN, rough), *_doubt("untested", _UNTESTED, untested)]


def _doubt(kind: str, template: str, pairs: Sequence[tuple[str, str]]) -> list[Diagnosis]:
    arrows = listed([f"{source} -> {target}" for source, target in pairs], 6)
    series = dict.fromkeys(name for pair in pairs for name in pair)
    return [warning(kind, template.format(arrows), series)] if pairs else []


class Unshrunk(NamedTuple):
    program: Mtd | Mltd
    x: Floats
    null: Null


def unshrunk(solved: Solved) -> Unshrunk:
    """The test's variance needs predictions neither shrunk nor overfitted.

    So a model is refitted without its penalty, after losing its weakest tables if the rows are few.
    """
    program, x = solved.program, solved.solution.x.copy()
    for table in np.argsort(program.strengths(x).ravel()):
        if degrees_of_freedom(program, tables_in_use(program, x)) <= program.counts.sum() / 10:
            break
        x[:, program.starts[table] : program.starts[table + 1]] = 0.0
    x, _ = refitted(program, x)
    return Unshrunk(program, x, Null.of(program.counts, program.probabilities(x)))


def _test_sources(
    indicators: Indicators, predictors: Mapping[int, Unshrunk], sources: range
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


def _test_without(indicators: Indicators, model: Unshrunk, source: int, basis: Floats) -> Score:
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
