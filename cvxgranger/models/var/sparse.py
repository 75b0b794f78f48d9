"""The sparse VAR of SS-ADMM: an order for every pair, chosen by a convex penalty."""

from dataclasses import replace
from typing import Literal

import numpy as np

from cvxgranger._base.checks import (
    check_weight,
    named,
)
from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import InputError, cause_of
from cvxgranger._base.options import (
    Correction,
    Effects,
    Options,
    Overlap,
    Placebo,
    SeasonalLags,
    Stability,
    Trend,
)
from cvxgranger._base.types import (
    Ints,
    Pairs,
    Periods,
    RowNumbers,
    Seed,
    SomeSeries,
    TrialTerms,
    Whole,
)
from cvxgranger._base.wording import say
from cvxgranger.data.design import Design
from cvxgranger.inference.var.pair_orders import lag_mask, last_lags
from cvxgranger.models.edges import with_forced_zeros
from cvxgranger.models.evidence import Evidence
from cvxgranger.models.inputs import Exog, design_of
from cvxgranger.models.orders import at_the_bound
from cvxgranger.models.var.assembly import assemble
from cvxgranger.models.var.order import (
    check_sparse_rows,
    largest_sparse_bound,
    revise_orders,
    sparse_bound,
    tested_lags,
    wants_longer_lags,
)
from cvxgranger.models.var.path import Path
from cvxgranger.models.var.result import VarFit
from cvxgranger.models.var.sample import Sample
from cvxgranger.models.var.seasonal import with_seasonal_lags
from cvxgranger.models.var.significance import nested_evidence, paper_evidence
from cvxgranger.models.var.stability import check_bound_at, stabilise
from cvxgranger.models.var.steps import Estimate, Found
from cvxgranger.programs import SparseVar
from cvxgranger.reading.inputs import Data
from cvxgranger.solving.runner import Runner, Solved

SparseTest = Literal["nested", "robust", "reversed", "paper"]


def fit_sparse_var(
    data: Data,
    max_order: Whole | None = None,
    *,
    lam: float | Literal["bic", "cv"] = "bic",
    gamma: float = 1e-3,
    refit: bool = True,
    alpha: float = 0.05,
    test: SparseTest = "nested",
    correction: Correction = "fdr",
    zeros: Pairs = (),
    stability: Stability = "lyapunov",
    radius: float = 0.999,
    trend: Trend = "constant",
    exog: Exog = None,
    season: Whole | None = None,
    season_drift: Whole = 0,
    seasonal_lags: SeasonalLags = "none",
    cycles: Periods = (),
    steps: RowNumbers = (),
    outliers: RowNumbers = (),
    effects: Effects = "none",
    by_trial: TrialTerms = (),
    overlap: Overlap = "keep",
    log: SomeSeries = False,
    difference: SomeSeries = False,
    own_order: Whole | None = None,
    pairwise: bool = False,
    placebo: Placebo = "none",
    integration: int = 0,
    folds: int = 5,
    standardize: bool = True,
    solver: Literal["fast", "admm", "clarabel", "scs"] = "fast",
    tol: float = 1e-6,
    n_jobs: int | None = None,
    progress: bool | None = None,
    rng: Seed = None,
) -> VarFit:
    """Fit a VAR in which every pair of series has its own order, up to `max_order`.

    An edge is selected when its order is above 0 and its corrected p-value is at most `alpha`.

    Args:
        lam: The weight of the LOG penalty, or "bic" or "cv" (in `folds` folds) to choose it.
        gamma: The weight of the companion's spectral norm.
        refit: Undo the penalty's shrinkage by least squares on the lags that it kept. If lam was
            chosen, the orders are first revised by BIC, and pairs that fail the test are dropped.
        test: "nested", which is valid after selection; "robust", its form for a changing noise
            variance; "reversed"; or "paper" for SS-ADMM's F, which is not valid.
        seasonal_lags: To forecast a season that changes, give the refit each target's own past for
            a season and a row: "beside" the season's intercepts, or "instead" of them. The terms
            that it replaces, and all those of `season_drift`, then serve the tests alone.
        zeros: Pairs (source, target) forced to zero.
        solver: "fast", "admm", "clarabel" or "scs".

    The other arguments are those of `fit_var`.
    """
    options = Options.of(fit_sparse_var, locals())
    if not (is_tuned := isinstance(options.lam, str)):
        check_weight("lam", lam)  # one weight, not a list
    design, runner = design_of(data, options), Runner.of(options, SparseVar)
    options, forced = with_forced_zeros(design.options, design.names)

    bound = sparse_bound(design)
    lags = tested_lags(options, bound)
    limits = np.maximum(bound, lags.own * np.eye(design.series, dtype=int)) * ~forced
    check_sparse_rows(design, lags)
    check_bound_at(max(bound, lags.own), options)
    tested = Sample.of(design, lags.depth)
    doubts, degenerate = _check(tested, is_tuned)
    sample = tested.to_fit(max(bound, lags.own))

    if test != "paper":  # first, for it may refuse the data
        evidence = nested_evidence(tested, lags, degenerate, runner)
    penalised, tuning = Path(sample, lag_mask(limits, sample.factor.order), runner).tune()
    if test == "paper":
        evidence = paper_evidence(sample, penalised, runner)
    orders = last_lags(penalised.solution.x)
    if is_tuned and options.refit:
        orders = _revised(sample, orders, evidence, tuning.alpha, limits, runner)
    on_orders = _doubts_on_orders(sample, orders, is_tuned)
    if seasonal_lags != "none":
        sample, orders, said = with_seasonal_lags(sample, orders)
        on_orders.append(said)
    estimate = _estimate(sample, penalised, orders, runner)._replace(diagnoses=on_orders)
    stable = stabilise(sample, estimate, runner)
    selected = evidence.significant(tuning.alpha) & (last_lags(stable.A) > 0)
    found = Found(doubts, tuning, evidence, selected, estimate, stable)
    scope = tested.scope(bound, tests=design.series > 1)
    return assemble("Sparse VAR", sample, found, options, scope, runner)


def _check(sample: Sample, is_tuned: bool) -> tuple[list[Diagnosis], bool]:
    """Doubts about the data, and whether they are degenerate. The program alone takes any data."""
    try:
        doubts, degenerate = sample.check(), False
    except InputError as error:
        if is_tuned or sample.design.options.refit:
            raise
        doubts, degenerate = [replace(cause_of(error), kind="degeneracy")], True
    if _may_be_transposed(sample.design):
        message = "There are more series than rows. If the data are (series, time), transpose."
        doubts.append(warning("axes", message))
    return doubts, degenerate


def _may_be_transposed(design: Design) -> bool:
    """Named series in many short trials are an ordinary panel. An array's axes may be either way."""
    is_named = design.names[0] != "x0"
    rows = len(design.values) if is_named else np.diff(design.runs).max()
    return bool(design.series > rows)


def _revised(
    sample: Sample, orders: Ints, evidence: Evidence, alpha: float, limits: Ints, runner: Runner
) -> Ints:
    """Each pair's order. Those read off a path overshoot, so a tuned refit revises them by BIC.

    BIC charges for every lag up to a long one, so it may drop a plain edge. Such a pair gets the
    test's order, unless it passes so narrowly that BIC is the better judge.
    """
    significant = evidence.significant(alpha)
    limits = limits * (significant | np.eye(len(orders), dtype=bool))
    orders = revise_orders(sample.factor, np.minimum(orders, limits), limits, runner)
    if evidence.order is None:
        return orders
    plain = evidence.significant(alpha / 10)
    return np.where(plain & (orders == 0), np.minimum(evidence.order, limits), orders)


def _estimate(sample: Sample, penalised: Solved, orders: Ints, runner: Runner) -> Estimate:
    """The coefficients at these orders: by least squares, or as the penalty left them."""
    free = lag_mask(orders, max(orders.max(), 1))
    if not sample.design.options.refit:
        x = penalised.solution.x[:, : free.shape[1]]
        return Estimate(x, free, [penalised], penalised=True)
    refitted = runner.solve(sample.least_squares(free))
    return Estimate(refitted.solution.x, free, [penalised, refitted])


def _doubts_on_orders(sample: Sample, orders: Ints, is_tuned: bool) -> list[Diagnosis]:
    design, factor, options = sample.design, sample.factor, sample.design.options
    doubts, bound = [], factor.order
    if is_tuned and (at_bound := named(design.names, orders.max(axis=1) == bound)):
        finding = f"Some orders reach the bound, {bound}."
        # Among many pairs some reach a low bound by chance, so that alone is no warning.
        if options.max_order is not None or wants_longer_lags(design, orders, bound):
            advice = say("A larger {max_order} may fit better.")
            doubt = at_the_bound(finding, advice, options, bound, largest_sparse_bound(design))
        else:
            doubt = note("order", finding, advice="One more lag adds little.")
        doubts.append(replace(doubt, series=at_bound))
    if options.refit and (exact := named(design.names, orders.sum(axis=1) >= factor.free_rows)):
        finding = "An equation keeps as many lags as rows, and fits exactly."
        doubts.append(warning("few rows", finding, exact, advice=say("Raise {lam}.")))
    return doubts
