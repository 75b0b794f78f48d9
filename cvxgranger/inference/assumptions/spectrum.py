"""What a series' spectrum gives away: a filter's stopband, and the lines of cycles and mains hum."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, special

from cvxgranger._base.types import Floats, Ints
from cvxgranger.data.effects import sum_by

_BESIDE = 16  # frequencies on either side of a line, which show the level without it
_MOST_LINES = 8


def _taper(size: int) -> Floats:
    """Its leakage falls off so steeply that a stopband can be seen beside a passband."""
    return np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 4


def mean_spectrum(pieces: Floats) -> Floats:
    """The power [series, frequency] of pieces [piece, series, row], averaged."""
    centred = pieces - pieces.mean(axis=2, keepdims=True)
    return np.mean(np.abs(fft.rfft(centred * _taper(pieces.shape[2]))) ** 2, axis=0)


def stopband_depth(power: Floats, size: int) -> Floats:
    """How many times weaker the quietest tenth of the band is than the loudest, beyond a random walk.

    A filter gives thousands or more. `size` is the length of the pieces that gave `power`.
    """
    frequencies = np.arange(1, power.shape[1]) / size
    tenths = np.array_split(np.arange(len(frequencies)), 10)
    depths = []
    for gain in (np.ones(len(frequencies)), np.sin(np.pi * frequencies) ** 2):
        bands = np.array([np.median((power[:, 1:] * gain)[:, band], axis=1) for band in tenths])
        depths.append(bands.max(axis=0) / np.maximum(bands.min(axis=0), 1e-300))
    return np.minimum(*depths)


def peak_at(power: Floats, place: float) -> Floats:
    """Each series' power at one frequency, counted in bins, over that on its louder side."""
    centre = round(place)
    sides = power[:, max(centre - 8, 1) : centre - 2], power[:, centre + 3 : centre + 9]
    levels = [np.median(side, axis=1) for side in sides if side.size]
    if not levels or centre >= power.shape[1]:
        return np.zeros(len(power))
    return power[:, centre] / np.maximum(np.max(levels, axis=0), 1e-300)


def repeating_share(values: Floats, part: Ints, place: Ints) -> Floats:
    """How much of each series' variance within a part recurs at the same place in a season."""

    def variance_within(group: Ints) -> Floats:
        counts = np.bincount(group)
        means = sum_by(group, len(counts), values.T) / np.maximum(counts, 1)[:, None]
        free = len(group) - np.count_nonzero(counts)
        return np.sum((values.T - means[group]) ** 2, axis=0) / max(free, 1) + 1e-300

    return 1 - variance_within(part * (place.max() + 1) + place) / variance_within(part)


class Line(NamedTuple):
    period: float
    series: Ints
    rows: int  # over which it was seen

    def is_harmonic_of(self, period: int) -> bool:
        """Whether it would drift from such a harmonic by under a quarter of a turn."""
        harmonic = max(round(period / self.period), 1)
        return abs(harmonic / period - 1 / self.period) * self.rows < 0.25


def find_lines(values: Floats) -> list[Line]:
    """The pure tones in [trial, series, row], strongest first. Gaps must be filled with zeros.

    A tone's phase may differ between the trials. Short ones cannot tell it from a resonance.
    """
    trials, _, rows = values.shape
    beside = _BESIDE if trials == 1 else min(_BESIDE, rows // 12)
    if rows < 6 * beside or beside < 2:
        return []
    tapered = values * np.sqrt(_taper(rows))
    power = np.mean(np.abs(fft.rfft(tapered)) ** 2, axis=0)
    mirrored = np.pad(power, ((0, 0), (beside + 2, beside + 2)), mode="reflect")
    means = np.cumsum(mirrored, axis=1, dtype=np.longdouble)
    means = (means[:, beside - 1 :] - np.pad(means, ((0, 0), (1, 0)))[:, :-beside]) / beside
    level = np.maximum(means[:, : power.shape[1]], means[:, -power.shape[1] :]).astype(float)
    ratio = power / np.maximum(level, 1e-13 * power.max(axis=1, keepdims=True) + 1e-300)
    ratio[:, :4] = 0.0  # so slow a cycle is a trend

    # The ratio is about F. The taper ties neighbouring frequencies, so those count for less.
    threshold = 1 / special.fdtri(1.5 * beside * trials, 2 * trials, 0.002 / power.size)
    strongest = ratio.max(axis=0)
    around = sliding_window_view(np.pad(strongest, 3), 7).max(axis=1)
    peaks = np.flatnonzero((strongest > threshold) & (strongest == around))
    lines = []
    for peak in peaks[np.argsort(-strongest[peaks])][:_MOST_LINES]:
        loudest = np.argsort(-ratio[:, peak])[:8]
        weighted = tapered[:, loudest] / np.sqrt(level[loudest, peak, None] + 1e-300)
        frequency = _refined(weighted.reshape(-1, rows), peak)
        lines.append(Line(1 / frequency, np.flatnonzero(ratio[:, peak] > threshold / 2), rows))
    return lines


def _refined(tapered: Floats, peak: int) -> float:
    """The frequency of most power near a bin, by parabolas through ever nearer points."""
    rows = tapered.shape[1]
    place = float(peak)
    for reach in (0.5, 0.1, 0.02):
        tried = (place + np.array([-reach, 0, reach])) / rows
        waves = np.exp(-2j * np.pi * np.outer(np.arange(rows), tried))
        low, middle, high = np.log(np.sum(np.abs(tapered @ waves) ** 2, axis=0))
        if (bend := low - 2 * middle + high) < 0:
            place += np.clip(reach * (low - high) / (2 * bend), -2 * reach, 2 * reach)
    return min(place / rows, 0.5)
