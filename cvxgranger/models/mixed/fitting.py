"""The mixed model: test every pair, and fit each target's equation on the sources that pass."""

from collections.abc import Collection
from typing import Literal

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger._base.errors import InputError
from cvxgranger._base.options import Correction, Effects, Options, Overlap, Placebo, Scope
from cvxgranger._base.types import Floats, Periods, RowNumbers, Seed, SomeSeries, TrialTerms, Whole
from cvxgranger._base.wording import listed, option
from cvxgranger.data.mixture import Mixture
from cvxgranger.data.recording import times_of
from cvxgranger.data.runs import check_order, short_runs
from cvxgranger.models.evidence import Evidence
from cvxgranger.models.inputs import Exog
from cvxgranger.models.internals import Internals, unfinished
from cvxgranger.models.mixed import doubts
from cvxgranger.models.mixed.equations import distinct_terms, fit_equation
from cvxgranger.models.mixed.order import choose_order, rows_needed
from cvxgranger.models.mixed.result import MixedFit, with_categories
from cvxgranger.models.mixed.sample import MixedSample, mixture_of
from cvxgranger.models.mixed.significance import evidence_of
from cvxgranger.programs import MixedMltd
from cvxgranger.reading.inputs import Data
from cvxgranger.solving.runner import Runner

MixedTrend = Literal["constant", "linear"]


def fit_mixed(
    data: Data,
    order: Whole | Literal["bic"] = "bic",
    *,
    labels: str | Collection[str] | None = None,
    max_order: Whole | None = None,
    alpha: float = 0.05,
    correction: Correction = "fdr",
    trend: MixedTrend = "constant",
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
    placebo: Placebo = "none",
    integration: int = 0,
    solver: Literal["fast", "clarabel", "scs"] = "fast",
    tol: float = 1e-6,
    n_jobs: int | None = None,
    progress: bool | None = None,
    rng: Seed = None,
) -> MixedFit:
    """Find the network in a table of measurements and labels, as it is.

    A measured target gets a least-squares equation, and a labelled one an mLTD. Both take sources of
    either kind. Every pair is tested given all the other series, by a score test that allows for a
    changing variance and for rare labels. The arguments not listed here are those of `fit_var`.

    Args:
        order: The number of lags, or "bic" to choose it from 1 to `max_order`.
        labels: The series that hold labels; all others are then measurements. By default text,
            pandas categoricals and a few whole values are labels, and a note says so.
        alpha: The level for the p-values, once `correction` has allowed for the number of pairs.
        trend: "constant" or "linear". Like every fixed term, it enters the logits too.
        log: True for every measurement, or the measurements to model in logs.
        difference: The same, for those to model by their changes.
        solver: For the equations that the fit returns. The tests always take the fast one.
    """
    mixture = mixture_of(data, Options.of(fit_mixed, locals()))
    design, options = mixture.design, mixture.design.options
    runner = Runner.of(options, MixedMltd)
    lags, search = choose_order(mixture)
    sample = _sample(mixture, lags, options)
    evidence = evidence_of(sample, lags, runner)
    diagnoses = [
        *options.unused(Scope(lags, tests=True, trials=design.trials)),
        *mixture.diagnoses,
        *short_runs(design.runs, sample.depth),
        *search,
        *doubts.hazards_in(mixture),
        *doubts.of_the_model(sample, lags + options.integration),
        *evidence.diagnoses,
    ]
    return _assemble(sample, lags, evidence, diagnoses, runner)


def _sample(mixture: Mixture, order: int, options: Options) -> MixedSample:
    runs, n, reach = mixture.design.runs, len(mixture.names), order + options.integration
    check_order("order", order, runs, n, rows_needed(mixture), options.integration)
    depth, widest = max(reach, options.own_order or 0), np.bincount(mixture.owner).max()
    at_reach = rows_needed(mixture)(reach)
    check_order("own_order", depth, runs, n, lambda own: at_reach + widest * (own - reach))
    sample = MixedSample(mixture, depth)
    terms = pd.Index(["intercept", *sample.terms.columns])
    if terms.has_duplicates:
        twice = listed(terms[terms.duplicated()])
        raise InputError(
            option("exog") + f" names {twice}, which is also a term of the model. Rename it.",
            kind="exog",
        )
    return sample


def _assemble(
    sample: MixedSample, order: int, evidence: Evidence, diagnoses: list[Diagnosis], runner: Runner
) -> MixedFit:
    mixture, design = sample.mixture, sample.mixture.design
    options = design.options
    selected = evidence.significant(float(options.alpha))
    orders = order * selected
    np.fill_diagonal(orders, max(order, options.own_order or 0))
    terms = distinct_terms(sample)
    equations = [fit_equation(sample, terms, i, orders[i], runner) for i in sample.series]
    solved = tuple(equation.solved for equation in equations)
    table = pd.concat([equation.coefficients for equation in equations], ignore_index=True)
    short = unfinished([*sample.certificates, *(each.solution.certificate for each in solved)])
    stated = {"test": "robust", "labels": tuple(mixture.categories), "exog": tuple(design.levels)}
    return MixedFit(
        model="mixed model",
        names=mixture.names,
        order=order,
        rows=len(sample.rows),
        settings=options.settings() | stated,
        placebo=evidence.placebo,
        categories=mixture.categories,
        alpha=float(options.alpha),
        _internals=Internals(
            edges=evidence.edges(mixture.names, selected, orders),
            diagnoses=options.offered([*diagnoses, *short]),
            solved=solved,
            path=None,
            last_rows=_last_rows(mixture, int(orders.max())),
            times=times_of(design.recording),
        ),
        _coefficients=with_categories(table, mixture.categories),
        _exog_levels=design.levels,
        _next_terms=mixture.next_terms(),
    )


def _last_rows(mixture: Mixture, depth: int) -> Floats:
    """The columns before any log or difference, with NaN where a lag may not reach."""
    design = mixture.design
    count, total = depth + bool(design.options.difference), design.borders[-1]
    last = design.recording.table.iloc[-count:, : design.series].to_numpy(dtype=float, copy=True)
    rows = np.arange(total - count, total)
    last[(rows < design.borders[-2]) | np.isin(rows, design.options.outliers)] = np.nan
    return last
