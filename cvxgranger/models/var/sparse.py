"""The sparse VAR of SS-ADMM: an order for every pair, chosen by a convex penalty."""

from dataclasses import replace
from typing import Literal

import numpy as np

from cvxgranger._base.checks import check_rng, forced_zeros, named, named_pairs
from cvxgranger._base.diagnosis import Diagnosis, named_in, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Ints, Pairs, Seed, Whole
from cvxgranger.data.adjustments import Adjustments, Overlap, Periods, Rows, Some, Terms
from cvxgranger.data.design import Design, Trend
from cvxgranger.data.effects import Effects
from cvxgranger.inference.corrections import Correction
from cvxgranger.inference.var.pair_orders import lag_mask, last_lags
from cvxgranger.models.var.assembly import assemble
from cvxgranger.models.var.order import (
    check_sparse_rows,
    revise_orders,
    sparse_bound,
    wants_longer_lags,
)
from cvxgranger.models.var.path import Path
from cvxgranger.models.var.result import VarFit
from cvxgranger.models.var.sample import Sample, design_of
from cvxgranger.models.var.seasonal import SeasonalLags, SeasonalSettings, with_seasonal_lags
from cvxgranger.models.var.settings import Exog, Placebo, SparseSettings, SparseTest, Stability
from cvxgranger.models.var.significance import nested_evidence, paper_evidence
from cvxgranger.models.var.stability import stabilise
from cvxgranger.models.var.steps import Estimate, Evidence, Found
from cvxgranger.programs import SparseVar
from cvxgranger.reading.inputs import Data
from cvxgranger.solving.runner import Runner, Solved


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
    steps: Rows = (),
    outliers: Rows = (),
    effects: Effects = "none",
    by_trial: Terms = (),
    overlap: Overlap = "keep",
    log: Some = False,
    difference: Some = False,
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
    runner = Runner(SparseVar, solver, tol, n_jobs, progress)
    settings = SeasonalSettings(
        max_order=max_order,
        lam=lam,
        gamma=gamma,
        refit=refit,
        alpha=alpha,
        test=test,
        correction=correction,
        zeros=zeros,
        stability=stability,
        radius=radius,
        trend=trend,
        folds=folds,
        integration=integration,
        own_order=own_order,
        pairwise=pairwise,
        placebo=placebo,
        standardize=standardize,
        seasonal_lags=seasonal_lags,
    )
    adjustments = Adjustments.checked(
        season, season_drift, cycles, steps, outliers, effects, by_trial, overlap, log, difference
    )
    design = design_of(data, trend, exog, adjustments, progress)
    forced = forced_zeros(zeros, design.names)
    settings = replace(settings, zeros=named_pairs(forced, design.names))

    bound = sparse_bound(design, max_order)
    limits = np.maximum(bound, int(own_order or 0) * np.eye(design.series, dtype=int)) * ~forced
    lags = settings.lags(bound)
    check_sparse_rows(design, lags)
    settings.check_stability_at(max(bound, lags.own))
    tested = Sample.of(design, lags.depth, standardize)
    doubts, degenerate = _check(tested, settings)
    sample = tested.to_fit(max(bound, lags.own), pairwise)

    if test != "paper":  # first, for it may refuse the data
        evidence = nested_evidence(tested, lags, degenerate, settings, check_rng(rng), runner)
    free = lag_mask(limits, sample.factor.order)
    penalised, tuning = Path(sample, free, settings, runner).tune()
    if test == "paper":
        evidence = paper_evidence(sample, penalised, settings, runner)

    orders = _choose_orders(sample, penalised, evidence, limits, settings, runner)
    on_orders = _doubts_on_orders(sample, orders, settings)
    if seasonal_lags != "none":
        sample, orders, said = with_seasonal_lags(sample, orders, settings)
        on_orders.append(said)
    estimate = _estimate(sample, penalised, orders, settings, runner)._replace(diagnoses=on_orders)
    stable = stabilise(sample, estimate, settings, runner)
    selected = evidence.significant(alpha) & (last_lags(stable.A) > 0)
    return assemble(
        sample, Found(doubts, tuning, evidence, selected, estimate, stable), settings, runner
    )


def _check(sample: Sample, settings: SparseSettings) -> tuple[list[Diagnosis], bool]:
    """Doubts about the data, and whether they are degenerate. The program alone takes any data."""
    try:
        doubts, degenerate = sample.check(settings.pairwise), False
    except InputError as error:
        if settings.refit or settings.tuned:
            raise
        series = named_in(str(error), sample.design.names + sample.design.exog_names)
        doubts, degenerate = [warning("degeneracy", str(error), series)], True
    if _may_be_transposed(sample.design):
        message = "There are more series than rows. If the data are (series, time), transpose."
        doubts.append(warning("axes", message))
    return doubts, degenerate


def _may_be_transposed(design: Design) -> bool:
    """Named series in many short trials are an ordinary panel. An array's axes may be either way."""
    is_named = design.names[0] != "x0"
    rows = len(design.values) if is_named else np.diff(design.runs).max()
    return bool(design.series > rows)


def _choose_orders(
    sample: Sample,
    penalised: Solved,
    evidence: Evidence,
    limits: Ints,
    settings: SparseSettings,
    runner: Runner,
) -> Ints:
    """Each pair's order. Those read off a path overshoot, so a tuned refit revises them by BIC.

    BIC charges for every lag up to a long one, so it may drop a plain edge. Such a pair gets the
    test's order, unless it passes so narrowly that BIC is the better judge.
    """
    orders = last_lags(penalised.solution.x)
    if not (settings.refit and settings.tuned):
        return orders
    significant = evidence.significant(settings.alpha)
    limits = limits * (significant | np.eye(len(orders), dtype=bool))
    orders = revise_orders(sample.factor, np.minimum(orders, limits), limits, runner)
    if evidence.tests.order is None:
        return orders
    plain = evidence.significant(settings.alpha / 10)
    return np.where(plain & (orders == 0), np.minimum(evidence.tests.order, limits), orders)


def _estimate(
    sample: Sample, penalised: Solved, orders: Ints, settings: SparseSettings, runner: Runner
) -> Estimate:
    """The coefficients at these orders: by least squares, or as the penalty left them."""
    free = lag_mask(orders, max(orders.max(), 1))
    if not settings.refit:
        x = penalised.solution.x[:, : free.shape[1]]
        return Estimate(x, free, [penalised], penalised=True)
    refitted = runner.solve(sample.least_squares(free))
    return Estimate(refitted.solution.x, free, [penalised, refitted])


def _doubts_on_orders(sample: Sample, orders: Ints, settings: SparseSettings) -> list[Diagnosis]:
    factor, names = sample.factor, sample.design.names
    doubts = []
    if settings.tuned and (at_bound := named(names, orders.max(axis=1) == factor.order)):
        # Among many pairs some reach a low bound by chance, so that alone is no warning.
        given = settings.max_order is not None
        longer = given or wants_longer_lags(sample.design, orders, factor.order)
        outlook = (
            ": a larger max_order may fit better" if longer else ", but one more lag adds little"
        )
        message = f"Some orders reach the bound, {factor.order}{outlook}."
        doubts.append(Diagnosis("order", message, at_bound, handled=given or not longer))
    if settings.refit and (exact := named(names, orders.sum(axis=1) >= factor.free_rows)):
        message = "An equation keeps as many lags as rows, and fits exactly. Raise lam."
        doubts.append(warning("few rows", message, exact))
    return doubts
