"""Gather what the steps of a recipe found into a VarFit."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from cvxgranger import hazards
from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger._base.options import Options, Scope
from cvxgranger._base.types import Floats, Ints
from cvxgranger.data.recording import calendar_of, positions_of, times_of
from cvxgranger.data.runs import trial_phases
from cvxgranger.hazards import autocorrelation
from cvxgranger.inference.assumptions import whiteness
from cvxgranger.inference.var.estimates import in_data_units
from cvxgranger.models.internals import Internals, unfinished
from cvxgranger.models.var.forecasting import Origin, last_stamps
from cvxgranger.models.var.kept_rows import KeptRows
from cvxgranger.models.var.result import VarFit, VarInternals
from cvxgranger.models.var.sample import Sample, rows_lost
from cvxgranger.models.var.stability import doubts_on_stability
from cvxgranger.models.var.steps import Found
from cvxgranger.solving.runner import Runner


def assemble(
    model: str, sample: Sample, found: Found, options: Options, scope: Scope, runner: Runner
) -> VarFit:
    design, factor = sample.design, sample.factor
    _, tuning, evidence, selected, estimate, stable = found
    estimates = in_data_units(stable.A, factor, design.scaling)
    tests = whiteness_table(sample, stable.A, estimates.orders)
    in_data = hazards.of_a_var(design, runner)
    on_sample = found.on_sample
    if any(each.kind == "filtering" for each in in_data):  # a filter's lags never stop helping
        on_sample = [each.without_remedy() if each.kind == "order" else each for each in on_sample]
    diagnoses = [
        *options.unused(scope),
        *rows_lost(design, factor.order),
        *on_sample,
        *tuning.diagnoses,
        *in_data,
        *evidence.diagnoses,
        *stable.diagnoses,
        *doubts_on_stability(sample, estimate, stable, in_data),
        *coloured_residuals(sample, tests, in_data),
        *unfinished(solved.solution.certificate for solved in stable.solved),
    ]
    last_trial = design.values[design.borders[-2] :, : design.series]
    last_rows = last_trial[max(len(last_trial) - factor.order, 0) :]
    return VarFit(
        model=model,
        names=design.names,
        order=factor.order,
        rows=factor.rows,
        placebo=evidence.placebo,
        settings=options.settings(),
        coefs=estimates.coefs,
        intercept=estimates.intercept,
        slope=estimates.slope,
        exog_names=design.exog_names,
        exog_coefs=estimates.exog_coefs,
        noise_cov=estimates.noise_cov,
        spectral_radius=stable.radius,
        orders=estimates.orders,
        alpha=tuning.alpha,
        lam=tuning.lam,
        rate=design.recording.rate,
        _internals=Internals(
            edges=evidence.edges(design.names, selected, estimates.orders),
            diagnoses=options.offered(diagnoses),
            solved=tuple(stable.solved),
            path=tuning.path,
            last_rows=np.array(last_rows, dtype=float),
            times=times_of(design.recording),
        ),
        _var=VarInternals(
            factor,
            design.scaling,
            tests,
            len(last_trial),
            stable.least_squares,
            _origin(sample, stable.A),
            KeptRows.of(design),
            positions_of(design.recording, design.names),
        ),
    )


def coloured_residuals(
    sample: Sample, tests: pd.DataFrame, known: Sequence[Diagnosis]
) -> Iterator[Diagnosis]:
    if not sample.is_short_panel:  # taking out a short trial's mean colours its residuals
        yield from autocorrelation.in_residuals(
            tests, sample.factor.order, sample.design.options, known
        )


def _origin(sample: Sample, A: Floats) -> Origin:
    design, recording = sample.design, sample.design.recording
    count = min(sample.factor.order + 1, recording.lengths[-1])
    table = recording.table.iloc[len(recording.table) - count :][list(design.names)]
    last_values = table.apply(pd.to_numeric).to_numpy(dtype=float, na_value=np.nan)
    rows = np.arange(len(recording.table) - count, len(recording.table))
    last_values = np.where(np.isin(rows, design.options.outliers)[:, None], np.nan, last_values)
    origin = Origin(design.levels, last_values, last_stamps(recording), int(design.borders[-2]))
    season, calendar = design.options.season, calendar_of(recording)
    if season and calendar and "season" not in design.options.by_trial:
        staggered = (trial_phases(recording) % season).any()
        origin = origin._replace(calendar_start=calendar.starts[-1] if staggered else None)
    if (means := sample.columns.means) is None or (groups := sample.columns.groups) is None:
        return origin
    to_effect = sample.factor.residual_map(A).T * design.scaling.scale[: design.series]
    if design.options.effects != "position":
        has_last = len(groups.ranks) == len(recording.lengths)
        known = has_last and groups.ranks[-1] == groups.shapes.shape[1]
        effect = means.by_trial[-1] @ to_effect
        origin = origin._replace(trial_effect=effect if known else effect * np.nan)
    if groups.has_positions:
        starts = design.starts
        shared = groups.along_a_trial(means, 0 if starts is None else starts[-1])
        origin = origin._replace(position_effects=shared @ to_effect, by_date=starts is not None)
    return origin


def whiteness_table(sample: Sample, A: Floats, orders: Ints) -> pd.DataFrame:
    """The tests of each series' residuals under A, and then of all of them."""
    lags = max(min(int(orders.max()) + 10, len(sample.rows) // 4), 1)
    sums, counts = whiteness.lagged_products(sample.residuals(A), lags)
    statistic, df, p_value = whiteness.whiteness(sums, counts, orders)
    columns = {"lags": lags, "statistic": statistic, "df": df, "p_value": p_value}
    return pd.DataFrame({"series": [*sample.design.names, "(all)"], **columns})
