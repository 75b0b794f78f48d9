"""Run the test that a categorical fit was asked for, check it by placebo, and look for hazards."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cvxgranger import hazards
from cvxgranger._base.checks import check_rng
from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.options import Options
from cvxgranger._base.types import Bools, Floats
from cvxgranger.data.indicators import CategoricalDesign
from cvxgranger.hazards import unit_means
from cvxgranger.inference.categorical.controlled import Variance, can_cluster
from cvxgranger.inference.categorical.score import Score
from cvxgranger.inference.categorical.tester import Predictor, Tester, bias_correction
from cvxgranger.inference.panel import bias_would_show
from cvxgranger.models.categorical.merged import (
    doubts_on_pairs,
    predictors_of,
    refit_all,
    score_evidence,
    thin_pairs,
)
from cvxgranger.models.evidence import Evidence, placebo_shifts
from cvxgranger.solving.runner import Runner, Solved

_FEWEST_SHIFTS = 19  # for a rank among them to reach 5%


def evidence_of(
    design: CategoricalDesign, penalised: Mapping[int, Solved], runner: Runner
) -> Evidence:
    """The tests of all edges, with the doubts about them."""
    names, options = design.states.names, design.options
    if options.test == "none" or len(names) == 1:
        return Evidence.untested(len(names))
    models = refit_all(penalised, runner)
    predictors = predictors_of(design, models)
    if options.test == "score" and not design.has_remedies:
        evidence = score_evidence(names, models, runner)
    else:
        evidence = _row_by_row(design, predictors, runner)

    def look(tried: Options) -> hazards.Screen:
        return hazards.in_categories(replace(design, options=tried), predictors, runner)

    doubts = hazards.with_whole_remedies(look(options), look)
    return replace(
        evidence, correction=options.correction, diagnoses=[*doubts, *evidence.diagnoses]
    )


def _row_by_row(
    design: CategoricalDesign, predictors: Mapping[int, Predictor], runner: Runner
) -> Evidence:
    states, options, n = design.states, design.options, len(design.states.names)
    variance: Variance = "blended" if options.test == "robust" else "model"
    if options.trial_effects or options.test == "clustered":
        variance = "clustered"
    correction = bias_correction(design) if options.trial_effects else None
    thin = thin_pairs(states.codes[design.rows], states.sizes)
    shifts = np.zeros(0, dtype=int)
    if options.placebo != "none":
        pairs = len(predictors) * (n - 1)
        pairs = max(pairs // 4, 1) if thin.any() else pairs
        shifts = placebo_shifts(design.trial, pairs, check_rng(options.rng))
    tester = Tester(design, predictors, variance, correction, shifts)
    by_target = runner.map(tester, list(predictors), "tests", threads=True)

    scores: dict[tuple[int, int], Score] = {}
    statistic, p_value = np.full((2, n, n), np.nan)
    of_placebo = np.full((len(shifts), n, n), np.nan)
    for i, tested in zip(predictors, by_target, strict=True):
        of_placebo[:, i] = tested.placebo
        for j, score in tested.scores.items():
            scores[i, j], statistic[i, j], p_value[i, j] = score, score.statistic, score.p_value
    evidence = replace(Evidence.untested(n), statistic=statistic, p_value=p_value).saying(
        *doubts_on_pairs(states.names, states.sizes, scores, thin & (variance == "model")),
        *_on_trials(design, variance, corrected=correction is not None),
    )
    if not np.isfinite(of_placebo).any():
        return evidence
    return _checked(design, evidence, of_placebo, thin & (variance != "model"))


def _checked(
    design: CategoricalDesign, evidence: Evidence, of_placebo: Floats, thin: Bools
) -> Evidence:
    """In a thin table the robust test errs far on the safe side. A rank among its placebos does not."""
    if design.options.placebo == "calibrate" and len(of_placebo) >= _FEWEST_SHIFTS:

        def ranked(p: Floats, itself: int) -> Floats:
            rank = (np.sum(of_placebo <= p, axis=0) + itself) / (len(of_placebo) + itself)
            return np.where(thin, np.minimum(p, rank), p)

        evidence = replace(evidence, p_value=ranked(evidence.p_value, 1))
        of_placebo = np.array([ranked(each, 0) for each in of_placebo])
    typical_df = max(np.median(design.states.sizes) - 1, 1) ** 2 * design.order
    return evidence.checked_by(of_placebo, round(typical_df), design.options.placebo)


def _on_trials(design: CategoricalDesign, variance: Variance, corrected: bool) -> list[Diagnosis]:
    trials, sizes, diagnoses = design.trials, sorted(design.states.sizes), []
    largest = (sizes[-1] - 1) * (sizes[-2] - 1) * design.order
    if variance == "clustered" and not can_cluster(trials, largest):
        message = (
            f"{trials} trials are too few to sum the scores of large tables by trial, so those edges "
            "got the robust test."
        )
        diagnoses.append(note("few trials", message))
    if design.options.trial_effects and not corrected and bias_would_show(trials, len(design.rows)):
        diagnoses.append(unit_means.uncorrected_bias())
    return diagnoses
