"""The test of several sources on several targets."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Literal, get_args

import numpy as np
import pandas as pd

from cvxgranger._base.checks import check_choice, check_rng, positions
from cvxgranger._base.diagnosis import Diagnosis, messages
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Seed, Whole
from cvxgranger._base.wording import about
from cvxgranger.data.adjustments import Adjustments, Overlap, Periods, Rows, Some, Terms
from cvxgranger.data.design import Trend
from cvxgranger.data.effects import Effects
from cvxgranger.inference.var.granger import f_tests
from cvxgranger.inference.var.groups import Groups
from cvxgranger.inference.var.order import Criterion
from cvxgranger.inference.var.pair_orders import last_lags
from cvxgranger.inference.var.regressions import Lags, added
from cvxgranger.inference.var.reversal import reversal_test
from cvxgranger.models.summary import diagnosis_table
from cvxgranger.models.var import assumptions
from cvxgranger.models.var import placebo as placebos
from cvxgranger.models.var.mixing import mixing
from cvxgranger.models.var.order import check_rows, choose_order
from cvxgranger.models.var.sample import Sample, design_of, rows_lost
from cvxgranger.models.var.settings import Exog, Placebo, TestSettings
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
        """As a fit's: kind, series, message, handled."""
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
    steps: Rows = (),
    outliers: Rows = (),
    effects: Effects = "none",
    by_trial: Terms = (),
    overlap: Overlap = "keep",
    log: Some = False,
    difference: Some = False,
    rng: Seed = None,
) -> GroupTest:
    """Test whether any of `sources` drives any of `targets`, given all the other series.

    Each is a name or a list of names. The other arguments are those of `fit_var`.
    """
    check_choice("test", test, get_args(GroupMethod))
    settings = TestSettings(
        test=test, placebo=placebo, integration=integration, own_order=own_order
    )
    adjustments = Adjustments.checked(
        season, season_drift, cycles, steps, outliers, effects, by_trial, overlap, log, difference
    )
    design = design_of(data, trend, exog, adjustments)
    names = design.names
    causes, results = positions("sources", sources, names), positions("targets", targets, names)
    if both := [names[k] for k in causes if k in results]:
        raise InputError(
            about(both, "Series {} [is|are] in both sources and targets. Keep [it|each] in one.")
        )

    chosen, search = choose_order(design, order, max_order)
    lags = settings.lags(max(chosen, 1) if search else chosen)  # no search may hide an edge
    check_rows(
        design, lags, spare=len(results) + 1 + (len(results) - 1) * (lags.depth - lags.controlled)
    )
    sample = Sample.of(design, lags.depth)
    diagnoses = [*rows_lost(design, lags.depth), *search, *sample.check()]
    groups = Groups(causes, results, lags)
    wald = groups.wald(sample.factor)
    checked = placebos.Checked(np.array(wald.p_value), None, [])
    if lags.tested:
        checked = _by_test(sample, groups, wald.p_value, settings, check_rng(rng))
        diagnoses += [*checked.diagnoses, *_doubts(sample, lags, settings)]
    return GroupTest(
        sources=tuple(names[k] for k in causes),
        targets=tuple(names[k] for k in results),
        order=lags.tested,
        strength=wald.strength,
        statistic=wald.statistic,
        df=wald.df,
        p_value=float(checked.p_value.item()),
        system_p_value=wald.system_p_value,
        notes=messages(diagnoses),
        placebo=checked.share,
        _diagnoses=tuple(diagnoses),
    )


def _by_test(
    sample: Sample,
    groups: Groups,
    classical: float,
    settings: TestSettings,
    rng: np.random.Generator,
) -> placebos.Checked:
    factor, blocks = sample.factor, sample.columns.blocks
    p_value = groups.robust_p_value(factor, blocks()) if settings.test == "robust" else classical
    checked = placebos.Checked(np.full((1, 1), p_value), None, [])
    if settings.placebo != "none":
        part = placebos.affordable(sample)
        design, shifts = np.vstack(list(part.columns.blocks())), placebos.shifts_for(part, 1, rng)
        of_placebo = groups.placebo_p_values(part.factor, design, shifts)[:, None, None]
        restrictions = len(groups.sources) * len(groups.targets) * groups.lags.tested
        checked = placebos.checked(checked.p_value, of_placebo, restrictions, settings.placebo)
    if settings.test != "reversed":
        return checked
    _, survives = reversal_test(factor, blocks(), groups.net)
    return checked._replace(p_value=np.maximum(survives, checked.p_value))


def _doubts(sample: Sample, lags: Lags, settings: TestSettings) -> list[Diagnosis]:
    """Those that a fit of the same model would have."""
    factor = sample.factor
    doubts = assumptions.hazards(sample.design, settings)
    if factor.residual_df > 0:
        A = factor.coefficients()
        whiteness = assumptions.whiteness_table(sample, A, last_lags(A))
        doubts += assumptions.autocorrelation(whiteness, sample, settings, doubts)
        doubts += mixing(
            sample, lags, f_tests(*added(factor, lags)).p_value, settings.test == "reversed"
        )
    return doubts
