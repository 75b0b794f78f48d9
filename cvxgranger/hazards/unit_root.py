"""A series that wanders, with no mean to return to, by Dickey and Fuller's test.

Its lags' F statistic has no F distribution, unless one more lag is fitted (Toda and Yamamoto).
"""

from collections.abc import Iterator
from typing import NamedTuple

from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger._base.types import Bools, Floats
from cvxgranger._base.wording import say
from cvxgranger.hazards._measurements import Block, MeasurementScreen

PERSISTENT = 0.8  # the least sum of own coefficients that might be 1
_CRITICAL = {"none": -2.86, "constant": -2.86, "linear": -3.41}  # asymptotic 5% points


class DickeyFuller(NamedTuple):
    as_modelled: Floats
    beside_a_trend: Floats


def statistics(block: Block) -> DickeyFuller:
    return DickeyFuller(block.own.dickey_fuller(), block.own.with_trend(block.screen.trend)[1])


def wandering(screen: MeasurementScreen) -> Bools:
    found = screen.of(statistics)
    # Each step that was fitted makes a random walk look tamer.
    margin = 0.9 * len(screen.options.steps) + 0.55 * screen.sensitive
    as_modelled = found.as_modelled > _CRITICAL[screen.options.trend] - margin
    beside_a_trend = found.beside_a_trend > _CRITICAL["linear"] - margin
    return (screen.persistence > PERSISTENT) & as_modelled & (~screen.trending | beside_a_trend)


def check(screen: MeasurementScreen) -> Iterator[Diagnosis]:
    if screen.options.integration:
        finding = say("Series {series} may have a unit root.")
        how = "The extra, untested lag allows for that, but may miss a slow pull toward another."
        return screen.found("unit root", wandering(screen), finding, allowed_for=how)
    finding = say("Series {series} may have a unit root, which makes these p-values unreliable.")
    advice = say("Use {remedy}, or difference the data.")
    return screen.found("unit root", wandering(screen), finding, advice, integration=1)
