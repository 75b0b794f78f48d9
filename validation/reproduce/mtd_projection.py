"""Convex MTD, Fig. 4: the time to project onto the MTD set, for 5 categories.

The paper's settings: N(0, 0.7^2) entries, 10 draws, Dykstra to 1e-10. quadprog is the same Goldfarb
and Idnani method as the R package. It takes half a minute at 70 series, so it gets 3 of the draws.
"""

import numpy as np
import pandas as pd

from validation.benchmarks.projections import time_projections
from validation.reproduce import common as c

TIMED = True
METHODS = ["quadprog", "Dykstra", "exact"]


def tasks(size: str) -> list[dict]:
    series = c.by_size(size, [2, 4], [10, 20, 30], range(10, 71, 10))
    return c.grid(series=series, run=range(c.by_size(size, 1, 2, 10)))


def draw(rng: np.random.Generator, series: int, run: int) -> c.Rows:
    yield time_projections(series, rng, with_quadprog=run < 3)


def summary(table: pd.DataFrame) -> pd.DataFrame:
    return table.groupby("series")[METHODS].mean()


def figures(table: pd.DataFrame) -> c.Figures:
    figure, (ax,) = c.panels(1, 1, 5.5, 3.4)
    c.lines(ax, table.melt("series", METHODS, "method", "seconds"), "series", "seconds", "method")
    ax.set_yscale("log")
    yield "mtd-fig4", c.legend(figure, ax, "Projection onto the MTD set")


def claims(table: pd.DataFrame) -> c.Claims:
    def power(method: str) -> tuple[str, float]:
        known = table.dropna(subset=method)
        slopes = [
            np.polyfit(np.log(run.series), np.log(run[method]), 1)[0]
            for _, run in known.groupby("run")
        ]
        return f"as the power {c.mean(slopes, 2)}", float(np.mean(slopes))

    means, worst = summary(table), table.difference.max()
    yield c.Claim(
        "Fig. 4: Dykstra and quadprog agree on the scale of 1e-10 (read as under 1e-8).",
        f"at most {worst:.0e} from the exact form",
        worst < 1e-8,
    )
    words, slope = power("quadprog")
    yield c.Claim(
        "Fig. 4: quadprog's time grows quadratically (a power of 1.5 to 2.5).",
        words,
        1.5 < slope < 2.5,
    )
    words, slope = power("Dykstra")
    yield c.Claim(
        "Fig. 4: Dykstra's time grows nearly linearly (a power under 1.5).", words, slope < 1.5
    )
    last = means.iloc[-1]
    measured = (
        f"at {means.index[-1]} series: {last.quadprog:.3g} s and {1e3 * last.Dykstra:.2g} ms; "
        f"the exact form, {1e6 * last.exact:.0f} µs"
    )
    yield c.Claim(
        "Fig. 4: quadprog takes seconds, and Dykstra milliseconds.",
        measured,
        last.quadprog > 1 and last.Dykstra < 0.1,
    )
