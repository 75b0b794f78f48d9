"""How often the 95% intervals of `transition_matrix` hold the true chance.

Run as `python -m validation.rates.intervals [runs]`. A sticky series drives the target strongly. A
second, which copies the first half of the time, drives it so weakly that BIC mostly drops it. A third
does nothing.
"""

import sys

import numpy as np
import pandas as pd
from scipy.special import softmax

import cvxgranger as cg

MODELS = {"MTD": cg.fit_mtd, "mLTD": cg.fit_mltd}
SOURCES = ["strong", "weak", "idle"]


def chances(model: str, pasts: np.ndarray) -> np.ndarray:
    """The target's true distribution after each row of the sources."""
    strong, weak = np.eye(3)[pasts[:, 0]], np.eye(3)[pasts[:, 1]]
    if model == "MTD":
        return 0.35 * np.array([0.6, 0.3, 0.1]) + 0.58 * strong + 0.07 * weak
    return softmax(np.array([0.5, 0.0, -0.5]) + 2.0 * strong + 0.35 * weak, axis=1)


def draw(model: str, rows: int, rng: np.random.Generator) -> pd.DataFrame:
    strong = np.cumsum(rng.choice(3, rows, p=[0.7, 0.15, 0.15])) % 3
    weak = np.where(rng.random(rows) < 0.5, strong, rng.integers(3, size=rows))
    sources = np.column_stack([strong, weak, rng.integers(3, size=rows)])
    cumulative = chances(model, np.roll(sources, 1, axis=0)).cumsum(axis=1)
    target = np.sum(cumulative[:, :-1] < rng.random((rows, 1)), axis=1)
    return pd.DataFrame(sources, columns=SOURCES).assign(target=target)


def coverage(model: str, rows: int, runs: int, **options: object) -> pd.DataFrame:
    """For each source: the share of cells covered, their mean width, and how often it was kept."""
    rng, records = np.random.default_rng(0), []
    for _ in range(runs):
        data = draw(model, rows, rng)
        fit = MODELS[model](data, targets=["target"], test="none", **options)
        pasts = data[SOURCES].to_numpy()[:-1]
        for j, source in enumerate(SOURCES):
            held = (np.where(np.arange(3) == j, state, pasts) for state in range(3))
            truth = np.column_stack([chances(model, each).mean(axis=0) for each in held])
            found = fit.transition_matrix(source, "target", level=0.95)
            lower, upper = found["lower"].to_numpy(), found["upper"].to_numpy()
            covered = np.mean((lower <= truth) & (truth <= upper))
            records.append(
                (source, covered, np.mean(upper - lower), source in set(fit.lags.source))
            )
    table = pd.DataFrame(records, columns=["source", "covered", "width", "kept"])
    return table.groupby("source", sort=False).mean()


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 200
    for model in MODELS:
        for rows, lam in ((300, "bic"), (2000, "bic"), (2000, 0.05)):
            print(
                f"{model}, {rows} rows, lam={lam}", coverage(model, rows, runs, lam=lam), sep="\n"
            )
