"""Gather what the steps of a recipe found into a VarFit."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger._base.types import Floats
from cvxgranger.data.recording import calendar_of, positions_of, times_of
from cvxgranger.data.runs import trial_phases
from cvxgranger.inference.var.estimates import in_data_units
from cvxgranger.models.edges import Network
from cvxgranger.models.var import assumptions
from cvxgranger.models.var.forecasting import Origin, last_stamps
from cvxgranger.models.var.kept_rows import KeptRows
from cvxgranger.models.var.result import VarFit, VarWorkings
from cvxgranger.models.var.sample import Sample, rows_lost
from cvxgranger.models.var.settings import ClassicalSettings, VarSettings
from cvxgranger.models.var.steps import Found
from cvxgranger.models.workings import Workings, unfinished
from cvxgranger.solving.runner import Runner


def assemble(sample: Sample, found: Found, settings: VarSettings, runner: Runner) -> VarFit:
    design, factor = sample.design, sample.factor
    _, tuning, evidence, selected, _, stable = found
    estimates = in_data_units(stable.A, factor, design.scaling)
    whiteness = assumptions.whiteness_table(sample, stable.A, estimates.orders)
    hazards = assumptions.hazards(design, settings, runner)
    diagnoses = [
        *rows_lost(design, factor.order),
        *found.on_sample,
        *tuning.diagnoses,
        *hazards,
        *evidence.diagnoses,
        *(_expected(each, settings) for each in stable.diagnoses),
        *assumptions.doubts_on_bound(sample, found.estimate, stable, settings, hazards),
        *assumptions.autocorrelation(whiteness, sample, settings, hazards),
        *unfinished(solved.solution.certificate for solved in stable.solved),
    ]
    strength, statistic, p_value, _ = evidence.tests
    network = Network(selected, strength, estimates.orders, statistic, p_value, evidence.q_value)
    last_trial = design.values[design.borders[-2] :, : design.series]
    last_rows = last_trial[max(len(last_trial) - factor.order, 0) :]
    return VarFit(
        model="VAR" if isinstance(settings, ClassicalSettings) else "Sparse VAR",
        names=design.names,
        order=factor.order,
        rows=factor.rows,
        placebo=evidence.placebo,
        settings=runner.describe(settings) | asdict(design.adjustments),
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
        _workings=Workings(
            edges=network.table(design.names),
            diagnoses=tuple(dict.fromkeys(diagnoses)),
            solved=tuple(stable.solved),
            path=tuning.path,
            last_rows=np.array(last_rows, dtype=float),
            times=times_of(design.recording),
        ),
        _var=VarWorkings(
            factor,
            design.scaling,
            whiteness,
            len(last_trial),
            stable.least_squares,
            _origin(sample, stable.A),
            KeptRows.of(design),
            positions_of(design.recording, design.names),
        ),
    )


def _expected(diagnosis: Diagnosis, settings: VarSettings) -> Diagnosis:
    """Series that are taken as integrated need no stable model."""
    if diagnosis.kind == "stability" and settings.integration and not diagnosis.handled:
        return replace(
            diagnosis,
            advice="",
            finding=f"{diagnosis.message} That suits integrated series.",
            handled=True,
        )
    return diagnosis


def _origin(sample: Sample, A: Floats) -> Origin:
    design, recording = sample.design, sample.design.recording
    count = min(sample.factor.order + 1, recording.lengths[-1])
    table = recording.table.iloc[len(recording.table) - count :][list(design.names)]
    last_values = table.apply(pd.to_numeric).to_numpy(dtype=float, na_value=np.nan)
    rows = np.arange(len(recording.table) - count, len(recording.table))
    last_values = np.where(np.isin(rows, design.adjustments.outliers)[:, None], np.nan, last_values)
    origin = Origin(design.levels, last_values, last_stamps(recording), int(design.borders[-2]))
    season, calendar = design.adjustments.season, calendar_of(recording)
    if season and calendar and "season" not in design.adjustments.by_trial:
        staggered = (trial_phases(recording) % season).any()
        origin = origin._replace(calendar_start=calendar.starts[-1] if staggered else None)
    if (means := sample.columns.means) is None or (groups := sample.columns.groups) is None:
        return origin
    to_effect = sample.factor.residual_map(A).T * design.scaling.scale[: design.series]
    if design.adjustments.effects != "position":
        has_last = len(groups.ranks) == len(recording.lengths)
        known = has_last and groups.ranks[-1] == groups.shapes.shape[1]
        effect = means.by_trial[-1] @ to_effect
        origin = origin._replace(trial_effect=effect if known else effect * np.nan)
    if groups.has_positions:
        starts = design.starts
        shared = groups.along_a_trial(means, 0 if starts is None else starts[-1])
        origin = origin._replace(position_effects=shared @ to_effect, by_date=starts is not None)
    return origin
