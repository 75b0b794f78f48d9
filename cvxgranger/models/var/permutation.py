"""The permutation test of a VAR: which rows can trade places, and how fine its p-values are."""

from functools import partial
from math import lgamma

import numpy as np

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.memory import check_memory
from cvxgranger._base.types import Floats, Ints
from cvxgranger._base.wording import given, say
from cvxgranger.data.adjustments import PASS_TRIALS
from cvxgranger.data.design import Design
from cvxgranger.inference.var.permutation import permutation_p_values
from cvxgranger.models.var.sample import Sample
from cvxgranger.solving.runner import Runner

_TEST = given(test="permutation")
_FEWEST_TRIALS = 5  # 120 orders; with fewer, no p-value can fall much below 0.05


def permute_trials(
    sample: Sample, lags: int, permutations: int, rng: np.random.Generator, runner: Runner
) -> tuple[Floats, list[Diagnosis]]:
    """The p-values [target, source] of each source's first `lags` lags."""
    design, order, n = sample.design, sample.factor.order, sample.factor.series
    if sample.is_short_panel:
        raise InputError(
            _TEST + " cannot allow for the bias of trial effects in so many short trials.",
            advice=say("Use {remedy} or {}.", given(test="robust")),
            remedy={"test": "f"},
        )
    rows = _exchangeable_rows(design, order)
    trials, length = rows.shape
    check_memory(
        40 * rows.size * design.width(order),
        "The permutation test, which holds the whole design,",
        say("Use {}, or fewer rows.", given(test="f")),
    )
    matrix = np.vstack(list(design.columns(rows.ravel(), order).blocks())).reshape(
        trials, length, -1
    )
    shuffles = rng.permuted(np.tile(np.arange(trials), (permutations, 1)), axis=1)
    columns = [design.fixed + source + n * np.arange(lags) for source in range(n)]
    test = partial(permutation_p_values, matrix, n, shuffles=shuffles)
    p_value = np.transpose(runner.map(test, columns, "permutations", threads=True))

    diagnoses = []
    if rows.size < len(sample.rows):
        message = (
            f"The permutation test used the first {length + order} rows of the {trials} longest "
            f"trials: {rows.size} of {len(sample.rows)} usable rows."
        )
        diagnoses.append(note("test", message))
    floor = max(1 / (permutations + 1), np.exp(-lgamma(trials + 1)))
    if p_value.min() <= 1.5 * floor and floor * n * (n - 1) > 0.05:
        message = (
            f"No permutation p-value can fall much below {floor:.1g}, which is coarse for "
            f"{n * (n - 1)} corrected tests."
        )
        enough = 20 * n * (n - 1)
        remedy = {"permutations": enough} if lgamma(trials + 1) > np.log(enough) else None
        advice = say("Raise {permutations}, or add trials.")
        diagnoses.append(warning("test", message, advice=advice, remedy=remedy))
    return p_value, diagnoses


def _exchangeable_rows(design: Design, order: int) -> Ints:
    """Rows [trial, time]. Trials trade places only at one length: the one that keeps most rows."""
    runs = design.sorted_runs()
    runs = runs[runs[:, 1] - runs[:, 0] > order]
    if len(runs) < _FEWEST_TRIALS:
        raise InputError(
            _TEST + f" shuffles trials, and needs at least {_FEWEST_TRIALS}, not {len(runs)}.",
            advice=say("{}, or use {remedy}.", PASS_TRIALS),
            kind="few trials",
            remedy={"test": "f"},
        )
    lengths = runs[:, 1] - runs[:, 0] - order
    kept = lengths * np.arange(1, len(runs) + 1)  # if the longest so many are cropped alike
    trials = _FEWEST_TRIALS + int(kept[_FEWEST_TRIALS - 1 :].argmax())
    rows = runs[:trials, :1] + order + np.arange(lengths[trials - 1])
    if rows.size <= design.width(order):
        raise InputError(
            _TEST + " needs trials of similar length. Crop or split them.", kind="few rows"
        )
    return rows
