"""A steady drift, which ties every series that has one to every other."""

from collections.abc import Iterator

import numpy as np

from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger._base.types import Floats
from cvxgranger._base.wording import say
from cvxgranger.hazards import unit_root
from cvxgranger.hazards._measurements import Block, MeasurementScreen

_SHORT_TRIAL = 8


def check(screen: MeasurementScreen) -> Iterator[Diagnosis]:
    """A random walk seems to have a trend. That is worth a term, but no warning of its own."""
    trending = (
        screen.trending if screen.sensitive else screen.trending & ~unit_root.wandering(screen)
    )
    return screen.found(
        "trend", trending, say("Series {series} [has|have] a trend."), trend="linear"
    )


def p_values_by_trial(block: Block) -> Floats:
    """Without trial effects the lags may stand in for a unit's mean and its slope together."""
    screen, trial = block.screen, block.screen.trial
    # A label's long spells in a short trial would pass for a trend of that trial's own.
    if screen.trials < 2 or screen.of_indicators:
        return block.nothing
    slope = screen.clock - (np.bincount(trial, screen.clock) / np.bincount(trial))[trial]
    shapes = [slope] if screen.options.trial_effects else [np.ones(len(slope)), slope]
    return block.own.trend_in_each_part(trial, np.array(shapes))


def by_trial(screen: MeasurementScreen) -> Iterator[Diagnosis]:
    # In a few rows that test is rough, and a slope for each trial costs most of the rows.
    level = screen.level * (1e-4 if len(screen.rows) < _SHORT_TRIAL * screen.trials else 1)
    finding = say("The trials or units of {series} each have a trend of their own.")
    return screen.found("trend", screen.of(p_values_by_trial) < level, finding, by_trial=["trend"])
