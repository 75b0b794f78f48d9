"""False positives and power of every test, at a nominal 5%, as one coupling grows from nothing.

Real-valued: two series in 20 trials of 100 rows, coupled at lags 1 and 2, tested at order 10.
Categorical: three series of 3 states and 800 rows; one copies another with the chance given.
"""

import numpy as np
import pandas as pd

import cvxgranger as cg
from validation import generators as g
from validation.reproduce import common as c

COUPLINGS = [0.0, 0.025, 0.05, 0.075, 0.1, 0.15]


def tasks(size: str) -> list[dict]:
    return c.grid(
        coupling=COUPLINGS[:: c.by_size(size, 5, 1, 1)], run=range(c.by_size(size, 1, 25, 200))
    )


def draw(rng: np.random.Generator, coupling: float, run: int) -> c.Rows:
    coefs = np.array([[[0.5, 0], [coupling, 0.4]], [[-0.2, 0], [coupling, -0.2]]])
    trials = g.drive(coefs, rng.standard_normal((150, 20, 2)))[50:].swapaxes(0, 1)
    fits = {
        test: cg.fit_var(trials, 10, test=test, permutations=99, rng=rng)
        for test in ("f", "wald", "robust", "permutation")
    }
    fits |= {test: cg.fit_sparse_var(trials, 10, test=test) for test in ("nested", "paper")}
    states = rng.integers(3, size=(800, 3))
    states[:, 1] = np.where(rng.random(800) < coupling, np.roll(states[:, 0], 1), states[:, 1])
    fits |= {"MTD": cg.fit_mtd(states, targets=["x1"]), "mLTD": cg.fit_mltd(states, targets=["x1"])}
    for test, fit in fits.items():
        yield {"test": test, "rejected": fit.edges.p_value[0] <= 0.05}


def summary(table: pd.DataFrame) -> pd.DataFrame:
    return table.pivot_table("rejected", "test", "coupling", sort=False)


def figures(table: pd.DataFrame) -> c.Figures:
    figure, axes = c.panels(1, 2, 4.2, 3.2, sharey=True)
    categorical = table.test.str.contains("TD")
    for ax, part, title in zip(
        axes, (table[~categorical], table[categorical]), ("real-valued", "categorical"), strict=True
    ):
        ax.axhline(0.05, color="0.7")
        c.lines(ax, part, "coupling", "rejected", "test")
        ax.set(title=title, ylabel="share rejected")
        ax.legend()
    yield "beyond-tests", figure


def claims(table: pd.DataFrame) -> c.Claims:
    for coupling, says in (
        (0.0, "How often does each test reject a true null?"),
        (0.05, "And a coupling of 0.05?"),
    ):
        tests = table[table.coupling == coupling].groupby("test", sort=False).rejected
        yield c.Claim(
            says, "; ".join(f"{test} {c.mean(rejected, 2)}" for test, rejected in tests), None
        )
