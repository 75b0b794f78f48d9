"""The VAR with Granger zeros: test every pair, refit without the rest, and keep it stable."""

from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.options import (
    Correction,
    Criterion,
    Effects,
    Options,
    Overlap,
    Placebo,
    Stability,
    Trend,
)
from cvxgranger._base.types import (
    Bools,
    Ints,
    Pairs,
    Periods,
    RowNumbers,
    Seed,
    SomeSeries,
    TrialTerms,
    Whole,
)
from cvxgranger.data.design import Design
from cvxgranger.inference.var.order import log_det_covariance
from cvxgranger.inference.var.pair_orders import lag_mask
from cvxgranger.models.edges import with_forced_zeros
from cvxgranger.models.evidence import Evidence
from cvxgranger.models.inputs import Exog, design_of
from cvxgranger.models.var.assembly import assemble
from cvxgranger.models.var.order import check_rows, choose_order, tested_lags
from cvxgranger.models.var.result import VarFit
from cvxgranger.models.var.sample import Sample
from cvxgranger.models.var.significance import classical_evidence, no_evidence
from cvxgranger.models.var.stability import check_bound_at, stabilise
from cvxgranger.models.var.steps import Estimate, Found, Tuning
from cvxgranger.programs import LeastSquares
from cvxgranger.reading.inputs import Data
from cvxgranger.solving.runner import Runner

_ALPHAS = np.arange(11) / 100  # the stable-VAR paper's grid
ClassicalTest = Literal["f", "wald", "robust", "permutation", "reversed"]
Zeros: TypeAlias = Literal["test", "none"] | Pairs


def fit_var(
    data: Data,
    order: Whole | Criterion = "bic",
    *,
    max_order: Whole | None = None,
    alpha: float | Literal["bic"] = 0.05,
    test: ClassicalTest = "f",
    correction: Correction = "fdr",
    zeros: Zeros = "test",
    stability: Stability = "lyapunov",
    radius: float = 0.999,
    trend: Trend = "constant",
    exog: Exog = None,
    season: Whole | None = None,
    season_drift: Whole = 0,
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
    permutations: int = 999,
    standardize: bool = True,
    solver: Literal["fast", "clarabel", "scs"] = "fast",
    tol: float = 1e-6,
    n_jobs: int | None = None,
    progress: bool | None = None,
    rng: Seed = None,
) -> VarFit:
    """Test every pair of series, given all the others, and fit a VAR with the zeros found.

    Args:
        data: A path, a Recording, a frame, an array (time, series), or several of those as trials.
        order: The number of lags, or "bic", "aic" or "hq" to choose it from 0 to `max_order`.
        alpha: The level for the corrected p-values, or "bic" to choose it as the stable-VAR
            paper does.
        test: "f", "wald" (that paper's chi-square), "robust" (to a changing noise variance),
            "permutation" (of trials, `permutations` times, drawn from `rng`) or "reversed" (the
            direction that survives time reversal, for mixed signals).
        correction: "fdr", "holm" or "none", over all pairs.
        zeros: "test" forces the pairs not selected to zero, "none" forces none, and a list of
            (source, target) forces those.
        stability: The bound imposed if the spectral radius exceeds `radius`: "lyapunov",
            "infinity" (the stable-VAR paper's), "spectral" (order 1 only) or "none".
        trend: "constant", "linear" or "none".
        exog: Regressors that enter without lags: names of columns, or data with the same rows.
            Text and pandas categoricals get a regressor for each level but the first.
        season: The rows in a season, such as 12. Each place in it gets its own intercept. It
            follows the calendar if the trials have dates, and else counts from the start of each.
        season_drift: 1 lets each place in the season change along a line, 2 along a parabola.
        cycles: Periods in rows, whole or not. Each gets a sine and a cosine, as mains hum needs.
        steps: Rows, counted from 0, at which every series may shift its level.
        outliers: Rows to treat as missing.
        effects: An intercept for each "trial", for each "position" in a trial, or "both".
        by_trial: Which of "trend", "season" and "cycles" each trial has of its own, beside its own
            intercept. Hum in epochs needs "cycles", for its phase differs between them.
        overlap: "drop" leaves out the rows that an earlier trial holds too.
        log: True, or the series to model in logs. Forecasts undo it.
        difference: True, or the series to model by their changes, after any logs. Forecasts undo it.
        own_order: The lags of each target's own past, if it needs more than `order`.
        pairwise: Test each pair alone, not given the others, as rank-deficient data need.
        placebo: "check" repeats the test with the series moved apart in time, by draws from `rng`,
            and sets `fit.placebo`. "calibrate" also raises the p-values as far as that demands.
        integration: The series' highest order of integration, for the Toda-Yamamoto test.
        standardize: Solve the programs on series of unit variance. Results keep the data's units.
        solver: "fast", "clarabel" or "scs", run to the relative gap `tol`.
        n_jobs: The cores to use, as in joblib.
        progress: Whether to show a bar; by default only for long work on a terminal.
    """
    options = Options.of(fit_var, locals())
    design, runner = design_of(data, options), Runner.of(options, LeastSquares)
    options, forced = with_forced_zeros(design.options, design.names)

    lags, search = choose_order(design)
    # A search that finds no order must not hide an edge, so the first lag is tested all the same.
    tested, doubts, evidence = _test(design, max(lags, 1) if search else lags, runner)
    scope = tested.scope(lags, tests=bool(lags or search) and design.series > 1)
    if lags == 0 and search and _any_edge(evidence, options):
        lags = 1
        search.append(note("order", "The order was raised to 1, or it would hide the edges found."))
    check_bound_at(lags, options)

    limits = np.maximum(lags, (options.own_order or 0) * np.eye(design.series, dtype=int))
    sample = tested.to_fit(int(limits.max()))
    tuning = _choose_alpha(sample, limits, evidence, runner)
    selected = evidence.significant(tuning.alpha) & ~forced
    estimate = _refit(sample, limits, selected if options.zeros == "test" else ~forced, runner)
    stable = stabilise(sample, estimate, runner)
    found = Found([*search, *doubts], tuning, evidence, selected, estimate, stable)
    return assemble("VAR", sample, found, options, scope, runner)


def _test(design: Design, order: int, runner: Runner) -> tuple[Sample, list[Diagnosis], Evidence]:
    """The sample that testing so many lags takes, the doubts about it, and the evidence."""
    lags = tested_lags(design.options, order)
    check_rows(design, lags)
    sample = Sample.of(design, lags.depth)
    doubts = sample.check()
    if order == 0:
        return sample, doubts, no_evidence(design.series)
    return sample, doubts, classical_evidence(sample, lags, runner)


def _any_edge(evidence: Evidence, options: Options) -> bool:
    level = _ALPHAS[-1] if isinstance(options.alpha, str) else options.alpha
    return bool(evidence.significant(level).any())


def _refit(sample: Sample, limits: Ints, pairs: Bools, runner: Runner) -> Estimate:
    """Least squares on these pairs' lags (the stable-VAR paper, eq. 14). No test drops own lags."""
    if sample.design.options.zeros == "test":
        pairs = pairs | np.eye(len(pairs), dtype=bool)
    free = lag_mask(limits * pairs, sample.factor.order)
    if sample.factor.order == 0:
        return Estimate(np.zeros(free.shape), free, solved=())
    solved = runner.solve(sample.least_squares(free))
    return Estimate(solved.solution.x, free, solved=(solved,))


def _choose_alpha(sample: Sample, limits: Ints, evidence: Evidence, runner: Runner) -> Tuning:
    """Pass a given level through, or take the one whose refit has the least BIC."""
    if not isinstance(given := sample.design.options.alpha, str):
        return Tuning(given)
    refits = (_refit(sample, limits, evidence.significant(level), runner) for level in _ALPHAS)
    values = [_report_bic(sample, estimate) for estimate in refits]
    alpha = float(_ALPHAS[np.argmin(values)])
    return Tuning(
        alpha,
        path=pd.DataFrame({"alpha": _ALPHAS, "bic": values}),
        diagnoses=[note("tuning", f"BIC chose alpha {alpha:g} from 0 to 0.1.")],
    )


def _report_bic(sample: Sample, estimate: Estimate) -> float:
    """log det Sigma + d log N / (N - p), with Sigma in the data's units."""
    factor = sample.factor
    scale = sample.design.scaling.scale[: factor.series, None]
    residual = (factor.Y - sample.standard(estimate.x) @ factor.H) * scale
    d, N = np.count_nonzero(estimate.free), factor.rows + factor.order
    return log_det_covariance(residual) + d * np.log(N) / factor.rows
