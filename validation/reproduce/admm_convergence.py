"""SS-ADMM, Fig. 2: convergence and time beside HS-ADMM, and Algorithm 1 as printed.

Fixed here: the data of Fig. 1, lam 0.03, gamma 0.001, 100 iterations from zero, rho 1 in the printed
algorithm. The error is the distance to the oracle's optimum, over that optimum's norm; HS-ADMM has
no spectral penalty, so its optimum is that of gamma 0.
"""

import warnings
from dataclasses import replace
from itertools import islice
from time import perf_counter

import numpy as np
import pandas as pd

import cvxgranger as cg
from validation import generators as g
from validation.reproduce import baselines
from validation.reproduce import common as c

TIMED = True
PRINTED = "Algorithm 1 as printed"


def tasks(size: str) -> list[dict]:
    return c.grid(run=range(c.by_size(size, 2, 3, 10)), steps=[c.by_size(size, 4, 100, 100)])


def draw(rng: np.random.Generator, run: int, steps: int) -> c.Rows:
    y = g.simulate_var(g.model_of_orders(rng.integers(1, 21, (2, 2)), rng), 5000, rng)
    program = cg.fit_sparse_var(y, 40, lam=0.03).programs[0]
    cg.solve(program, "admm")  # compiles it
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cg.ConvergenceWarning)
        ours = [cg.solve(program, "admm", tol=1e-15, max_iter=k) for k in range(1, steps + 1)]
    runs = {
        "SS-ADMM, corrected": (
            program,
            [s.x for s in ours],
            ours[-1].certificate.seconds * steps / ours[-1].certificate.iterations,
        )
    }
    for name, solved, method in (
        ("HS-ADMM", replace(program, gamma=0), baselines.hs_admm),
        (PRINTED, program, baselines.algorithm_one_as_printed),
    ):
        began = perf_counter()
        runs[name] = solved, list(islice(method(solved), steps)), perf_counter() - began
    for name, (solved, iterates, seconds) in runs.items():
        best = cg.solve(solved, "clarabel")
        excess = solved.objective(iterates[-1]) / best.certificate.objective - 1
        for k, A in enumerate(iterates, 1):
            distance = np.log10(np.linalg.norm(A - best.x) / np.linalg.norm(best.x))
            yield {
                "method": name,
                "iteration": k,
                "log10 error": distance,
                "seconds": seconds,
                "excess": excess,
            }


def summary(table: pd.DataFrame) -> pd.DataFrame:
    return table.groupby(["method", "run"])[["log10 error", "seconds", "excess"]].last()


def figures(table: pd.DataFrame) -> c.Figures:
    figure, axes = c.panels(1, 2, 4)
    c.lines(axes[0], table, "iteration", "log10 error", "method", marker=False)
    seconds = table.groupby("method", sort=False).seconds.median()
    axes[1].barh(seconds.index, seconds, color=c.COLOURS)
    axes[1].set(xscale="log", xlabel=f"seconds for {table.iteration.max()} iterations")
    yield "ss-admm-fig2", c.legend(figure, axes[0], "Distance to the oracle's optimum, and time")


def claims(table: pd.DataFrame) -> c.Claims:
    last = summary(table)
    ours, theirs, printed = (last.loc[name] for name in ("SS-ADMM, corrected", "HS-ADMM", PRINTED))
    ratio = theirs.seconds / ours.seconds
    measured = (
        f"{c.mean(ratio, 0)} times, corrected, with compiled proxes; "
        f"{c.mean(theirs.seconds / printed.seconds, 1)} times as printed, both in NumPy"
    )
    yield c.Claim(
        "Fig. 2: at equal iterations SS-ADMM is at least twice as fast as HS-ADMM.",
        measured,
        c.positive(ratio - 2),
    )
    # Below 1e-4 the oracle's own error shows, so rises there do not count.
    curves = (
        table.assign(error=table["log10 error"].clip(lower=-4)).groupby(["method", "run"]).error
    )
    rises = curves.apply(lambda errors: np.mean(np.diff(errors) > 1e-3))
    measured = (
        f"the error rises in a share {c.mean(rises['SS-ADMM, corrected'])} of the steps, "
        f"against {c.mean(rises['HS-ADMM'])}"
    )
    yield c.Claim(
        "Fig. 2: its error falls more smoothly.",
        measured,
        c.positive(rises["HS-ADMM"] - rises["SS-ADMM, corrected"]),
    )
    measured = (
        f"after 100 steps its objective is a median {printed.excess.median():.2g} times the "
        "optimum above it; "
        f"corrected, {ours.excess.abs().max():.0e} at most"
    )
    yield c.Claim("Algorithm 1 reaches the global optimum.", measured, printed.excess.max() < 1e-3)
    explosive = g.drive(
        np.array([[[1.03, 0], [0.2, 0.5]]]), np.random.default_rng(0).normal(size=(200, 2))
    )
    options = {"lam": 0.001, "refit": False, "stability": "none"}
    radii = [
        cg.fit_sparse_var(explosive, 4, gamma=gamma, **options).spectral_radius
        for gamma in (0.001, 0.01, 0.1)
    ]
    measured = (
        f"on an explosive series the radius is {', '.join(f'{r:.3f}' for r in radii)} at gamma "
        "0.001, 0.01, 0.1"
    )
    yield c.Claim("The spectral penalty ensures stability.", measured, max(radii) < 1)
