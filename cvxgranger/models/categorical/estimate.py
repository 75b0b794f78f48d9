"""From each target's penalised answer to the one that a fit returns: refitted, and thresholded."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cvxgranger._base.checks import named
from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.options import Options
from cvxgranger._base.types import Bools
from cvxgranger._base.wording import arrows, given, say
from cvxgranger.models.categorical.refit import refit_on, solve_on
from cvxgranger.models.edges import ends_of
from cvxgranger.programs import Mltd, Mtd
from cvxgranger.programs.categorical import tables_in_use
from cvxgranger.solving.dispatch import ORACLES
from cvxgranger.solving.runner import Runner, Solved
from cvxgranger.solving.solution import Solution


class Start(NamedTuple):
    """A penalised program, and either its answer or the `tables` to which it is to be confined."""

    program: Mtd | Mltd
    solution: Solution | None
    tables: Bools | None = None


class Estimate(NamedTuple):
    solved: Solved
    weak: Bools  # the sources that the threshold dropped


def estimate_all(
    starts: Mapping[int, Start], options: Options, runner: Runner
) -> dict[int, Estimate]:
    if runner.solver in ORACLES:  # CVXPY is not safe on threads
        runner = replace(runner, n_jobs=1)
    work = partial(_estimate, options, runner)
    found = runner.map(work, list(starts.values()), "estimates", threads=True)
    return dict(zip(starts, found, strict=True))


def _estimate(options: Options, runner: Runner, start: Start) -> Estimate:
    program, solution, tables = start
    fit_on = refit_on if options.refit else solve_on
    if solution is None:
        assert tables is not None
        solved = fit_on(program, tables, runner)
    elif options.refit:
        solved = refit_on(program, tables_in_use(program, solution.x), runner, solution.x)
    else:
        solved = Solved(program, solution)

    x = solved.solution.x
    by_lag = program.strengths(x)
    strength = by_lag.sum(axis=1) if isinstance(program, Mtd) else np.linalg.norm(by_lag, axis=1)
    weak = (strength > 0) & (strength <= options.threshold)
    if weak.any():
        # Tables that were only set to zero would leave an MTD's chances short of 1, and uncertified.
        kept = tables_in_use(program, x) & ~np.repeat(weak, program.order)
        solved = fit_on(program, kept, runner, x)
    return Estimate(solved, weak)


def thresholded(
    names: Sequence[str], estimates: Mapping[int, Estimate], threshold: float
) -> list[Diagnosis]:
    pairs = [
        (source, names[target])
        for target, each in estimates.items()
        for source in named(names, each.weak)
    ]
    message = say("Dropped {}, no stronger than {}.", arrows(pairs), given(threshold=threshold))
    return [note("threshold", message, ends_of(pairs))] if pairs else []
