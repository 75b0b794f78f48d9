"""A filtered or oversampled signal, whose noise no order leaves white."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger._base.types import Floats
from cvxgranger._base.wording import say
from cvxgranger.hazards._measurements import MeasurementScreen
from cvxgranger.hazards._screen import once
from cvxgranger.inference.assumptions.spectrum import mean_spectrum, stopband_depth

_STOPBAND = 1e3  # times weaker than the passband
_SHORTEST, _LONGEST = 32, 256  # rows in a piece


class Spectrum(NamedTuple):
    power: Floats  # [series, frequency]
    size: int  # the rows in each of the pieces that were averaged
    pieces: int


@once
def spectrum(screen: MeasurementScreen) -> Spectrum | None:
    """From unbroken pieces of the rows, if those are long enough."""
    starts = np.flatnonzero(np.diff(screen.rows, prepend=-2) != 1)
    lengths = np.diff(starts, append=len(screen.rows))
    size = int(min(np.quantile(lengths, 0.75, method="higher"), len(screen.rows) // 3, _LONGEST))
    if size < _SHORTEST:
        return None
    firsts = [
        first
        for start, n in zip(starts, lengths, strict=True)
        for first in range(start, start + n - size + 1, size // 2)
    ]
    pieces = screen.present[:, np.array(firsts)[:, None] + np.arange(size)].swapaxes(0, 1)
    return Spectrum(mean_spectrum(pieces), size, len(firsts))


def check(screen: MeasurementScreen) -> Iterator[Diagnosis]:
    if (found := spectrum(screen)) is None:
        return
    yield from screen.found(
        "filtering",
        stopband_depth(found.power, found.size) > _STOPBAND,
        say(
            "Series {series} [is|are] filtered or oversampled: part of [its|their] band is all but "
            "empty. No order then leaves white noise, and p-values come out too small."
        ),
        say("Use {remedy}, or unfiltered data, or downsample to the band."),
        allowed_for=screen.by_calibration,
        placebo="calibrate",
    )
