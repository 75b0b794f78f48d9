"""The hum of the mains, in signals whose rate is known."""

from collections.abc import Iterator

from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger._base.wording import say
from cvxgranger.hazards import cycle, filtering
from cvxgranger.hazards._measurements import MeasurementScreen
from cvxgranger.inference.assumptions.spectrum import peak_at

_MAINS = (50.0, 60.0)
_PEAK = 5.0  # times the power beside it
_FEWEST_PIECES = 8


def check(screen: MeasurementScreen) -> Iterator[Diagnosis]:
    """A pure tone gets its sine and cosine. One that wavers shows only as a peak."""
    rate = screen.design.recording.rate or 0.0
    for mains in (each for each in _MAINS if 2 * each < rate):
        finding = say("Series {series} [carries|carry] mains hum at {} Hz.", f"{mains:g}")
        lines, spectrum = cycle.unhandled(screen), filtering.spectrum(screen)
        if tones := [line for line in lines if abs(rate / line.period - mains) < 1]:
            yield from cycle.with_terms(screen, "hum", cycle.carrying(screen, tones), finding)
        elif spectrum is not None and spectrum.pieces >= _FEWEST_PIECES:
            which = peak_at(spectrum.power, mains / rate * spectrum.size) > _PEAK
            if screen.in_trials:
                advice = "Its phase differs between trials, so take it out with a notch filter."
                yield from screen.found("hum", which, finding, advice)
            else:
                yield from screen.found(
                    "hum",
                    which,
                    finding,
                    say("Take it out with a notch filter, or use {remedy}."),
                    allowed_for=screen.by_calibration,
                    placebo="calibrate",
                )
