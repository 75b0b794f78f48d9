"""Test every pair of a mixed table, given all the other series, and run the placebo."""

from functools import partial
from typing import NamedTuple

import numpy as np

from cvxgranger._base.checks import check_rng
from cvxgranger._base.diagnosis import Diagnosis, warning
from cvxgranger._base.types import Floats, Ints
from cvxgranger._base.wording import listed
from cvxgranger.data.refusals import degenerate
from cvxgranger.inference.mixed.score import Null, extended, new_directions
from cvxgranger.models.evidence import Evidence, placebo_shifts
from cvxgranger.models.mixed.sample import MixedSample
from cvxgranger.solving.runner import Runner

_EXACT = 1e-14  # the share of its variance below which a measurement is predicted perfectly


class _Column(NamedTuple):
    """One source's tests, by target."""

    misfit: Floats
    statistic: Floats
    p_value: Floats
    of_placebo: Floats  # [target, shift]
    is_redundant: bool


def evidence_of(sample: MixedSample, order: int, runner: Runner) -> Evidence:
    options, n = sample.mixture.design.options, len(sample.series)
    whole = sample.whole(order + options.integration, sample.depth)
    _refuse_perfect_prediction(sample, whole)
    shifts = np.zeros(0, dtype=int)
    if options.placebo != "none":
        shifts = placebo_shifts(sample.trial, n * (n - 1), check_rng(options.rng))
    test = partial(_test_source, sample, order, options.integration, shifts)
    columns = runner.map(test, sample.series, "tests", threads=True)
    misfit, statistic, p_value, of_placebo, redundant = map(np.array, zip(*columns, strict=True))

    strength = np.maximum(misfit - [fit.misfit for fit in whole], 0.0).T
    doubts = _redundancy([sample.mixture.names[j] for j in np.flatnonzero(redundant)])
    evidence = Evidence(
        strength, statistic.T, p_value.T, correction=options.correction, diagnoses=doubts
    )
    return evidence.checked_by(of_placebo.T, order, options.placebo) if len(shifts) else evidence


def _test_source(sample: MixedSample, order: int, extra: int, shifts: Ints, source: int) -> _Column:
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


def _refuse_perfect_prediction(sample: MixedSample, whole: list[Null]) -> None:
    mixture = sample.mixture
    for target, fit in enumerate(whole):
        variance = np.var(mixture.present(target, sample.rows))
        if not mixture.is_label(target) and np.exp(fit.misfit) <= max(_EXACT * variance, 1e-299):
            name = mixture.names[target]
            fault = (
                f"Series {name!r} is predicted perfectly, as a row number or a delayed copy would "
                "be, which leaves no noise to test an edge against."
            )
            raise degenerate(mixture.design.recording, [name], fault)


def _redundancy(names: list[str]) -> list[Diagnosis]:
    message = (
        f"The past of {listed(names)} repeats that of other series or a fixed term, wholly or in "
        "part. No test can tell their effects apart, so edges from there may be missed. Leave out "
        "the series that repeats another."
    )
    return [warning("redundancy", message, names)] if names else []
