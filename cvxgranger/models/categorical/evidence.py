"""Choose the test that a categorical fit was asked for, check it by placebo, and word the doubts."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.data.runs import usable_rows
from cvxgranger.data.states import merge, pasts
from cvxgranger.inference.categorical.controlled import Variance, can_cluster
from cvxgranger.inference.categorical.score import Score
from cvxgranger.inference.corrections import adjust_pairs
from cvxgranger.inference.var.placebo import draw_shifts
from cvxgranger.models.categorical.controlled import Predictor, Tester
from cvxgranger.models.categorical.hazards import Judge
from cvxgranger.models.categorical.sample import Sample
from cvxgranger.models.categorical.settings import CategoricalSettings
from cvxgranger.models.categorical.significance import (
    Evidence,
    Unshrunk,
    doubts_on_pairs,
    no_evidence,
    score_evidence,
    thin_pairs,
    unshrunk,
)
from cvxgranger.models.categorical.signs import Signs, signs_of
from cvxgranger.models.var.hazards import Hazard
from cvxgranger.models.var.placebo import Checked, checked
from cvxgranger.programs.categorical import tables_in_use
from cvxgranger.solving.runner import Runner, Solved

_ROWS_SCREENED = 20_000
_FEWEST_ROWS = 20
_FEWEST_SHIFTS = 19  # for a rank among them to reach 5%


def evidence_of(
    sample: Sample,
    penalised: Mapping[int, Solved],
    settings: CategoricalSettings,
    rng: np.random.Generator,
    runner: Runner,
) -> Evidence:
    """The tests of all edges, with the doubts about them."""
    names = sample.states.names
    if settings.test == "none" or len(names) == 1:
        return no_evidence(len(names))
    models = unshrunk_all(penalised, runner)
    predictors = predictors_of(sample, models)
    if settings.test == "score" and not sample.has_remedies:
        evidence = score_evidence(
            names, models, settings, runner
        )  # on merged rows, which is quicker
    else:
        evidence = _controlled_evidence(sample, predictors, settings, rng, runner)
    doubts = [_worded(each, sample, settings) for each in screened(sample, predictors, runner)[0]]
    return evidence._replace(diagnoses=[*doubts, *evidence.diagnoses])


def unshrunk_all(penalised: Mapping[int, Solved], runner: Runner) -> dict[int, Unshrunk]:
    models = runner.map(unshrunk, list(penalised.values()), "refits", threads=True)
    return dict(zip(penalised, models, strict=True))


def predictors_of(sample: Sample, models: Mapping[int, Unshrunk]) -> dict[int, Predictor]:
    rows = usable_rows(sample.states.runs, sample.order)
    context_of = merge(pasts(sample.states.codes, rows, sample.order))[1]
    return {
        target: Predictor(
            rows,
            context_of,
            program.probabilities(x),
            np.flatnonzero(tables_in_use(program, x).reshape(-1, sample.order).any(axis=1)),
        )
        for target, (program, x, _) in models.items()
    }


def _controlled_evidence(
    sample: Sample,
    predictors: Mapping[int, Predictor],
    settings: CategoricalSettings,
    rng: np.random.Generator,
    runner: Runner,
) -> Evidence:
    names, n = sample.states.names, len(sample.states.names)
    variance: Variance = "blended" if settings.test == "robust" else "model"
    if sample.is_within_trials or settings.test == "clustered":
        variance = "clustered"
    correction = sample.correction() if sample.is_within_trials else None
    thin = thin_pairs(sample.states.codes[sample.rows], sample.states.sizes)
    shifts = np.zeros(0, dtype=int)
    if sample.remedies.placebo != "none":
        pairs = len(predictors) * (n - 1)
        shifts = _shifts(sample, max(pairs // 4, 1) if thin.any() else pairs, rng)
    tester = Tester(sample, predictors, variance, correction, shifts)
    by_target = dict(
        zip(predictors, runner.map(tester, list(predictors), "tests", threads=True), strict=True)
    )

    scores: dict[tuple[int, int], Score] = {}
    statistic, p_value = np.full((2, n, n), np.nan)
    of_placebo = np.full((len(shifts), n, n), np.nan)
    for i, tested in by_target.items():
        of_placebo[:, i] = tested.placebo
        for j, score in tested.scores.items():
            scores[i, j], statistic[i, j], p_value[i, j] = score, score.statistic, score.p_value

    result = Checked(p_value, None, [])
    if np.isfinite(of_placebo).any():
        result = _checked(sample, p_value, of_placebo, thin & (variance != "model"))
    diagnoses = [
        *doubts_on_pairs(names, sample.states.sizes, scores, thin & (variance == "model")),
        *_on_trials(sample, variance, corrected=correction is not None),
        *result.diagnoses,
    ]
    q_value = adjust_pairs(result.p_value, settings.correction)
    return Evidence(statistic, result.p_value, q_value, diagnoses, result.share)


def _shifts(sample: Sample, pairs: int, rng: np.random.Generator) -> Ints:
    lengths = np.unique(sample.trial, return_counts=True)[1]
    whole = lengths[0] if (lengths == lengths[0]).all() else len(sample.rows)
    return draw_shifts(len(sample.rows), whole, pairs, rng)


def _cells(sample: Sample) -> float:
    """The degrees of freedom of a typical test."""
    return max(np.median(sample.states.sizes) - 1, 1) ** 2 * sample.order


def _checked(sample: Sample, p_value: Floats, of_placebo: Floats, thin: Bools) -> Checked:
    """In a thin table the robust test errs far on the safe side. A rank among its placebos does not."""
    if sample.remedies.placebo == "calibrate" and len(of_placebo) >= _FEWEST_SHIFTS:

        def ranked(p: Floats, itself: int) -> Floats:
            rank = (np.sum(of_placebo <= p, axis=0) + itself) / (len(of_placebo) + itself)
            return np.where(thin, np.minimum(p, rank), p)

        p_value, of_placebo = ranked(p_value, 1), np.array([ranked(each, 0) for each in of_placebo])
    return checked(p_value, of_placebo, round(_cells(sample)), sample.remedies.placebo)


def _on_trials(sample: Sample, variance: Variance, corrected: bool) -> list[Diagnosis]:
    trials, diagnoses = len(np.unique(sample.trial)), []
    if variance == "clustered":
        sizes = sorted(sample.states.sizes)
        if not can_cluster(trials, (sizes[-1] - 1) * (sizes[-2] - 1) * sample.order):
            message = (
                f"{trials} trials are too few to sum the scores of large tables by trial, so those "
                "edges got the robust test."
            )
            diagnoses.append(note("few trials", message))
    if sample.is_within_trials and not corrected and sample.is_short:
        message = (
            "The trials are too short, or their states too persistent, for the bias of their effects to "
            "be corrected. An edge may be false where its reverse is true. Lower the orders, or use "
            "longer trials."
        )
        diagnoses.append(warning("unit means", message))
    return diagnoses


def screened(
    sample: Sample, predictors: Mapping[int, Predictor], runner: Runner, eager: bool = False
) -> tuple[list[Hazard], list[Signs]]:
    """The hazards that the sample's remedies leave. Of a very long record, only the start is seen."""
    sample = replace(sample, most_rows=_ROWS_SCREENED)
    if len(sample.states.names) < 2 or sample.free_rows < _FEWEST_ROWS + 2 * sample.fixed.shape[1]:
        return [], []
    tester = Tester(sample, predictors, "blended", None, np.zeros(0, dtype=int))
    signs = runner.map(partial(signs_of, tester), list(predictors), "checks", threads=True)
    return Judge(sample, list(predictors), signs, eager).hazards(), signs


def _worded(hazard: Hazard, sample: Sample, settings: CategoricalSettings) -> Diagnosis:
    """A warning, or a note where the settings already answer the hazard."""
    answered, remedies = None, sample.remedies
    if hazard.kind == "rare changes" and (
        settings.test in ("robust", "clustered") or sample.is_within_trials
    ):
        answered = "This test allows for that."
    elif "placebo" in hazard.remedy and remedies.placebo == "calibrate" and remedies.own_order:
        answered = "The placebo's calibration allows for that."
    message = f"{hazard.finding} {answered or hazard.advice}"
    return Diagnosis(hazard.kind, message, hazard.series, handled=answered is not None)
