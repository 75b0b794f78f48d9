"""Test every edge of a categorical fit."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from cvxgranger._checks import listed
from cvxgranger._diagnosis import Diagnosis, warning
from cvxgranger._types import Bools, Floats, Ints
from cvxgranger.inference.categorical.score import Indicators, Null, Score, is_thin, score_test
from cvxgranger.inference.corrections import adjust_pairs
from cvxgranger.models.categorical.refit import degrees_of_freedom, free_columns, refitted
from cvxgranger.models.categorical.settings import CategoricalSettings
from cvxgranger.models.runner import Runner, Solved
from cvxgranger.programs import Mltd, Mtd
from cvxgranger.programs.categorical import tables_in_use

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
    indicators = Indicators(first.contexts, first.counts.sum(axis=1), first.starts, first.order)
    test = partial(_test_source, indicators, predictors)
    by_source = runner.map(test, range(n), "tests", threads=True)

    statistic, p_value = np.full((2, n, n), np.nan)
    thin = np.zeros((n, n), dtype=bool)
    totals = indicators.gram.diagonal()
    outcome_totals = {i: each.program.counts.sum(axis=0) for i, each in predictors.items()}
    scores = {
        (i, j): score for j, of_source in enumerate(by_source) for i, score in of_source.items()
    }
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


def _test_source(
    indicators: Indicators, predictors: Mapping[int, Unshrunk], source: int
) -> dict[int, Score]:
    basis, totals = indicators.own_part(source), indicators.gram.diagonal()
    rows = totals[0]
    scores = {}
    for target, (program, x, null) in predictors.items():
        if target == source:
            continue
        used = tables_in_use(program, x)
        own = range(source * program.order, (source + 1) * program.order)
        if used[own].any():
            x = _averaged_out(program, x, own, totals)
            null = Null.of(program.counts, program.probabilities(x))
            used[own] = False
        inflation = rows / max(rows - free_columns(program, used), 1)
        scores[target] = score_test(basis, indicators.weights, null, inflation)
    return scores


def _averaged_out(program: Mtd | Mltd, x: Floats, tables: range, totals: Floats) -> Floats:
    """x with each of these tables replaced by its average over the data."""
    x = x.copy()
    for table in tables:
        columns = slice(program.starts[table], program.starts[table + 1])
        x[:, columns] = (x[:, columns] @ totals[columns] / totals[0])[:, None]
    return x
