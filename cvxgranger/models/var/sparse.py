"""The sparse VAR of SS-ADMM: an order for every pair, chosen by a convex penalty."""

from typing import Any

import numpy as np

from cvxgranger._checks import (
    check_choice,
    check_count,
    check_flag,
    check_positive,
    check_weight,
    forced_zeros,
)
from cvxgranger._errors import InputError
from cvxgranger.data.runs import check_order
from cvxgranger.inference.corrections import CORRECTIONS, adjust_pairs
from cvxgranger.inference.var.pair_orders import lag_mask, last_lags
from cvxgranger.models.runner import Runner
from cvxgranger.models.var.assembly import assemble
from cvxgranger.models.var.path import Path
from cvxgranger.models.var.result import VarFit
from cvxgranger.models.var.sample import (
    Sample,
    default_bound,
    design_of,
    named_pairs,
)
from cvxgranger.models.var.sparse_significance import TESTS, paper_tests, revise_orders, valid_tests
from cvxgranger.models.var.stability import check_spectral, check_stability, stabilise
from cvxgranger.programs import LeastSquares, SparseVar

_FEWEST_ROWS = 8  # beyond the fixed terms


def fit_sparse_var(
    data: Any,
    max_order: int | None = None,
    *,
    lam: float | str = "bic",
    gamma: float = 1e-3,
    refit: bool = True,
    alpha: float = 0.05,
    test: str = "nested",
    correction: str = "fdr",
    zeros: Any = (),
    stability: str = "lyapunov",
    radius: float = 0.999,
    trend: str = "constant",
    exog: Any = None,
    folds: int = 5,
    standardize: bool = True,
    solver: str = "fast",
    tol: float = 1e-6,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> VarFit:
    """Fit a VAR in which every pair of series has its own order, up to `max_order`.

    An edge is selected when its order is above 0 and its corrected p-value is at most `alpha`.

    Args:
        lam: The weight of the LOG penalty, or "bic" or "cv" (in `folds` folds) to choose it.
        gamma: The weight of the companion's spectral norm.
        refit: Undo the penalty's shrinkage by least squares on the lags that it kept. If lam was
            chosen, the orders are first revised by BIC, and pairs that fail the test are dropped.
        test: "nested", which is valid after selection, or "paper" for SS-ADMM's F, which is not.
        zeros: Pairs (source, target) forced to zero.
        solver: "fast", "admm", "clarabel" or "scs".

    The other arguments are those of `fit_var`.
    """
    runner = Runner(SparseVar, solver, tol, n_jobs, progress)
    check_weight("lam", lam, ("bic", "cv"))
    check_weight("gamma", gamma)
    check_flag("refit", refit)
    check_flag("standardize", standardize)
    check_positive("alpha", alpha, below=1)
    check_choice("test", test, TESTS)
    check_choice("correction", correction, CORRECTIONS)
    check_count("folds", folds, least=2)
    check_stability(stability, radius)
    design = design_of(data, trend, exog, progress)
    forced, n = forced_zeros(zeros, design.names), design.series
    bound = max_order
    if bound is None:
        bound = max(default_bound(design, 3), min(default_bound(design, 0), 2))
    check_count("max_order", bound)
    check_spectral(stability, bound)
    runs = design.signals.runs
    check_order("max_order", bound, runs, n, lambda _: design.fixed + _FEWEST_ROWS)

    longest = np.max(runs[:, 1] - runs[:, 0])
    if n > 10 * len(design.signals.values):
        raise InputError(
            f"The data have {n} series and only {longest} rows. Time must run down the rows: if "
            "the array is (series, time), transpose it."
        )

    sample, degenerate = Sample.of(design, int(bound), standardize), False
    try:
        notes = list(sample.check())
    except InputError as error:
        if refit or isinstance(lam, str):
            raise
        notes, degenerate = [str(error)], True  # the program itself is defined for any data
    if n > longest:
        notes.append("There are more series than rows. If the data are (series, time), transpose.")
    if test == "nested":
        tests, test_notes = valid_tests(sample, degenerate, runner)

    path = Path(sample, np.tile(~forced, bound), gamma, refit, runner)
    if isinstance(lam, str):
        solved, table, tuning_notes = path.tune(lam, folds)
    else:
        solved, table, tuning_notes = runner.solve(path.program(lam)), None, []
    if test == "paper":
        tests, test_notes = paper_tests(sample, solved, runner)
    q_value = adjust_pairs(tests.p_value, correction)

    orders = last_lags(solved.solution.x)
    if refit and isinstance(lam, str):
        limits = bound * (((q_value <= alpha) | np.eye(n, dtype=bool)) & ~forced)
        orders = revise_orders(sample.factor, np.minimum(orders, limits), limits, runner)
    if orders.max() == bound and isinstance(lam, str):
        notes.append(f"Some orders reach the bound, {bound}: a larger max_order may fit better.")
    free = lag_mask(orders, max(orders.max(), 1))
    programs, x = [solved], solved.solution.x[:, : free.shape[1]]
    if refit:
        programs.append(runner.solve(LeastSquares(**sample.program_data(free))))
        x = programs[-1].solution.x
        if orders.sum(axis=1).max() >= sample.factor.rows - design.fixed:
            notes.append("An equation keeps as many lags as rows, and fits exactly. Raise lam.")
    settings = {
        "max_order": max_order, "lam": lam, "gamma": gamma, "refit": refit, "alpha": alpha,
        "test": test, "correction": correction, "zeros": named_pairs(forced, design.names),
        "stability": stability, "radius": radius, "trend": trend, "folds": folds,
        "standardize": standardize, "solver": solver, "tol": tol,
    }  # fmt: skip
    stable = stabilise(sample, x, free, stability, radius, runner, penalised=not refit)
    return assemble(
        sample,
        stable,
        tests,
        q_value,
        (q_value <= alpha) & (last_lags(stable.A) > 0),
        solved=programs,
        notes=tuning_notes + notes + test_notes,
        penalised=not refit,
        model="Sparse VAR",
        settings=settings,
        alpha=float(alpha),
        lam=float(solved.program.lam),
        _path=table,
    )
