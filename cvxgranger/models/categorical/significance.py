"""Test every edge of a categorical fit."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from cvxgranger._checks import listed
from cvxgranger._types import Floats
from cvxgranger.inference.categorical.score import Indicators, Null, Score, is_thin, score_test
from cvxgranger.models.categorical.path import degrees_of_freedom, refitted
from cvxgranger.models.runner import Runner, Solved
from cvxgranger.programs import Mltd, Mtd
from cvxgranger.programs.categorical import tables_in_use


def edge_tests(
    names: Sequence[str], fitted: dict[int, Solved], runner: Runner
) -> tuple[Floats, Floats, list[str]]:
    """The statistics and p-values [target, source], NaN for a target not fitted, and notes."""
    first = next(iter(fitted.values())).program
    indicators = Indicators(first.contexts, first.counts.sum(axis=1), first.starts, first.order)
    models = dict(
        zip(
            fitted,
            runner.map(_predictor, list(fitted.values()), "refits", threads=True),
            strict=True,
        )
    )
    test = partial(_test_source, indicators, models)
    statistic, p_value = np.full((2, len(names), len(names)), np.nan)
    totals, thin, untested = indicators.gram.diagonal(), [], []
    outcomes = {i: solved.program.counts.sum(axis=0) for i, solved in fitted.items()}
    for j, scores in enumerate(runner.map(test, range(len(names)), "tests", threads=True)):
        own = totals[indicators.borders[j] : indicators.borders[j + 1]]
        for i, score in scores.items():
            statistic[i, j], p_value[i, j] = score.statistic, score.p_value
            if score.doubtful and first.sizes[j] > 1:
                untested.append(f"{names[j]} -> {names[i]}")
            elif score.statistic and is_thin(outcomes[i], own):
                thin.append(f"{names[j]} -> {names[i]}")
    notes = []
    if thin:
        notes.append(
            f"The tables of {listed(thin, 6)} are too thin for the test's chi-square law, so their "
            "p-values are rough. Merge rare categories, or use more rows."
        )
    if untested:
        notes.append(
            f"The edges {listed(untested, 6)} could not be tested, and have p = 1: other series "
            "determine the source exactly, or the table has too many cells. Drop the redundant "
            "series, or merge categories."
        )
    return statistic, p_value, notes


class _Predictor(NamedTuple):
    program: Mtd | Mltd
    x: Floats
    null: Null


def _predictor(solved: Solved) -> _Predictor:
    """The test's variance needs predictions neither shrunk nor overfitted.

    So a model is refitted without its penalty, after losing its weakest tables if the rows are few.
    """
    program, x = solved.program, solved.solution.x.copy()
    for table in np.argsort(program.strengths(x).ravel()):
        if degrees_of_freedom(program, tables_in_use(program, x)) <= program.counts.sum() / 10:
            break
        x[:, program.starts[table] : program.starts[table + 1]] = 0.0
    x = refitted(program, x)[0]
    return _Predictor(program, x, Null.of(program.counts, program.probabilities(x)))


def _test_source(
    indicators: Indicators, models: dict[int, _Predictor], source: int
) -> dict[int, Score]:
    basis, scores = indicators.own_part(source), {}
    totals = indicators.gram.diagonal()
    for target, (program, x, null) in models.items():
        if target == source:
            continue
        used = tables_in_use(program, x)
        own = range(source * program.order, (source + 1) * program.order)
        if used[own].any():  # the source's tables give way to their averages over the data
            x = x.copy()
            for t in own:
                columns = slice(program.starts[t], program.starts[t + 1])
                x[:, columns] = (x[:, columns] @ totals[columns] / totals[0])[:, None]
            null, used[own] = Null.of(program.counts, program.probabilities(x)), False
        spent = 1 + np.sum(np.diff(program.starts)[used] - 1)
        inflation = totals[0] / max(totals[0] - spent, 1)
        scores[target] = score_test(basis, indicators.weights, null, inflation)
    return scores
