"""Gather what the steps of a recipe found into a VarFit."""

from collections.abc import Sequence

import numpy as np

from cvxgranger._diagnosis import Diagnosis
from cvxgranger._types import Bools
from cvxgranger.inference.var.estimates import in_data_units
from cvxgranger.models.edges import Network
from cvxgranger.models.runner import Runner
from cvxgranger.models.var import assumptions
from cvxgranger.models.var.result import VarFit, VarWorkings
from cvxgranger.models.var.sample import Sample, rows_lost
from cvxgranger.models.var.settings import ClassicalSettings, VarSettings
from cvxgranger.models.var.steps import Evidence, Stable, Tuning
from cvxgranger.models.workings import Workings, unfinished


def assemble(
    sample: Sample,
    on_sample: Sequence[Diagnosis],
    tuning: Tuning,
    evidence: Evidence,
    selected: Bools,
    stable: Stable,
    settings: VarSettings,
    runner: Runner,
) -> VarFit:
    design, factor = sample.design, sample.factor
    estimates = in_data_units(stable.A, factor, design.scaling)
    whiteness = assumptions.whiteness_table(sample, stable.A, estimates.orders)
    integrated = isinstance(settings, ClassicalSettings) and settings.integration > 0
    diagnoses = [
        *rows_lost(design, factor.order),
        *on_sample,
        *tuning.diagnoses,
        *evidence.diagnoses,
        *stable.diagnoses,
        *([] if integrated else assumptions.unit_roots(sample)),
        *assumptions.autocorrelation(whiteness),
        *unfinished(solved.solution.certificate for solved in stable.solved),
    ]
    strength, statistic, p_value = evidence.tests
    network = Network(selected, strength, estimates.orders, statistic, p_value, evidence.q_value)
    last_trial = design.values[design.borders[-2] :, : design.series]
    last_rows = last_trial[max(len(last_trial) - factor.order, 0) :]
    return VarFit(
        model="VAR" if isinstance(settings, ClassicalSettings) else "Sparse VAR",
        names=design.names,
        order=factor.order,
        rows=factor.rows,
        settings=runner.describe(settings),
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
        rate=design.rate,
        _workings=Workings(
            edges=network.table(design.names),
            diagnoses=tuple(dict.fromkeys(diagnoses)),
            solved=tuple(stable.solved),
            path=tuning.path,
            last_rows=np.array(last_rows, dtype=float),
        ),
        _var=VarWorkings(factor, design.scaling, whiteness, len(last_trial), stable.least_squares),
    )
