"""Test every pair of a mixed table, given all the other series, and run the placebo."""

from functools import partial
from typing import NamedTuple

import numpy as np

from cvxgranger._base.diagnosis import Diagnosis, warning
from cvxgranger._base.types import Floats, Ints
from cvxgranger._base.wording import listed
from cvxgranger.data.refusals import refusal
from cvxgranger.inference.mixed.score import Null, extended, new_directions
from cvxgranger.inference.var.placebo import draw_shifts
from cvxgranger.models.mixed.sample import Sample
from cvxgranger.models.mixed.settings import MixedSettings
from cvxgranger.models.var import placebo
from cvxgranger.solving.runner import Runner

_EXACT = 1e-14  # the share of its variance below which a measurement is predicted perfectly


class Evidence(NamedTuple):
    """Matrices [target, source]."""

    strength: Floats
    statistic: Floats
    p_value: Floats
    placebo: float | None
    diagnoses: list[Diagnosis]


class _Column(NamedTuple):
    """One source's tests, by target."""

    misfit: Floats
    statistic: Floats
    p_value: Floats
    of_placebo: Floats  # [target, shift]
    is_redundant: bool


def evidence_of(
    sample: Sample, order: int, settings: MixedSettings, rng: np.random.Generator, runner: Runner
) -> Evidence:
    whole = sample.whole(order + settings.integration, sample.depth)
    _refuse_perfect_prediction(sample, whole)
    shifts = _shifts(sample, rng) if settings.placebo != "none" else np.zeros(0, dtype=int)
    test = partial(_test_source, sample, order, settings.integration, shifts)
    columns = runner.map(test, sample.series, "tests", threads=True)
    misfit, statistic, p_value, of_placebo, redundant = map(np.array, zip(*columns, strict=True))

    strength = np.maximum(misfit - [fit.misfit for fit in whole], 0.0).T
    doubts = _redundancy([sample.mixture.names[j] for j in np.flatnonzero(redundant)])
    if not len(shifts):
        return Evidence(strength, statistic.T, p_value.T, None, doubts)
    checked = placebo.checked(p_value.T, of_placebo.T, order, settings.placebo)
    return Evidence(
        strength, statistic.T, checked.p_value, checked.share, doubts + checked.diagnoses
    )


def _test_source(sample: Sample, order: int, extra: int, shifts: Ints, source: int) -> _Column:
    n, reach = len(sample.series), order + extra
    tested, untested = range(1, order + 1), range(order + 1, reach + 1)
    shared = sample.controls([untested if j == source else range(1, reach + 1) for j in range(n)])
    columns = sample.lags(source, tested)
    # The placebo moves the source's own part, and leaves its season and its wandering behind.
    movable = new_directions(extended(sample.fixed, sample.lags(source, untested)), columns)
    is_redundant = new_directions(shared, columns).shape[1] < max(movable.shape[1], 1)

    found = np.full((n, 3 + len(shifts)), np.nan)
    for target in set(sample.series) - {source}:
        further = sample.lags(target, range(reach + 1, sample.depth + 1))
        null = sample.null(target, extended(shared, further))
        score = null.test(columns)
        found[target, :3] = null.misfit, score.statistic, score.p_value
        found[target, 3:] = [null.test(np.roll(movable, k, axis=0)).p_value for k in shifts]
    return _Column(found[:, 0], found[:, 1], found[:, 2], found[:, 3:], is_redundant)


def _shifts(sample: Sample, rng: np.random.Generator) -> Ints:
    """By whole trials, if they are all of one length."""
    n, T = len(sample.series), len(sample.rows)
    lengths = np.unique(np.unique(sample.mixture.design.trial(sample.rows), return_counts=True)[1])
    return draw_shifts(T, int(lengths[0]) if len(lengths) == 1 else T, n * (n - 1), rng)


def _refuse_perfect_prediction(sample: Sample, whole: list[Null]) -> None:
    mixture = sample.mixture
    for target, fit in enumerate(whole):
        variance = np.var(mixture.present(target, sample.rows))
        if not mixture.is_label(target) and np.exp(fit.misfit) <= max(_EXACT * variance, 1e-299):
            name = mixture.names[target]
            fault = (
                f"Series {name!r} is predicted perfectly, as a row number or a delayed copy would "
                "be, which leaves no noise to test an edge against."
            )
            raise refusal(mixture.design.recording, [name], fault, "Drop it.")


def _redundancy(names: list[str]) -> list[Diagnosis]:
    message = (
        f"The past of {listed(names)} repeats that of other series or a fixed term, wholly or in "
        "part. No test can tell their effects apart, so edges from there may be missed. Leave out "
        "the series that repeats another."
    )
    return [warning("redundancy", message, names)] if names else []
