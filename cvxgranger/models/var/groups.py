"""The test of several sources on several targets."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from cvxgranger import hazards
from cvxgranger._base.checks import check_rng, positions
from cvxgranger._base.diagnosis import Diagnosis, messages
from cvxgranger._base.errors import InputError
from cvxgranger._base.options import Criterion, Effects, Options, Overlap, Placebo, Trend
from cvxgranger._base.types import Periods, RowNumbers, Seed, SomeSeries, TrialTerms, Whole
from cvxgranger._base.wording import say
from cvxgranger.hazards import mixing
from cvxgranger.inference.var.granger import f_tests
from cvxgranger.inference.var.groups import Groups
from cvxgranger.inference.var.pair_orders import last_lags
from cvxgranger.inference.var.regressions import Lags, added
from cvxgranger.inference.var.reversal import reversal_test
from cvxgranger.models.evidence import Evidence
from cvxgranger.models.inputs import Exog, design_of
from cvxgranger.models.summary import diagnosis_table
from cvxgranger.models.var import placebo as placebos
from cvxgranger.models.var.assembly import coloured_residuals, whiteness_table
from cvxgranger.models.var.order import check_rows, choose_order, tested_lags
from cvxgranger.models.var.sample import Sample, rows_lost
from cvxgranger.reading.inputs import Data

GroupMethod = Literal["f", "robust", "reversed"]


@dataclass(frozen=True)
class GroupTest:
    """Whether any of `sources` drives any of `targets`.

    `statistic` is the Wald statistic over its `df[0]` restrictions: the F of vars, JMulTi and
    statsmodels. They refer it to F(*df), with the residual degrees of freedom of all equations
    added up, which gives `system_p_value`. `p_value` also holds its level in short records, and is
    the one that another `test` or a placebo's calibration changes.
    """

    sources: tuple[str, ...]
    targets: tuple[str, ...]
    order: int
    strength: float
    statistic: float
    df: tuple[int, int]
    p_value: float
    system_p_value: float
    notes: tuple[str, ...]
    placebo: float | None = None
    _diagnoses: tuple[Diagnosis, ...] = field(default=(), repr=False)

    @property
    def diagnoses(self) -> pd.DataFrame:
        """As a fit's: kind, series, message, handled, rows, remedy."""
        return diagnosis_table(self._diagnoses)


def group_test(
    data: Data,
    sources: Collection[str],
    targets: Collection[str],
    order: Whole | Criterion = "bic",
    *,
    max_order: Whole | None = None,
    own_order: Whole | None = None,
    test: GroupMethod = "f",
    placebo: Placebo = "none",
    integration: int = 0,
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
    rng: Seed = None,
) -> GroupTest:
    """Test whether any of `sources` drives any of `targets`, given all the other series.

    Each is a name or a list of names. The other arguments are those of `fit_var`.
    """
    options = Options.of(group_test, locals())
    design = design_of(data, options)
    names = design.names
    causes, results = positions("sources", sources, names), positions("targets", targets, names)
    if both := [names[k] for k in causes if k in results]:
        raise InputError(
            say("Series {series} [is|are] in both sources and targets. Keep [it|each] in one."),
            series=both,
        )

    chosen, search = choose_order(design)
    lags = tested_lags(options, max(chosen, 1) if search else chosen)  # no search may hide an edge
    check_rows(
        design, lags, spare=len(results) + 1 + (len(results) - 1) * (lags.depth - lags.controlled)
    )
    sample = Sample.of(design, lags.depth)
    diagnoses = [*rows_lost(design, lags.depth), *search, *sample.check()]
    groups = Groups(causes, results, lags)
    wald = groups.wald(sample.factor)
    one = np.ones((1, 1))
    evidence = Evidence(one * wald.strength, one * wald.statistic, one * wald.p_value)
    if lags.tested:
        evidence = _by_test(sample, groups, evidence)
        diagnoses += [*evidence.diagnoses, *_doubts(sample, lags)]
    unused = options.unused(sample.scope(lags.controlled, tests=lags.tested > 0))
    offered = options.offered([*unused, *diagnoses])
    return GroupTest(
        sources=tuple(names[k] for k in causes),
        targets=tuple(names[k] for k in results),
        order=lags.tested,
        strength=wald.strength,
        statistic=wald.statistic,
        df=wald.df,
        p_value=float(evidence.p_value.item()),
        system_p_value=wald.system_p_value,
        notes=messages(offered),
        placebo=evidence.placebo,
        _diagnoses=offered,
    )


def _by_test(sample: Sample, groups: Groups, evidence: Evidence) -> Evidence:
    """The classical test's evidence, with the p-value that the options ask for."""
    factor, blocks, options = sample.factor, sample.columns.blocks, sample.design.options
    if options.test == "robust":
        evidence = replace(
            evidence, p_value=np.full((1, 1), groups.robust_p_value(factor, blocks()))
        )
    if options.placebo != "none":
        part = placebos.affordable(sample)
        shifts = placebos.shifts_for(part, 1, check_rng(options.rng))
        of_placebo = groups.placebo_p_values(
            part.factor, np.vstack(list(part.columns.blocks())), shifts
        )
        restrictions = len(groups.sources) * len(groups.targets) * groups.lags.tested
        evidence = evidence.checked_by(of_placebo[:, None, None], restrictions, options.placebo)
    if options.test != "reversed":
        return evidence
    _, survives = reversal_test(factor, blocks(), groups.net)
    return replace(evidence, p_value=np.maximum(survives, evidence.p_value))


def _doubts(sample: Sample, lags: Lags) -> list[Diagnosis]:
    """Those that a fit of the same model would have."""
    design, factor = sample.design, sample.factor
    doubts = hazards.of_a_var(design)
    if factor.residual_df > 0:
        A = factor.coefficients()
        doubts += list(coloured_residuals(sample, whiteness_table(sample, A, last_lags(A)), doubts))
        doubts += mixing.check(design, factor, lags, f_tests(*added(factor, lags)).p_value)
    return doubts
