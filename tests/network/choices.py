"""What find_network chooses on seeded records. `python -m tests.network.choices` prints it.

A change that is meant to improve a choice rewrites choices.json. No other change may.
"""

import json
from functools import partial

import numpy as np
import pandas as pd

import cvxgranger as cg
from validation.rates import hazards, labels, mixed

_IN_TRIALS = {
    "staggered seasons": (60, 12),
    "unit trends": (40, 15),
    "unit means": (12, 60),
    "evoked response": (60, 30),
}


def _measured(troubles, series, rows, trials, rng):
    return hazards.record(rng, troubles, series, rows, trials)[0]


def _labelled(trouble, rows, trials, rng):
    return labels.record(rng, trouble, 3, rows, trials)[0]


def _mixed(trouble, rows, trials, rng):
    return [mixed.table(rng, rows, trouble) for _ in range(trials)]


def _growing(rng):
    return np.exp(np.cumsum(0.02 + 0.03 * rng.normal(size=(200, 3)), axis=0))


def _average_reference(rng):
    table = _measured(("none",), 6, 500, 1, rng).table
    return table.sub(table.mean(axis=1), axis=0)


def _overlapping(rng):
    values = _measured(("none",), 3, 700, 1, rng).table.to_numpy()
    return [values[start : start + 100] for start in range(0, 600, 50)]


def _late_label(rng):
    source = rng.integers(3, size=1500)
    follows = np.where(rng.random(1500) < 0.3, np.roll(source, 3), rng.integers(3, size=1500))
    return pd.DataFrame({"source": source, "follows": follows})


RECORDS = {
    **{
        trouble: partial(_measured, (trouble,), 4, *_IN_TRIALS.get(trouble, (400, 1)))
        for trouble in hazards.HAZARDS
    },
    "hum in epochs": partial(_measured, ("mains hum",), 4, 200, 12),
    "a season, a trend and a crash": partial(
        _measured, ("monthly season", "trends", "a crash"), 4, 300, 1
    ),
    "volatility and a shift": partial(_measured, ("shared volatility", "a level shift"), 4, 400, 1),
    "means and a response": partial(_measured, ("unit means", "evoked response"), 4, 40, 30),
    "short persistent trials": partial(_measured, ("persistence",), 3, 10, 60),
    "few rows": partial(_measured, ("none",), 3, 30, 1),
    "wide": partial(_measured, ("none",), 30, 100, 1),
    "many seasonal series": partial(_measured, ("a changing season",), 12, 300, 1),
    "growth": _growing,
    "an average reference": _average_reference,
    "overlapping epochs": _overlapping,
    "the economy": lambda _: cg.load_example("us_macro"),
    "the economy in levels": lambda _: cg.load_example("us_macro").cumsum(),
    **{
        f"labels: {trouble}": partial(
            _labelled, trouble, *((8, 200) if "people" in trouble else (1000, 1))
        )
        for trouble in labels.HAZARDS
    },
    "labels: a late edge": _late_label,
    "labels: the weather": lambda _: cg.load_example("seattle_weather"),
    **{
        f"mixed: {trouble}": partial(_mixed, trouble, 400, 1)
        for trouble in ("none", "trend", "season", "unit roots", "own past", "heavy tails")
    },
    "mixed: unit means": partial(_mixed, "unit means", 30, 20),
}


def choices(data):
    fit = cg.find_network(data)
    return json.loads(json.dumps({"model": fit.model, **fit.settings}, default=int))


def choices_on(name):
    return choices(RECORDS[name](np.random.default_rng(0)))


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(choices_on(name))}" for name in RECORDS]
    print("{\n" + ",\n".join(lines) + "\n}")
