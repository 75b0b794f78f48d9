"""Records with a hazard, correlated noise, and one true edge: x0 -> x1. Every other pair is null."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import signal

import cvxgranger as cg
from validation import generators as g

_BURN_IN = 150
_RATE = 250.0


@dataclass
class Draw:
    """A record in the making. A hazard changes its model, its noise, or the series that come out."""

    rng: Generator
    series: int
    rows: int
    strength: float  # of the hazard: 1 is plain to the eye
    trials: int = 1
    told: dict[str, Any] = field(
        default_factory=dict
    )  # the arguments of a fit that knows the hazard
    rate: float | None = None
    coefs: np.ndarray = field(init=False)
    noise: np.ndarray = field(init=False)  # [row, trial, series]
    y: np.ndarray = field(init=False)

    def each(self, *shape: int) -> np.ndarray:
        """A size for each series, near the strength, and mostly of one sign."""
        sizes = self.rng.uniform(0.6, 1.4, (*shape, self.series))
        return self.strength * sizes * self.rng.choice([1, 1, 1, -1], sizes.shape)

    @property
    def time(self) -> np.ndarray:
        return np.arange(self.rows)[:, None, None]


def _season(period: int) -> Callable[[Draw], None]:
    def add(d: Draw) -> None:
        shape = d.rng.normal(size=period) + 1.5 * np.sin(2 * np.pi * np.arange(period) / period)
        d.y += shape[(d.time + d.rng.integers(3, size=d.series)) % period] * d.each()
        d.told["season"] = period

    return add


def _staggered_seasons(d: Draw) -> None:
    """Each unit starts in a month of its own, and there are no dates to tell which."""
    shape = d.rng.normal(size=12) + 1.5 * np.sin(2 * np.pi * np.arange(12) / 12)
    starts = d.rng.integers(12, size=(d.trials, 1)) + d.rng.integers(3, size=d.series)
    d.y += shape[(d.time + starts) % 12] * d.each()
    d.told |= {"season": 12, "by_trial": "season"}


def _changing_season(d: Draw) -> None:
    """Its shape drifts, and it grows."""
    years = d.rows // 12 + 2
    drift = np.cumsum(d.rng.normal(size=(years, 12)), axis=0).ravel() / np.sqrt(years)
    time = d.time + d.rng.integers(3, size=d.series)
    d.y += (drift[time] + 3 * time / d.rows * np.sin(2 * np.pi * time / 12)) * d.each()
    d.told |= {"season": 12, "season_drift": 3}


def _unit_trends(d: Draw) -> None:
    shared = d.rng.normal(size=(d.trials, 1))
    slopes = 0.7 * shared + 0.7 * d.rng.normal(size=(d.trials, d.series))
    d.y += 4 * d.each() * slopes * d.time / d.rows
    d.told["by_trial"] = "trend"


def _persistence(d: Draw) -> None:
    np.fill_diagonal(d.coefs[0], d.rng.uniform(0.75, 0.95, d.series))


def _trend(d: Draw) -> None:
    d.y += 5 * d.each() * d.time / d.rows
    d.told["trend"] = "linear"


def _walks(d: Draw) -> None:
    np.fill_diagonal(d.coefs[0], 1.0)
    d.coefs[0, 1, 0] = 0.0  # the true edge runs from step to step, so that x1 is integrated once
    d.coefs[:2, 1, 0] = np.array([1, -1]) * d.told.pop("edge")
    d.told["integration"] = 1


def _cointegration(d: Draw) -> None:
    """x1 follows the random walk x0, and the rest wander by themselves."""
    np.fill_diagonal(d.coefs[0], 1.0)
    d.coefs[0, 1, 1] -= d.coefs[0, 1, 0]
    d.told["integration"] = 1


def _volatility(d: Draw) -> None:
    spells = d.rng.choice([1, 1, 1, 1 + 3 * d.strength], len(d.noise) // 25 + 1)
    d.noise *= np.repeat(spells, 25)[: len(d.noise), None, None]
    d.told["test"] = "robust"


def _heavy_tails(d: Draw) -> None:
    d.noise /= np.sqrt(d.rng.chisquare(3, (*d.noise.shape[:2], 1)) / 3)
    d.told["test"] = "robust"


def _crash(d: Draw) -> None:
    """It reaches some series a row later than others."""
    rows = d.rng.integers(d.rows // 5, 4 * d.rows // 5) + d.rng.integers(2, size=d.series)
    d.y[rows, 0, np.arange(d.series)] -= 14 * np.abs(d.each())
    d.told["outliers"] = sorted(set(rows.tolist()))


def _shift(d: Draw) -> None:
    row = int(d.rng.integers(d.rows // 5, 4 * d.rows // 5))
    d.y += 3 * d.each() * (d.time >= row)
    d.told["steps"] = [row]


def _moving_average(d: Draw) -> None:
    d.noise[1:] += d.rng.uniform(0.5, 0.8, d.series) * d.noise[:-1]
    d.told["own_order"] = 8


def _effect(d: Draw, name: str) -> None:
    d.told["effects"] = "both" if "effects" in d.told else name


def _unit_means(d: Draw) -> None:
    shared = d.rng.normal(size=(d.trials, 1))
    d.y += 1.5 * d.each() * (0.7 * shared + 0.7 * d.rng.normal(size=(d.trials, d.series)))
    _effect(d, "trial")


def _evoked(d: Draw) -> None:
    peaks = d.rows * d.rng.uniform(0.4, 0.55, d.series)
    d.y += 3 * d.each() * np.exp(-(((d.time - peaks) / (d.rows / 15)) ** 2))
    _effect(d, "position")


def _hum(d: Draw) -> None:
    period = _RATE / d.rng.uniform(49.9, 50.1)
    sizes, phases = 2 * d.each(), d.rng.random(d.series)
    if d.trials > 1:
        phases, d.told["by_trial"] = phases + d.rng.random((d.trials, 1)), "cycles"
    d.y += sizes * np.sin(2 * np.pi * (d.time / period + phases))
    d.told["cycles"], d.rate = [period], _RATE


def _band(low: float, high: float) -> Callable[[Draw], None]:
    def keep(d: Draw) -> None:
        sections = signal.butter(4, (low, high), "bandpass", fs=_RATE, output="sos")
        d.y, d.rate = signal.sosfiltfilt(sections, d.y, axis=0), _RATE
        d.told |= {"order": "bic", "placebo": "calibrate"}

    return keep


def _independent_sources(d: Draw) -> None:
    """No true edge: under mixing it would show between all the channels."""
    d.coefs[0] = np.diag(d.rng.permutation(np.linspace(-0.2, 0.85, d.series)))
    d.noise = d.rng.normal(size=d.noise.shape)
    d.told["test"] = "reversed"


def _mix(d: Draw) -> None:
    d.y = d.y @ (np.eye(d.series) + 0.6 * d.strength * d.rng.random((d.series, d.series)))


def _nothing(_: Draw) -> None:
    pass


# What each hazard does before the model is run, and after.
HAZARDS: dict[str, tuple[Callable[[Draw], None], Callable[[Draw], None]]] = {
    "none": (_nothing, _nothing),
    "monthly season": (_nothing, _season(12)),
    "weekly season": (_nothing, _season(7)),
    "staggered seasons": (_nothing, _staggered_seasons),
    "a changing season": (_nothing, _changing_season),
    "unit trends": (_nothing, _unit_trends),
    "persistence": (_persistence, _nothing),
    "trends": (_nothing, _trend),
    "random walks": (_walks, _nothing),
    "cointegration": (_cointegration, _nothing),
    "shared volatility": (_volatility, _nothing),
    "heavy tails": (_heavy_tails, _nothing),
    "a crash": (_nothing, _crash),
    "a level shift": (_nothing, _shift),
    "moving averages": (_moving_average, _nothing),
    "unit means": (_nothing, _unit_means),
    "evoked response": (_nothing, _evoked),
    "mains hum": (_nothing, _hum),
    "1 to 40 Hz": (_nothing, _band(1, 40)),
    "8 to 12 Hz": (_nothing, _band(8, 12)),
    "mixed sources": (_independent_sources, _mix),
}


def record(
    rng: Generator,
    hazards: tuple[str, ...],
    series: int,
    rows: int,
    trials: int = 1,
    strength: float = 1.0,
) -> tuple[cg.Recording, dict[str, Any]]:
    """A record, and the arguments of a fit that is told its hazards.

    The true edge is just strong enough for the F test to find it in about four clean records of five.
    """
    d = Draw(rng, series, rows, strength, trials)
    d.coefs = np.zeros((2, series, series))
    d.coefs[0] = np.diag(rng.uniform(0.2, 0.6, series))
    d.coefs[0, 1, 0] = d.told["edge"] = 3.0 / np.sqrt(rows * trials)
    shared, own = np.split(rng.normal(size=(_BURN_IN + rows, trials, series + 1)), [1], axis=2)
    d.noise = np.sqrt(0.4) * shared + np.sqrt(0.6) * own
    for name in hazards:
        HAZARDS[name][0](d)
    d.y = g.drive(d.coefs, d.noise)[_BURN_IN:]
    for name in hazards:
        HAZARDS[name][1](d)
    d.told.pop("edge", None)
    table = d.y.swapaxes(0, 1).reshape(-1, series)
    names = [f"x{k}" for k in range(series)]
    return cg.Recording(pd.DataFrame(table, columns=names), (rows,) * trials, d.rate), {
        "order": 1
    } | d.told
