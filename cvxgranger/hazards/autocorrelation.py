"""More memory than the order allows. Other series then stand in for a target's own distant past."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from cvxgranger._base.checks import named
from cvxgranger._base.diagnosis import Diagnosis, warning
from cvxgranger._base.options import Options
from cvxgranger._base.wording import given, say
from cvxgranger.hazards._categories import REACH, CategoryScreen, Target
from cvxgranger.hazards._screen import BY_THE_PLACEBO
from cvxgranger.inference.corrections import adjust

_CALIBRATE = {"placebo": "calibrate"}  # no number of lags is sure to leave white noise
_COLOURLESS = ("changing variance", "unit root")  # hazards that leave the residuals white


def in_residuals(
    whiteness: pd.DataFrame, order: int, options: Options, known: Sequence[Diagnosis]
) -> Iterator[Diagnosis]:
    """From a VAR's Ljung-Box tests. More lags are the remedy only if no other cause is `known`."""
    of_each = whiteness[:-1]
    rejected = adjust(of_each["p_value"].to_numpy(), "holm") < 0.01
    if not (coloured := named(of_each["series"].tolist(), rejected)):
        return
    finding = say(
        "The residuals of {series} are autocorrelated, not white, so the model misses part of the "
        "dynamics."
    )
    if options.placebo == "calibrate":
        yield warning("autocorrelation", finding, coloured).answered(BY_THE_PLACEBO)
    elif causes := [each for each in known if not (each.handled or each.kind in _COLOURLESS)]:
        advice = f"First deal with the {causes[0].kind}, which a higher order may only make worse."
        remedy = {**(causes[0].remedy or {}), **_CALIBRATE}
        yield warning("autocorrelation", finding, coloured, advice=advice, remedy=remedy)
    else:
        ways = say("Use {}, or {remedy}.", given(own_order=2 * order + 2))
        yield warning("autocorrelation", finding, coloured, advice=ways, remedy=_CALIBRATE)


def in_mixed(series: Sequence[str], depth: int, wanted: int, would_do: bool) -> Diagnosis:
    """For the series whose own lags past `depth` still add to a mixed model."""
    finding = say(
        "The own past of {series} reaches further back than the model's {} lags. Other series "
        "stand in for it, which makes false edges.",
        depth,
    )
    if would_do:
        remedy = {"own_order": wanted}
        return warning(
            "autocorrelation", finding, series, advice=say("Use {remedy}."), remedy=remedy
        )
    advice = say(
        "Even {} would not do: look for a season, hum or a filter.", given(own_order=wanted)
    )
    return warning("autocorrelation", finding, series, advice=advice)


def p_values_of_target(target: Target) -> tuple[float, float]:
    return target.next_lag, target.later_lags


def in_categories(screen: CategoryScreen) -> Iterator[Diagnosis]:
    by_next, by_later = np.transpose(screen.of(p_values_of_target)) < screen.level
    depth = screen.design.depth
    if not by_later.any():
        finding = say(
            "Series {series} [depends on its|depend on their] own past at a higher order than {}.",
            depth,
        )
        return screen.found("autocorrelation", by_next, finding, own_order=depth + 1)
    return screen.found(
        "autocorrelation",
        by_next | by_later,
        say(
            "Series {series} [depends on its|depend on their] own distant past, as a persistent "
            "state does that is sometimes miscoded."
        ),
        allowed_for=screen.by_calibration,
        own_order=depth + REACH,
        placebo="calibrate",
    )
