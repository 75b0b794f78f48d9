"""False positives, power and warnings of the mixed model. Arguments pick rows by a word.

Every table has the measurements x, y, z and the labels a, b, c. Its true edges are one of each kind,
and the other 26 pairs are null. All six noises are correlated.
"""

import sys
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

import cvxgranger as cg

EDGES = {("x", "y"), ("a", "z"), ("x", "b"), ("a", "c")}
_WORDS = np.array(["low", "mid", "high"])
_BURN_IN = 30


def table(rng: Generator, rows: int, hazard: str = "none") -> pd.DataFrame:
    """One trial. Its columns 0 to 2 are measured, and 3 to 5 lean each label toward "high"."""
    T = rows + _BURN_IN
    time = np.arange(T)[:, None] - _BURN_IN
    noise = 0.6 * rng.normal(size=(T, 1)) + 0.8 * rng.normal(size=(T, 6))
    if hazard == "changing variance":
        noise[:, :3] *= np.repeat(rng.choice([0.5, 2.0], T // 25 + 1), 25)[:T, None]
    if hazard == "heavy tails":
        noise[:, :3] /= np.sqrt(rng.chisquare(3, (T, 1)))
    push = {
        "trend": 2 * time / rows * np.ones(6),
        "season": np.sin(2 * np.pi * time / 12 + rng.uniform(0, 6, 6)),
        "unit means": 0.7 * rng.normal(size=6),
    }.get(hazard, 0.0) + noise
    base = np.array([0.0, -3.0, -4.5] if hazard == "rare labels" else [0.0, 0.0, 0.0])
    stay = {"persistent labels": 4.5}.get(hazard, 1.0)
    first, third = (0.2, 0.5) if hazard == "own past" else (0.5, 0.0)
    memory = np.array([first, 1.0, 1.0]) if hazard == "unit roots" else first
    luck = rng.gumbel(size=(T, 3, 3)) + base

    values, codes = np.zeros((T, 3)), np.zeros((T, 3), dtype=int)
    each = np.arange(3)
    for t in range(3, T):
        x, raised = values[t - 1, 0], codes[t - 1, 0] > 0
        values[t] = memory * values[t - 1] + third * values[t - 3] + push[t, :3]
        values[t, 1:] += 0.25 * x, 0.6 * raised
        logits = luck[t]
        logits[:, 2] += push[t, 3:] + [0.0, 0.6 * x, 1.2 * raised]
        logits[each, codes[t - 1]] += stay
        logits[each, codes[t - 3]] += 3 * third
        codes[t] = logits.argmax(axis=1)
    measured = pd.DataFrame(values[_BURN_IN:], columns=list("xyz"))
    return measured.join(pd.DataFrame(_WORDS[codes[_BURN_IN:]], columns=list("abc")))


class Study(NamedTuple):
    hazard: str
    rows: int
    options: dict[str, Any] | None  # of fit_mixed; None is find_network
    trials: int = 1

    def fit(self, rng: Generator) -> Any:
        data = [table(rng, self.rows, self.hazard) for _ in range(self.trials)]
        if self.options is None:
            return cg.find_network(data)
        return cg.fit_mixed(data, **self.options)

    def __str__(self) -> str:
        how = "find_network" if self.options is None else f"fit_mixed {self.options}"
        return f"{self.hazard}; {self.trials} x {self.rows} rows; {how}"


def studies() -> Iterator[Study]:
    for rows in (150, 400, 2000):
        yield Study("none", rows, {})
    yield Study("none", 400, {"order": 3})
    yield Study("none", 400, None)
    for hazard in ("changing variance", "heavy tails", "rare labels", "persistent labels"):
        yield Study(hazard, 600, {})
    remedies: dict[str, dict[str, Any]] = {
        "trend": {"trend": "linear"},
        "season": {"season": 12},
        "unit roots": {"integration": 1},
        "own past": {"own_order": 3},
    }
    for hazard, remedy in remedies.items():
        for options in ({"order": 1}, {"order": 1} | remedy, None):
            yield Study(hazard, 600, options)
    for options in ({"order": 1}, {"order": 1, "effects": "trial"}, None):
        yield Study("unit means", 60, options, trials=10)
    for options in ({"order": 1}, {"order": 1, "effects": "trial"}, None):
        yield Study("unit means", 8, options, trials=150)


def measure(study: Study, draws: int) -> dict[str, float]:
    """The shares of null pairs with p < 0.05, by their kinds; of true ones; and of fits that warn."""
    fits = [study.fit(np.random.default_rng(seed)) for seed in range(draws)]
    edges = pd.concat([fit.edges for fit in fits])
    is_true = np.array([pair in EDGES for pair in zip(edges.source, edges.target, strict=True)])
    kinds = edges[["source", "target"]].map(lambda name: "L" if name in "abc" else "M")
    rejected = (edges.p_value < 0.05).to_numpy()
    by_kind = pd.Series(rejected[~is_true]).groupby((kinds.source + kinds.target).array[~is_true])
    return {
        "false": rejected[~is_true].mean(),
        **by_kind.mean(),
        "power": rejected[is_true].mean(),
        "warned": np.mean([not fit.diagnoses.handled.all() for fit in fits]),
    }


def main(words: list[str]) -> None:
    """A first argument that is a number gives the draws."""
    draws = int(words.pop(0)) if words and words[0].isdigit() else 60
    for study in studies():
        if all(word in str(study) for word in words):
            rates = "  ".join(f"{k} {value:.3f}" for k, value in measure(study, draws).items())
            print(f"{rates}  {study}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
