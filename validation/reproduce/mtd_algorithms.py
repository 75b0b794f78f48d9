"""Convex MTD, section 5: its three algorithms side by side, with our fast solver.

Fixed here: one target of a sparse MTD with 15 series, 4 categories and 800 rows, the l1 penalty at a
tenth of the largest lam. Our Frank-Wolfe takes pairwise steps, and our MM extends to that penalty.
"""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import cvxgranger as cg
from validation.reproduce import common as c

TIMED = True
SOLVERS = ["dykstra", "frank-wolfe", "mm", "fast"]


def tasks(size: str) -> list[dict]:
    return c.grid(run=range(c.by_size(size, 2, 4, 10)))


def draw(rng: np.random.Generator, run: int) -> c.Rows:
    table, network = cg.simulate_mtd(15, 4, 800, rng=rng)
    program = cg.fit_mtd(
        table, lam=9.0, targets=[network.sum(axis=1).idxmax()], test="none"
    ).programs[0]
    program = replace(program, lam=cg.largest_lam(program) / 10)
    for solver in SOLVERS:
        cg.solve(program, solver)  # compiles it
        total = cg.solve(program, solver).certificate.seconds
        for steps in (*2 ** np.arange(13), None):  # the last run goes to the end
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", cg.ConvergenceWarning)
                reached = cg.solve(program, solver, max_iter=steps).certificate
            yield {
                "solver": solver,
                "iterations": reached.iterations,
                "gap": reached.gap,
                "seconds": reached.seconds,
                "total": total,
            }


def summary(table: pd.DataFrame) -> pd.DataFrame:
    return table.groupby(["solver", "run"])[["iterations", "total"]].last()


def figures(table: pd.DataFrame) -> c.Figures:
    figure, axes = c.panels(1, 2, 4, sharey=True)
    for ax, x in zip(axes, ("iterations", "seconds"), strict=True):
        c.lines(
            ax, table[table.run == 0].drop_duplicates(["solver", "iterations"]), x, "gap", "solver"
        )
        ax.set(xscale="log", yscale="log")
    yield "mtd-algorithms", c.legend(figure, ax, "The proven gap on the first draw")


def claims(table: pd.DataFrame) -> c.Claims:
    last = summary(table)
    steps = {solver: last.loc[solver].iterations for solver in SOLVERS}
    measured = "; ".join(
        f"{s}: {c.mean(steps[s], 0)} iterations, {c.mean(1e3 * last.loc[s].total, 1)} ms"
        for s in SOLVERS
    )
    yield c.Claim(
        "Frank-Wolfe converges more slowly than projected gradient (in iterations).",
        measured,
        c.positive(steps["frank-wolfe"] - steps["dykstra"]),
    )
    worst = table[table.solver == "mm"].groupby("run").gap.last().max()
    yield c.Claim(
        "MM converges to a global optimum.",
        f"its proven gap ends at most at {worst:.0e}",
        worst < 2e-6,
    )
