"""Convex MTD, end of 7.1: the networks that cross-validation and BIC choose.

Fixed here: sparse MTD data with 15 series and 3 categories, the l1 penalty, and the package's rules.
"""

import numpy as np
import pandas as pd

import cvxgranger as cg
from validation.generators import by_edge
from validation.reproduce import common as c


def tasks(size: str) -> list[dict]:
    return c.grid(
        run=range(c.by_size(size, 1, 3, 20)), rows=[200, 1600], series=[c.by_size(size, 6, 15, 15)]
    )


def draw(rng: np.random.Generator, run: int, rows: int, series: int) -> c.Rows:
    table, network = cg.simulate_mtd(series, 3, rows, rng=rng)
    true = by_edge(network)
    for rule in ("cv", "bic"):
        found = cg.fit_mtd(table, lam=rule, refit=False, test="none").edges.selected.to_numpy()
        rates = {
            "true positive rate": found[true].mean(),
            "false positive rate": found[~true].mean(),
        }
        yield {"rule": rule, "surplus": found.sum() - true.sum(), **rates}


def figures(table: pd.DataFrame) -> c.Figures:
    figure, (ax,) = c.panels(1, 1, 6.5, 3.4)
    for k, ((rule, rows), part) in enumerate(table.groupby(["rule", "rows"])):
        ax.plot(
            part["false positive rate"],
            part["true positive rate"],
            c.MARKERS[k],
            color=c.COLOURS[k],
            label=f"{rule}, {rows} rows",
        )
    ax.set(xlabel="false positive rate", ylabel="true positive rate")
    yield "mtd-tuning", c.legend(figure, ax, "Where each rule lands")


def claims(table: pd.DataFrame) -> c.Claims:
    cv, bic = table[table.rule == "cv"], table[table.rule == "bic"]
    yield c.Claim(
        "Cross-validation selects too many edges.",
        f"{c.mean(cv.surplus, 1)} more than the truth",
        c.positive(cv.surplus),
    )
    short, long = (bic[bic.rows == rows]["true positive rate"].to_numpy() for rows in (200, 1600))
    measured = (
        f"it finds a share {c.mean(short, 2)} of the edges in 200 rows, and {c.mean(long, 2)} "
        "in 1600"
    )
    yield c.Claim(
        "BIC is too sparse in short records, and much better in long ones.",
        measured,
        c.positive(-bic[bic.rows == 200].surplus) and c.positive(long - short),
    )
