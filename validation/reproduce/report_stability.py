"""The stable VAR report, 3.4: 40 series of order 5 and 200 rows, fitted at order 3.

The report's Wald test at alpha 0.05, no correction, no standardising. Fixed here: density 0.39, for
at 0.5 the draws sit on the edge of stability; the roots shown are those of the least stable draw.
"""

import numpy as np
import pandas as pd

import cvxgranger as cg
from cvxgranger.programs import InfinityVar
from validation import generators as g
from validation.reproduce import common as c

REPORT = {"test": "wald", "correction": "none", "stability": "none", "standardize": False}
PROGRAMS = ["least squares (7)", "with zeros (14)", "with the bound (27)"]


def tasks(size: str) -> list[dict]:
    return c.grid(run=range(c.by_size(size, 2, 20, 200)))


def draw(rng: np.random.Generator, run: int) -> c.Rows:
    y = np.sqrt(10) * g.simulate_var(g.report_model(40, 5, 0.39, rng), 200, rng)
    full, sparse = (
        cg.fit_var(y, 3, zeros=zeros, **REPORT).programs[0] for zeros in ("none", "test")
    )
    bounded = InfinityVar(H=sparse.H, Y=sparse.Y, free=sparse.free, radius=1.0)
    for name, program in zip(PROGRAMS, (full, sparse, bounded), strict=True):
        solution = cg.solve(program)
        roots = g.roots(solution.x.reshape(40, 3, 40).swapaxes(0, 1))
        row = {
            "program": name,
            "loss": solution.certificate.objective,
            "radius": np.abs(roots).max(),
        }
        yield row | {"roots": np.round([roots.real, roots.imag], 3)}


def summary(table: pd.DataFrame) -> pd.DataFrame:
    return table.groupby("program", sort=False)[["loss", "radius"]].agg(["mean", "sem", "max"])


def figures(table: pd.DataFrame) -> c.Figures:
    figure, axes = c.panels(1, 3, 3.4, 3.2)
    worst = table[table.run == table.run[table[table.program == PROGRAMS[1]].radius.idxmax()]]
    circle = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
    for ax, (_, row) in zip(axes, worst[1:].iterrows(), strict=False):
        ax.plot(circle.real, circle.imag, color="0.6")
        ax.plot(*row.roots, "x", color=c.COLOURS[0])
        ax.set(
            title=f"{row.program}: radius {row.radius:.3f}",
            aspect="equal",
            xlabel="real",
            ylabel="imaginary",
        )
    axes[2].boxplot(
        [table.loss[table.program == name] for name in PROGRAMS],
        tick_labels=["(7)", "(14)", "(27)"],
    )
    axes[2].set(xlabel="program", ylabel="loss", title="all draws")
    yield "report-3.4", figure


def claims(table: pd.DataFrame) -> c.Claims:
    radius, loss = (
        table.pivot(index="run", columns="program", values=k)[PROGRAMS] for k in ("radius", "loss")
    )
    unstable = radius[PROGRAMS[1]] > 1
    yield c.Claim(
        "3.4: without the bound, roots can lie outside the circle.",
        f"in a share {c.mean(unstable, 2)} of the draws",
        unstable.any(),
    )
    largest = radius[PROGRAMS[2]].max()
    yield c.Claim(
        "3.4: with the bound, none does.",
        f"the largest radius of {len(radius)} draws is {largest:.3f}",
        largest <= 1,
    )
    measured = ", then ".join(c.mean(loss[name], 1) for name in PROGRAMS)
    yield c.Claim(
        "3.4: the loss grows from program (7) to (14) to (27).",
        measured,
        (np.diff(loss, axis=1) > 0).all(),
    )
