"""A course in time that all trials share: an evoked response, or the waves of a survey.

A series that responds early seems to drive one that responds late.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from cvxgranger._base.checks import named
from cvxgranger._base.diagnosis import Diagnosis, warning
from cvxgranger._base.types import Bools, Floats
from cvxgranger._base.wording import say
from cvxgranger.data.design import Design
from cvxgranger.data.effects import sum_by
from cvxgranger.hazards import season
from cvxgranger.hazards._categories import LONG, CategoryScreen, Target, either_of
from cvxgranger.hazards._measurements import Block, MeasurementScreen

_FEWEST_TRIALS, _MANY_TRIALS = 5, 10


def p_values(block: Block) -> Floats:
    """A response may fill the epoch or a moment of it, so both are looked for."""
    screen, own = block.screen, block.own
    if screen.trials < 3:
        return block.nothing
    counts = np.bincount(screen.clock)
    sums = np.array([np.bincount(screen.clock, residual) for residual in own.residuals])
    width = min(5, len(counts))
    smooth = np.array([np.convolve(each, np.ones(width), "valid") for each in sums])
    z = np.abs(smooth) / np.sqrt(np.maximum(np.convolve(counts, np.ones(width), "valid"), 1))
    largest = z.max(axis=1) * np.sqrt(own.df)
    at_a_moment = 2 * special.ndtr(-0.9 * largest) * z.shape[1]
    p_value = 2 * np.minimum(own.group_means(screen.clock), at_a_moment)
    # A season costs fewer rows than an effect for each date, so it is remedied first.
    is_seasonal = (season.p_values(block) < 1e-4).any()
    if (dates := screen.design.dates(screen.rows)) is not None and not is_seasonal:
        p_value = 2 * np.minimum(p_value, own.group_means(dates))
    return p_value


def responding(screen: MeasurementScreen) -> Bools:
    return screen.of(p_values) < screen.level


def check(screen: MeasurementScreen) -> Iterator[Diagnosis]:
    return screen.found(
        "evoked response",
        responding(screen),
        say("The trials of {series} share an evoked response or a course in time."),
        allowed_for=_by_permutation(screen),
        effects="position",
    )


def _by_permutation(screen: MeasurementScreen) -> str:
    return "The permutation test allows for that." * (screen.options.test == "permutation")


def p_values_of_sizes(block: Block) -> Floats:
    """Whether trials differ in how much they have of the response that position effects took."""
    screen, values, p_values = block.screen, block.standard.T, block.nothing.copy()
    if not screen.options.position_effects or screen.trials < _MANY_TRIALS:
        return p_values
    counts = np.maximum(np.bincount(screen.clock), 1)[:, None]
    response = (sum_by(screen.clock, len(counts), values) / counts)[screen.clock]
    response -= response.mean(axis=0)
    for k in np.flatnonzero(response.var(axis=0) > 5 / screen.trials * values.var(axis=0)):
        p_values[k] = block.own.alone(int(k)).response_in_each_part(screen.trial, response[:, k])
    return p_values


def of_changing_size(screen: MeasurementScreen) -> Iterator[Diagnosis]:
    resized = screen.of(p_values_of_sizes) < screen.level
    if resized.sum() >= 2 and not responding(screen).any():
        yield from screen.found(
            "evoked response",
            resized,
            say("The evoked response of {series} differs in size between the trials."),
            "Where series share that size, it makes false edges. Fit rows outside the response.",
            allowed_for=_by_permutation(screen),
        )


def in_windows(design: Design) -> Iterator[Diagnosis]:
    """Taking out the mean response leaves what varies in it, which swells the trials' spread there."""
    lengths = np.diff(design.borders)
    rows = design.borders[:-1, None] + np.arange(max(lengths.min(), 2))
    trials = design.values[np.minimum(rows, len(design.values) - 1), : design.series]
    trials = trials[np.isfinite(trials).all(axis=(1, 2))]
    if len(trials) < _FEWEST_TRIALS:
        return
    trials = trials - np.median(trials, axis=1, keepdims=True)
    squared_mean, spread = trials.mean(axis=0) ** 2, trials.var(axis=0)  # [position, series]
    usual = np.median(spread, axis=0)
    in_response = squared_mean > usual * (1 + 10 / len(trials))
    there = np.sum(spread * in_response, axis=0) / np.maximum(in_response.sum(axis=0), 1)
    uneven = named(design.names, there > usual * (1 + 2 * np.sqrt(2 / len(trials))))
    if len(uneven) >= 2:
        finding = say(
            "The evoked response of {series} seems to vary between trials in size or time. Only its "
            "mean is taken out, so an early response can seem to drive a later one."
        )
        advice = "Do not trust edges in the windows that hold the response."
        yield warning("evoked response", finding, uneven, advice=advice)


def p_value_of_target(target: Target) -> float:
    design = target.design
    if design.trials < _MANY_TRIALS:
        return 1.0
    stage = design.clock // (1 + design.clock.max() // LONG)
    is_late = (stage > np.median(stage)).astype(int)
    p_value = either_of(target.differs_by(stage), target.differs_by(is_late))
    return p_value if design.dates is None else either_of(target.differs_by(design.dates), p_value)


def in_categories(screen: CategoryScreen) -> Iterator[Diagnosis]:
    shared = np.asarray(screen.of(p_value_of_target)) < screen.level
    finding = say(
        "The frequencies of {series} follow a course in time that the people or trials share."
    )
    return screen.found("waves", shared, finding, effects="position")


def by_date_in_categories(screen: CategoryScreen) -> Iterator[Diagnosis]:
    """Effects of dates hold any season too."""
    return iter(()) if screen.design.dates is None else in_categories(screen)
