"""The convex MTD and the mLTD: one penalised program for each target."""

from collections.abc import Collection
from typing import Literal

import numpy as np

from cvxgranger._checks import positions
from cvxgranger._types import Whole
from cvxgranger.data.folds import split
from cvxgranger.data.inputs import Data
from cvxgranger.data.runs import short_runs, usable_rows
from cvxgranger.data.sequences import as_labelled
from cvxgranger.data.states import States, as_states, transitions
from cvxgranger.inference.corrections import Correction
from cvxgranger.models.categorical.assembly import assemble, edge_table
from cvxgranger.models.categorical.doubts import costly_gaps, final_states
from cvxgranger.models.categorical.estimate import estimate_all, thresholded
from cvxgranger.models.categorical.order import choose_order
from cvxgranger.models.categorical.path import Tuner, doubts_on_tuning, path_table
from cvxgranger.models.categorical.result import CategoricalFit
from cvxgranger.models.categorical.settings import (
    CategoricalSettings,
    EdgeTest,
    Lam,
    MltdSettings,
    MtdSettings,
    Weights,
    checked_lam,
    checked_refit,
)
from cvxgranger.models.categorical.significance import score_evidence
from cvxgranger.models.runner import Runner, Solved
from cvxgranger.models.workings import Workings, unfinished
from cvxgranger.programs import Mltd, Mtd
from cvxgranger.programs.mltd import Coding
from cvxgranger.programs.mtd import Penalty
from cvxgranger.solving.solution import Solution


def fit_mtd(
    data: Data,
    order: Whole | Literal["bic"] = 1,
    *,
    max_order: Whole | None = None,
    lam: Lam = "bic",
    refit: bool | None = None,
    threshold: float = 0.0,
    penalty: Penalty = "l1",
    weights: Weights = "equal",
    targets: Collection[str] | None = None,
    folds: int = 5,
    test: EdgeTest = "score",
    correction: Correction = "fdr",
    solver: Literal["fast", "dykstra", "frank-wolfe", "mm", "clarabel", "scs"] = "fast",
    tol: float = 1e-6,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> CategoricalFit:
    """Fit each series' next state as a mixture of transition tables, one for each source and lag.

    An edge is selected when the penalty leaves one of its tables nonzero. Its strength is the
    weight gamma: the share of the target's probability that the source decides.

    Args:
        data: A path, a Recording, a frame, an array (time, series), or several of those as trials.
        order: The number of lags, or "bic" to choose it from 1 to `max_order` (by default 4).
        lam: The penalty's weight; "bic" or "cv" (in `folds` folds) to choose one for each target;
            or a list of weights, all of which are fitted, for BIC to choose from.
        refit: Undo the penalty's shrinkage, by fitting the tables that it kept once more. By default
            that is done if BIC chose lam, for BIC scores the refit; not for "cv" or a number.
        threshold: Drop each source whose strength is no more than this, and fit the rest again.
        penalty: "l1" on the tables' weights, or "group" on each source's Frobenius norm.
        weights: "equal", or "size" to multiply a source's penalty by the root of its categories.
        targets: The series whose equations are fitted; by default all.
        test: "score" gives each edge a p-value, corrected by `correction`; "none" skips that.
        solver: "fast", "dykstra", "frank-wolfe", "mm", "clarabel" or "scs", run to the gap `tol`.
        n_jobs: The cores to use, as in joblib.
        progress: Whether to show a bar; by default only for long work on a terminal.
    """
    settings = MtdSettings(
        order=order,
        max_order=max_order,
        lam=checked_lam(lam),
        refit=checked_refit(refit, lam),
        threshold=threshold,
        penalty=penalty,
        weights=weights,
        folds=folds,
        test=test,
        correction=correction,
    )
    return _fit(data, targets, settings, Runner(Mtd, solver, tol, n_jobs, progress))


def fit_mltd(
    data: Data,
    order: Whole | Literal["bic"] = 1,
    *,
    max_order: Whole | None = None,
    lam: Lam = "bic",
    refit: bool | None = None,
    threshold: float = 0.0,
    coding: Coding = "symmetric",
    weights: Weights = "equal",
    targets: Collection[str] | None = None,
    folds: int = 5,
    test: EdgeTest = "score",
    correction: Correction = "fdr",
    solver: Literal["fast", "clarabel", "scs"] = "fast",
    tol: float = 1e-6,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> CategoricalFit:
    """Fit each series' next state by multinomial logistic regression, with a group penalty.

    An edge is selected when its tables are nonzero. Its strength is their Frobenius norm over the
    root of one table's size.

    Args:
        coding: "symmetric", or the paper's "baseline", whose network depends on the order of the
            categories.
        solver: "fast", "clarabel" or "scs".

    The other arguments are those of `fit_mtd`.
    """
    settings = MltdSettings(
        order=order,
        max_order=max_order,
        lam=checked_lam(lam),
        refit=checked_refit(refit, lam),
        threshold=threshold,
        coding=coding,
        weights=weights,
        folds=folds,
        test=test,
        correction=correction,
    )
    return _fit(data, targets, settings, Runner(Mltd, solver, tol, n_jobs, progress))


def _fit(
    data: Data, targets: Collection[str] | None, settings: CategoricalSettings, runner: Runner
) -> CategoricalFit:
    recording = as_labelled(data)
    states = as_states(recording)
    names = states.names
    wanted = positions("targets", names if targets is None else targets, names)

    order, search = choose_order(states, wanted, settings, runner)
    tuner = _tuner(states, order, settings, runner)
    tuned = dict(zip(wanted, runner.map(tuner, wanted, "targets"), strict=True))
    penalised = {
        i: _identified(tuner.program(i, each.lam), each.solution) for i, each in tuned.items()
    }
    evidence = score_evidence(names, penalised, settings, runner)
    estimates = estimate_all(penalised, settings, runner)
    fitted = {i: each.solved for i, each in estimates.items()}

    workings = Workings(
        edges=edge_table(names, fitted, evidence),
        diagnoses=(
            *states.diagnoses,
            *short_runs(states.runs, order),
            *costly_gaps(recording, states, order),
            *final_states(states, tuner.transitions, order),
            *search,
            *doubts_on_tuning(names, tuned, tuner.rule),
            *thresholded(names, estimates, settings.threshold),
            *evidence.diagnoses,
            *unfinished(
                each.solution.certificate for each in (*penalised.values(), *fitted.values())
            ),
        ),
        solved=tuple(fitted.values()),
        path=path_table(names, tuned, tuner.rule),
        last_rows=states.last_rows(order).copy(),
    )
    categories = dict(zip(names, states.categories, strict=True))
    rows = len(tuner.transitions.outcomes)
    unseen = dict(zip(names, states.unseen, strict=True))
    whole = [each.program for each in penalised.values()]
    return assemble(categories, unseen, rows, whole, fitted, runner.describe(settings), workings)


def _tuner(states: States, order: int, settings: CategoricalSettings, runner: Runner) -> Tuner:
    rows = usable_rows(states.runs, order)
    splits = split(states.runs, order, settings.folds) if settings.lam == "cv" else []
    # The transitions count only the usable rows.
    folds = [(np.searchsorted(rows, a), np.searchsorted(rows, b)) for a, b in splits]
    return Tuner(transitions(states, rows, order), settings, runner, folds)


def _identified(program: Mtd | Mltd, solution: Solution) -> Solved:
    """A penalty picks the identifiable optimum by itself. Without one, it is picked here."""
    if program.lam > 0:
        return Solved(program, solution)
    return Solved(program, Solution(program.identifiable(solution.x), solution.certificate))
