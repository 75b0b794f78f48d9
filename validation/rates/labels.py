"""Categorical records with a hazard, tied draws, and one true edge: x0 -> x1. Other pairs are null."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import special

import cvxgranger as cg

_BURN_IN = 50


class Chain(NamedTuple):
    """At each step a series stays, returns to its state before, or draws afresh from its `base`."""

    stay: float = 0.4
    go_back: float = 0.0
    common: float = 1.0  # how much likelier the first state is than each other
    people: float = 0.0  # how far two kinds of people differ, in logits
    season: float = 0.0  # the same for the days of a week
    waves: float = 0.0  # and for the start and the end of a trial
    miscoded: float = 0.0


HAZARDS: dict[str, tuple[Chain, dict[str, Any]]] = {
    "none": (Chain(), {}),
    "people who differ": (Chain(people=1.5), {"effects": "trial"}),
    "people who differ a little": (Chain(people=0.5), {"effects": "trial"}),
    "persistent people who differ": (Chain(stay=0.75, people=1.5), {"effects": "trial"}),
    "second order": (Chain(stay=0.1, go_back=0.7), {"own_order": 2}),
    "rare changes": (Chain(stay=0.99), {"test": "robust", "placebo": "calibrate"}),
    "miscoded states": (Chain(stay=0.97, miscoded=0.15), {"own_order": 8, "placebo": "calibrate"}),
    "rare events": (Chain(stay=0.0, common=100), {"test": "robust"}),
    "a weekly season": (Chain(season=1.5), {"season": 7}),
    "a shared drift": (Chain(waves=2.5), {"steps": range(100, 1000, 100)}),
    "people and waves": (Chain(people=1.5, waves=2), {"effects": "both"}),
}


def record(
    rng: Generator, hazard: str, series: int, rows: int, trials: int = 1, states: int = 3
) -> tuple[cg.Recording, dict[str, Any]]:
    """A record, and the arguments of a fit that is told its hazard.

    A fresh draw of x1 copies x0's last state with a chance that shrinks with the number of draws.
    """
    chain, told = HAZARDS[hazard]
    logits = np.zeros((_BURN_IN + rows, trials, series, states))
    time = np.arange(-_BURN_IN, rows)[:, None, None]
    logits[..., 0] += np.log(chain.common) + chain.people * rng.choice([-1, 1], (trials, 1))
    logits[..., 0] += chain.season * rng.normal(size=7)[(time + rng.integers(2, size=series)) % 7]
    logits[..., 0] += chain.waves * (np.maximum(time, 0) / rows - 0.5)
    cuts = special.softmax(logits, axis=-1).cumsum(axis=-1)[..., :-1]

    def tied() -> np.ndarray:
        """Uniform draws that correlate across the series."""
        normal = rng.normal(size=(len(logits), trials, series + 1))
        return special.ndtr(np.sqrt(0.4) * normal[..., :1] + np.sqrt(0.6) * normal[..., 1:])

    x, how = np.sum(tied()[..., None] > cuts, axis=-1), tied()
    draws = rows * trials * (1 - chain.stay - chain.go_back)
    copies = rng.random(x.shape[:2]) < min(2.8 / np.sqrt(draws * (1 - chain.stay)), 0.9)
    for t in range(2, len(x)):
        x[t, :, 1] = np.where(copies[t], x[t - 1, :, 0], x[t, :, 1])
        kept = np.where(how[t] < chain.stay, x[t - 1], x[t - 2])
        x[t] = np.where(how[t] < chain.stay + chain.go_back, kept, x[t])
    x = np.where(rng.random(x.shape) < chain.miscoded, rng.integers(states, size=x.shape), x)
    table = pd.DataFrame(x[_BURN_IN:].swapaxes(0, 1).reshape(-1, series)).add_prefix("x")
    return cg.Recording(table, (rows,) * trials), told
