"""Choose the order and the remedies for categorical series."""

from dataclasses import replace
from typing import Any

import numpy as np

from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger.data.recording import Recording
from cvxgranger.data.runs import count_rows, largest_order
from cvxgranger.data.states import as_states
from cvxgranger.inference.assumptions.lags import missed_lags
from cvxgranger.models.categorical.controlled import Predictor
from cvxgranger.models.categorical.evidence import predictors_of, screened, unshrunk_all
from cvxgranger.models.categorical.fitting import fit_mtd
from cvxgranger.models.categorical.remedies import Remedies, split_off
from cvxgranger.models.categorical.sample import Sample
from cvxgranger.models.categorical.signs import Signs
from cvxgranger.models.fit import workings_of
from cvxgranger.models.var.hazards import Hazard
from cvxgranger.models.var.settings import Exog
from cvxgranger.network.call import Call
from cvxgranger.network.remedies import remedy_note
from cvxgranger.programs import Mtd
from cvxgranger.solving.runner import Runner

_PASSES = 5
_FARTHEST_EDGE = 8
_FARTHEST_OWN = 15
_ROWS_A_CONTROL = 10


def categorical_call(
    recording: Recording, exog: Exog, n_jobs: int | None
) -> tuple[Call, list[Diagnosis]]:
    recording, regressors = split_off(recording, exog)
    runner = Runner(Mtd, "fast", 1e-6, n_jobs, False)
    sample = Sample(recording, as_states(recording), regressors, 1, Remedies())
    predictors = _predictors(sample, runner)
    diagnoses: dict[str, Diagnosis] = {}
    for _ in range(_PASSES):
        hazards, signs = screened(sample, predictors, runner, eager=True)
        if cures := [(each, cure) for each in hazards if (cure := _affordable(each, sample))]:
            for hazard, cure in cures:
                sample = replace(sample, remedies=replace(sample.remedies, **cure))
                diagnoses[hazard.kind] = remedy_note(hazard._replace(remedy=cure))
        elif (order := _needed_order(sample, predictors, signs)) > sample.order:
            sample = replace(sample, order=order)
            predictors = _predictors(sample, runner)
            message = f"The order was raised to {order}, or it would hide an edge."
            diagnoses["order"] = note("order", message)
        else:
            break
    arguments = {"order": sample.order, **sample.remedies.given}
    arguments |= {"test": "robust", "placebo": "calibrate", "zeros": "test"}
    return Call(fit_mtd, arguments), list(diagnoses.values())


def _predictors(sample: Sample, runner: Runner) -> dict[int, Predictor]:
    fit = fit_mtd(
        sample.recording,
        sample.order,
        refit=False,
        test="none",
        n_jobs=runner.n_jobs,
        progress=False,
    )
    models = unshrunk_all(dict(enumerate(workings_of(fit).solved)), runner)
    return predictors_of(sample, models)


def _deepest(sample: Sample) -> int:
    """The most lags that leave three rows in five, and enough for each of a series' indicators."""
    runs, width = sample.states.runs, max(sample.states.sizes) - 1
    least = 0.6 * count_rows(runs, 1)
    return largest_order(runs, lambda lags: max(least, _ROWS_A_CONTROL * width * lags))


def _affordable(hazard: Hazard, sample: Sample) -> dict[str, Any]:
    """What is new in a hazard's remedy, as far as the rows allow it. The test is robust in any case."""
    cure = {name: value for name, value in hazard.remedy.items() if name not in ("test", "placebo")}
    if "own_order" in cure:
        cure["own_order"] = min(cure["own_order"], _deepest(sample), _FARTHEST_OWN)
        if cure["own_order"] <= sample.depth:
            return {}
    tried = replace(sample, remedies=replace(sample.remedies, **cure))
    is_new = tried.remedies != sample.remedies
    return cure if is_new and tried.free_rows - tried.fixed.shape[1] > len(tried.rows) / 3 else {}


def _needed_order(sample: Sample, predictors: dict[int, Predictor], signs: list[Signs]) -> int:
    """The last lag at which two series' errors are plainly tied, and the model has no edge."""
    if not signs or (sample.is_within_trials and sample.is_short):
        return sample.order
    errors = np.hstack([each.errors for each in signs])
    series = np.repeat(range(len(signs)), [each.errors.shape[1] for each in signs])
    run = np.searchsorted(sample.states.runs[:, 1], sample.rows[: len(errors)], side="right")
    lags = missed_lags(errors, run, sample.order + 1, min(_deepest(sample), _FARTHEST_EDGE))
    known = np.eye(len(signs), dtype=bool)
    for target, predictor in predictors.items():
        known[target, predictor.sources] = True
    return int(np.max(lags * ~known[np.ix_(series, series)], initial=sample.order))
