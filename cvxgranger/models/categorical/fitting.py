"""The convex MTD and the mLTD: one penalised program for each target."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cvxgranger._checks import check_choice, check_count, check_weight, listed, positions
from cvxgranger.data.folds import split
from cvxgranger.data.inputs import as_recording
from cvxgranger.data.runs import (
    check_order,
    count_rows,
    largest_order,
    short_run_notes,
    usable_rows,
)
from cvxgranger.data.states import States, as_states, transitions
from cvxgranger.inference.corrections import CORRECTIONS, adjust_pairs
from cvxgranger.models.categorical.assembly import categorical_fields
from cvxgranger.models.categorical.path import Tuned, Tuner
from cvxgranger.models.categorical.result import CategoricalFit
from cvxgranger.models.categorical.significance import edge_tests
from cvxgranger.models.order_choice import given_order, search_note
from cvxgranger.models.runner import Runner, Solved
from cvxgranger.programs import Mltd, Mtd
from cvxgranger.programs.mltd import CODINGS
from cvxgranger.programs.mtd import PENALTIES
from cvxgranger.solving.solution import Solution

_FEWEST_ROWS = 3
_DEFAULT_MAX_ORDER = 4


def fit_mtd(
    data: Any,
    order: int | str = 1,
    *,
    max_order: int | None = None,
    lam: float | str | Sequence[float] = "bic",
    penalty: str = "l1",
    weights: str = "equal",
    targets: Sequence[str] | None = None,
    folds: int = 5,
    test: str = "score",
    correction: str = "fdr",
    solver: str = "fast",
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
        penalty: "l1" on the tables' weights, or "group" on each source's Frobenius norm.
        weights: "equal", or "size" to multiply a source's penalty by the root of its categories.
        targets: The series whose equations are fitted; by default all.
        test: "score" gives each edge a p-value, corrected by `correction`; "none" skips that.
        solver: "fast", "dykstra", "frank-wolfe", "mm", "clarabel" or "scs", run to the gap `tol`.
        n_jobs: The cores to use, as in joblib.
        progress: Whether to show a bar; by default only for long work on a terminal.
    """
    check_choice("penalty", penalty, PENALTIES)
    runner = Runner(Mtd, solver, tol, n_jobs, progress)
    return _fit(
        runner, {"penalty": penalty}, data, order, max_order, lam, weights, targets, folds, test,
        correction,
    )  # fmt: skip


def fit_mltd(
    data: Any,
    order: int | str = 1,
    *,
    max_order: int | None = None,
    lam: float | str | Sequence[float] = "bic",
    coding: str = "symmetric",
    weights: str = "equal",
    targets: Sequence[str] | None = None,
    folds: int = 5,
    test: str = "score",
    correction: str = "fdr",
    solver: str = "fast",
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
    check_choice("coding", coding, CODINGS)
    runner = Runner(Mltd, solver, tol, n_jobs, progress)
    return _fit(
        runner, {"coding": coding}, data, order, max_order, lam, weights, targets, folds, test,
        correction,
    )  # fmt: skip


def _fit(
    runner: Runner,
    options: dict[str, Any],
    data: Any,
    order: int | str,
    max_order: int | None,
    lam: Any,
    weights: str,
    targets: Sequence[str] | None,
    folds: int,
    test: str,
    correction: str,
) -> CategoricalFit:
    lam = _checked_lam(lam)
    check_choice("weights", weights, ("equal", "size"))
    check_count("folds", folds, least=2)
    check_choice("test", test, ("score", "none"))
    check_choice("correction", correction, CORRECTIONS)
    settings = {
        "order": order, "max_order": max_order, "lam": lam, **options, "weights": weights,
        "folds": folds, "test": test, "correction": correction, "solver": runner.solver,
        "tol": runner.tol,
    }  # fmt: skip
    states = as_states(as_recording(data))
    names, n = states.names, len(states.names)
    wanted = list(range(n)) if targets is None else positions("targets", targets, names)
    options = options | {"weights": tuple(np.sqrt(states.sizes)) if weights == "size" else ()}

    lags, notes = _choose_order(states, order, max_order, options, wanted, runner)
    check_order("order", lags, states.runs, n, lambda _: _FEWEST_ROWS)
    rows = usable_rows(states.runs, lags)
    splits = split(states.runs, lags, folds) if lam == "cv" else []
    splits = [(np.searchsorted(rows, a), np.searchsorted(rows, b)) for a, b in splits]
    tuner = Tuner(transitions(states, rows, lags), options, lam, splits, runner)
    tuned = dict(zip(wanted, runner.map(tuner, wanted, "targets"), strict=True))
    fitted = {i: _identified(tuner.program(i, r.lam), r.solution) for i, r in tuned.items()}

    notes = [
        *states.notes,
        *short_run_notes(states.runs, lags),
        *notes,
        *_tuning_notes(names, tuned, lam),
    ]
    statistic = p_value = np.full((n, n), np.nan)
    if test == "score" and n > 1:
        statistic, p_value, test_notes = edge_tests(names, fitted, runner)
        notes += test_notes
    return CategoricalFit(
        model="MTD" if runner.kind is Mtd else "mLTD",
        names=names,
        order=lags,
        rows=len(rows),
        notes=tuple(notes),
        settings=settings,
        categories=dict(zip(names, states.categories, strict=True)),
        _path=_path_table(names, tuned),
        _last_rows=states.last_rows(lags),
        **categorical_fields(names, fitted, statistic, p_value, adjust_pairs(p_value, correction)),
    )


def _checked_lam(lam: Any) -> float | str | tuple[float, ...]:
    if isinstance(lam, list | tuple | np.ndarray) and np.ndim(lam) == 1 and len(lam):
        for weight in lam:
            check_weight("each lam", weight)
        return tuple(sorted(set(map(float, lam)), reverse=True))
    check_weight("lam", lam, ("bic", "cv"))
    return lam if isinstance(lam, str) else float(lam)


def _choose_order(
    states: States,
    order: Any,
    max_order: int | None,
    options: dict[str, Any],
    targets: list[int],
    runner: Runner,
) -> tuple[int, list[str]]:
    """Pass a given order through, or compare the orders' best BIC on a common sample."""
    if not isinstance(order, str):
        return given_order(order, max_order, least=1), []
    check_choice("order, if not a number,", order, ("bic",))
    if max_order is None:
        half = count_rows(states.runs, 0) / 2
        max_order = int(np.clip(largest_order(states.runs, lambda _: half), 1, _DEFAULT_MAX_ORDER))
    check_count("max_order", max_order)
    check_order("max_order", max_order, states.runs, len(states.names), lambda _: _FEWEST_ROWS)
    rows, totals = usable_rows(states.runs, max_order), []
    for lags in range(1, max_order + 1):
        tuner = Tuner(transitions(states, rows, lags), options, "bic", [], runner)
        results = runner.map(tuner, targets, f"order {lags}")
        totals.append(sum(min(record["bic"] for record in result.records) for result in results))
    # A higher order that uses none of its last lags ties with a lower one, up to the solver's gap.
    chosen = 1 + int(np.argmax(np.array(totals) <= min(totals) + 0.5))
    return chosen, [search_note("bic", chosen, 1, max_order)]


def _identified(program: Mtd | Mltd, solution: Solution) -> Solved:
    """A penalty picks the identifiable optimum by itself. Without one, it is picked here."""
    if program.lam > 0:
        return Solved(program, solution)
    return Solved(program, Solution(program.identifiable(solution.x), solution.certificate))


def _tuning_notes(names: Sequence[str], tuned: dict[int, Tuned], lam: Any) -> list[str]:
    notes = []
    if at_end := [names[i] for i, result in tuned.items() if result.at_end]:
        notes.append(
            f"For {listed(at_end)} the chosen lam is at the end of the grid, so a smaller one may "
            "fit better."
        )
    if lam == "cv":
        notes.append(
            "Cross-validation tunes for prediction, and keeps weak false edges: see q_value."
        )
    return notes


def _path_table(names: Sequence[str], tuned: dict[int, Tuned]) -> pd.DataFrame | None:
    records = [
        {
            "target": names[i],
            **record,
            "sources": tuple(names[j] for j in record["sources"]),
            "edges": int(np.count_nonzero(record["sources"] != i)),
        }
        for i, result in tuned.items()
        for record in result.records
    ]
    return pd.DataFrame(records) if records else None
