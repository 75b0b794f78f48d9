"""The VAR with Granger zeros: test every pair, refit without the rest, and keep it stable."""

from typing import Any

import numpy as np
import pandas as pd

from cvxgranger._checks import (
    check_choice,
    check_count,
    check_flag,
    check_positive,
    check_rng,
    forced_zeros,
    listed,
    positions,
)
from cvxgranger._errors import InputError
from cvxgranger._types import Bools, Floats
from cvxgranger.data.lagged import Design
from cvxgranger.data.runs import check_order, short_run_notes
from cvxgranger.inference.corrections import CORRECTIONS, adjust_pairs
from cvxgranger.inference.var.groups import GroupTest, wald_between
from cvxgranger.inference.var.order import log_det_covariance
from cvxgranger.models.runner import Runner, Solved
from cvxgranger.models.var.assembly import assemble
from cvxgranger.models.var.result import VarFit
from cvxgranger.models.var.sample import (
    Sample,
    choose_order,
    design_of,
    named_pairs,
    rows_to_test,
)
from cvxgranger.models.var.significance import TESTS, run_tests
from cvxgranger.models.var.stability import check_spectral, check_stability, stabilise
from cvxgranger.programs import LeastSquares

_ALPHAS = np.arange(11) / 100  # the report's grid


def fit_var(
    data: Any,
    order: int | str = "bic",
    *,
    max_order: int | None = None,
    alpha: float | str = 0.05,
    test: str = "f",
    correction: str = "fdr",
    zeros: Any = "test",
    stability: str = "lyapunov",
    radius: float = 0.999,
    trend: str = "constant",
    exog: Any = None,
    integration: int = 0,
    permutations: int = 999,
    standardize: bool = True,
    solver: str = "fast",
    tol: float = 1e-6,
    n_jobs: int | None = None,
    progress: bool | None = None,
    rng: Any = None,
) -> VarFit:
    """Test every pair of series, given all the others, and fit a VAR with the zeros found.

    Args:
        data: A path, a Recording, a frame, an array (time, series), or several of those as trials.
        order: The number of lags, or "bic", "aic" or "hq" to choose it from 0 to `max_order`.
        alpha: The level for the corrected p-values, or "bic" to choose it as the report does.
        test: "f", "wald" (the report's chi-square), "robust" (to a changing noise variance) or
            "permutation" (of trials, `permutations` times, drawn from `rng`).
        correction: "fdr", "holm" or "none", over all pairs.
        zeros: "test" forces the pairs not selected to zero, "none" forces none, and a list of
            (source, target) forces those.
        stability: The bound imposed if the spectral radius exceeds `radius`: "lyapunov",
            "infinity" (the report's), "spectral" (order 1 only) or "none".
        trend: "constant", "linear" or "none".
        exog: Regressors that enter without lags: names of columns, or data with the same rows.
        integration: The series' highest order of integration, for the Toda-Yamamoto test.
        standardize: Solve the programs on series of unit variance. Results keep the data's units.
        solver: "fast", "clarabel" or "scs", run to the relative gap `tol`.
        n_jobs: The cores to use, as in joblib.
        progress: Whether to show a bar; by default only for long work on a terminal.
    """
    runner = Runner(LeastSquares, solver, tol, n_jobs, progress)
    check_choice("test", test, TESTS)
    check_choice("correction", correction, CORRECTIONS)
    check_stability(stability, radius)
    check_flag("standardize", standardize)
    check_count("permutations", permutations)
    rng = check_rng(rng)
    by_test = isinstance(zeros, str) and zeros == "test"
    if isinstance(zeros, str):
        check_choice("zeros, if not a list of pairs,", zeros, ("test", "none"))
    if not isinstance(alpha, str):
        check_positive("alpha", alpha, below=1)
    elif alpha != "bic" or not by_test:
        raise InputError(f"alpha must be a number, or 'bic' with zeros='test', not {alpha!r}.")
    design = design_of(data, trend, exog, progress)
    forced = forced_zeros(() if isinstance(zeros, str) else zeros, design.names)

    lags, tested, notes = _sample_to_test(design, order, max_order, integration, 1, standardize)
    check_spectral(stability, lags)
    sample = Sample.of(design, lags, standardize) if integration else tested
    tests, test_notes = run_tests(tested, lags, test, permutations, rng, runner)
    q_value = adjust_pairs(tests.p_value, correction)
    n, path = design.series, None

    def kept(level: float) -> Bools:
        """The pairs that keep their lags. A series always keeps its own, unless it is forced."""
        significant = ((q_value <= level) & (level > 0)) | np.eye(n, dtype=bool)
        return np.tile(significant if by_test else ~forced, lags)

    def refit(free: Bools) -> tuple[Floats, list[Solved]]:
        solved = [runner.solve(LeastSquares(**sample.program_data(free)))] if lags else []
        return (solved[0].solution.x if lags else np.zeros((n, 0))), solved

    if isinstance(alpha, str):
        values = [_report_bic(sample, refit(kept(level))[0], kept(level)) for level in _ALPHAS]
        path, level = pd.DataFrame({"alpha": _ALPHAS, "bic": values}), _ALPHAS[np.argmin(values)]
        notes.append(f"BIC chose alpha {level:g} from 0 to 0.1.")
    else:
        level = alpha
    x, solved = refit(kept(level))
    settings = {
        "order": order, "max_order": max_order, "alpha": alpha, "test": test,
        "correction": correction,
        "zeros": zeros if isinstance(zeros, str) else named_pairs(forced, design.names),
        "stability": stability, "radius": radius, "trend": trend, "integration": integration,
        "permutations": permutations, "standardize": standardize, "solver": solver, "tol": tol,
    }  # fmt: skip
    return assemble(
        sample,
        stabilise(sample, x, kept(level), stability, radius, runner),
        tests,
        q_value,
        (q_value <= level) & (level > 0) & ~forced,
        solved=solved,
        notes=notes + test_notes,
        integrated=integration > 0,
        model="VAR",
        settings=settings,
        alpha=float(level),
        lam=None,
        _path=path,
    )


def group_test(
    data: Any,
    sources: Any,
    targets: Any,
    order: int | str = "bic",
    *,
    max_order: int | None = None,
    trend: str = "constant",
    exog: Any = None,
    integration: int = 0,
) -> GroupTest:
    """Test whether any of `sources` drives any of `targets`, given all the other series.

    Each is a name or a list of names. The other arguments are those of `fit_var`.
    """
    design = design_of(data, trend, exog)
    names = design.names
    causes, effects = positions("sources", sources, names), positions("targets", targets, names)
    if both := [names[k] for k in causes if k in effects]:
        raise InputError(f"Series {listed(both)} is in both sources and targets. Keep it in one.")
    lags, sample, notes = _sample_to_test(design, order, max_order, integration, len(effects) + 1)
    numbers = (0.0, 0.0, (0, design.series * sample.factor.residual_df), 1.0, 1.0)
    return GroupTest(
        tuple(names[k] for k in causes),
        tuple(names[k] for k in effects),
        lags,
        *(wald_between(sample.factor, causes, effects, lags) if lags else numbers),
        (*design.signals.notes, *short_run_notes(design.signals.runs, lags), *notes),
    )


def _sample_to_test(
    design: Design,
    order: int | str,
    max_order: int | None,
    integration: int,
    spare: int,
    standardize: bool = True,
) -> tuple[int, Sample, list[str]]:
    """The order, and a checked sample with Toda and Yamamoto's extra lags, which stay untested."""
    check_count("integration", integration, least=0)
    lags, notes = choose_order(design, order, max_order)
    argument = "order + integration" if integration else "order"
    runs = design.signals.runs
    check_order(argument, lags + integration, runs, design.series, rows_to_test(design, spare))
    sample = Sample.of(design, lags + integration, standardize)
    return lags, sample, [*notes, *sample.check()]


def _report_bic(sample: Sample, x: Floats, free: Bools) -> float:
    """log det Sigma + d log N / (N - p), with Sigma in the data's units."""
    factor, scale = sample.factor, sample.design.scale[: len(x), None]
    fit = log_det_covariance((factor.Y - sample.standard(x) @ factor.H) * scale)
    return fit + np.count_nonzero(free) * np.log(factor.rows + factor.order) / factor.rows
