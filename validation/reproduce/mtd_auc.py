"""Convex MTD, Figs. 5 to 7: the area under the ROC curve, on three generators.

Fixed here: sigma_Z = 1 and sigma_A = 0.4 (the simulators' defaults); baseline coding for the mLTD,
as in the paper; one grid of lam for all targets, falling by 0.75 a step from the largest useful one
to a thousandth of it; an edge is scored by the first lam at which it is nonzero; self-edges are not
scored. The sparse VAR is a lasso of order 1 on the category codes.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

import cvxgranger as cg
from validation.generators import by_edge
from validation.reproduce import common as c

GENERATORS = {
    "MTD": cg.simulate_mtd,
    "mLTD": cg.simulate_mltd,
    "latent VAR": cg.simulate_latent_var,
}
CELL = ["generator", "rows", "series", "categories"]


def tasks(size: str) -> list[dict]:
    return c.grid(
        run=range(c.by_size(size, 1, 1, 20)),
        generator=GENERATORS,
        rows=c.by_size(size, [200, 400], [200, 1600], [200, 400, 800, 1600]),
        series=c.by_size(size, [6, 7], [15, 25], [15, 25]),
        categories=c.by_size(size, [2, 3], [2, 4, 6], [2, 3, 4, 5, 6]),
    )


def _sources(program: object, x: np.ndarray) -> np.ndarray:
    return x != 0 if hasattr(program, "gamma") else program.strengths(x).T > 0


def entry_scores(programs: tuple, truth: np.ndarray) -> np.ndarray:
    """The lam at which each edge enters. The path ends when no further lam can change the area."""
    scores, starts = np.zeros(truth.shape), [None] * len(programs)
    largest, diagonal = [cg.largest_lam(p) for p in programs], np.eye(len(truth), dtype=bool)
    for lam in max(largest) * 0.75 ** np.arange(1, 25):
        for k, program in enumerate(programs):
            rows = slice(None) if len(programs) == 1 else slice(k, k + 1)
            if lam < largest[k] and not np.all((scores > 0)[rows] | diagonal[rows]):
                starts[k] = cg.solve(replace(program, lam=lam), start=starts[k]).x
                scores[rows] = np.maximum(scores[rows], lam * _sources(program, starts[k]))
        entered, true = by_edge(scores) > 0, by_edge(truth)
        if entered[true].all() or entered[~true].all():
            break
    return scores


def draw(
    rng: np.random.Generator, run: int, generator: str, rows: int, series: int, categories: int
) -> c.Rows:
    network = np.eye(series, dtype=bool)
    while not by_edge(network).any():  # with no true edge there is no ROC curve
        table, network = GENERATORS[generator](series, categories, rows, rng=rng)
    empty = {"lam": 1e3, "test": "none"}
    fits = {
        "MTD l1": cg.fit_mtd(table, **empty),
        "MTD group": cg.fit_mtd(table, penalty="group", **empty),
        "mLTD": cg.fit_mltd(table, coding="baseline", **empty),
    }
    if generator == "latent VAR":
        fits["sparse VAR"] = cg.fit_sparse_var(table, 1, lam=1e3, gamma=0, refit=False)
    for method, fit in fits.items():
        scores = entry_scores(fit.programs, network.to_numpy())
        yield {"method": method, "AUC": c.rank_auc(by_edge(scores), by_edge(network))}


def summary(table: pd.DataFrame) -> pd.DataFrame:
    return table.groupby([*CELL, "method"]).AUC.agg(["mean", "sem"])


def figures(table: pd.DataFrame) -> c.Figures:
    for number, (generator, part) in enumerate(table.groupby("generator", sort=False), 5):
        figure, axes = c.panels(2, part.rows.nunique(), 2.9, 2.6, sharex=True, sharey=True)
        for ax, ((series, rows), cell) in zip(axes, part.groupby(["series", "rows"]), strict=True):
            for k, (method, runs) in enumerate(cell.groupby("method", sort=False)):
                groups = runs.groupby("categories").AUC
                ax.boxplot(
                    [values for _, values in groups],
                    positions=np.array(list(groups.groups)) + 0.2 * k - 0.25,
                    widths=0.17,
                    patch_artist=True,
                    boxprops={"facecolor": c.COLOURS[k]},
                    label=method,
                    medianprops={"color": "black"},
                    flierprops={"markersize": 2},
                    manage_ticks=False,
                )
            ax.set(title=f"{series} series, {rows} rows", xlabel="categories", ylabel="AUC")
            ax.set_xticks(sorted(cell.categories.unique()))
            ax.label_outer()
        yield f"mtd-fig{number}", c.legend(figure, ax, f"Data from a sparse {generator}")


def claims(table: pd.DataFrame) -> c.Claims:
    wide = table.pivot(index=[*CELL, "run"], columns="method", values="AUC")

    def beats(says: str, generator: str, winners: list[str], losers: list[str]) -> c.Claim:
        part = wide.loc[generator]
        gaps = {f"{w} - {v}": part[w] - part[v] for w in winners for v in losers}
        measured = "; ".join(f"{name}: {c.mean(gap)}" for name, gap in gaps.items())
        return c.Claim(says, f"AUC, {measured}", all(map(c.positive, gaps.values())))

    def change(values: pd.Series, level: str, low: int = 0, high: int = -1) -> pd.Series:
        columns = values.unstack(level)
        return columns.iloc[:, high] - columns.iloc[:, low]

    def holds_for_all(
        says: str, values: pd.Series, level: str, sign: int, by: list[str]
    ) -> c.Claim:
        groups = [sign * change(part, level) for _, part in values.groupby(by)]
        measured = (
            f"AUC changes by {c.mean(change(values, level))} from the fewest {level} to the most"
        )
        measured += (
            f"; as claimed in {sum(map(c.positive, groups))} of {len(groups)} cases by "
            f"{' and '.join(by)}"
        )
        return c.Claim(says, measured, all(map(c.positive, groups)))

    three = wide.drop(columns="sparse VAR").stack()
    yield beats(
        "Fig. 5: on MTD data, both MTD penalties beat the mLTD.",
        "MTD",
        ["MTD l1", "MTD group"],
        ["mLTD"],
    )
    yield beats(
        "Fig. 6: on mLTD data, the mLTD is best.", "mLTD", ["mLTD"], ["MTD l1", "MTD group"]
    )
    yield beats(
        "Fig. 7: on latent VAR data, MTD l1 and the mLTD both beat MTD group.",
        "latent VAR",
        ["MTD l1", "mLTD"],
        ["MTD group"],
    )
    gap = wide.loc["latent VAR", "MTD l1"] - wide.loc["latent VAR", "mLTD"]
    yield c.Claim(
        "Fig. 7: MTD l1 and the mLTD are comparable (read as within 0.02).",
        f"AUC difference {c.mean(gap)}",
        abs(gap.mean()) < 0.02,
    )
    yield holds_for_all(
        "On mLTD data, more categories help at every size.",
        three.loc["mLTD"],
        "categories",
        1,
        ["rows", "series"],
    )
    curve = three.loc["MTD"].unstack("categories")
    lowest = curve.mean().idxmin()
    dips = all(c.positive(curve.iloc[:, end] - curve[lowest]) for end in (0, -1))
    measured = "; ".join(f"{m}: {c.mean(curve[m])}" for m in curve)
    yield c.Claim(
        "On MTD data, the AUC starts high, dips, and rises again with the categories.",
        measured,
        dips,
    )
    gap = (three.loc["mLTD"] - three.loc["MTD"]).unstack("method")
    measured = "; ".join(f"{name}: {c.mean(gap[name])}" for name in gap)
    yield c.Claim(
        "All three methods do better on mLTD data than on MTD data.",
        f"AUC gain, {measured}",
        all(c.positive(gap[k]) for k in gap),
    )
    yield holds_for_all(
        "On latent VAR data, all three get worse with finer quantisation.",
        three.loc["latent VAR"],
        "categories",
        -1,
        ["method"],
    )
    latent = wide.loc["latent VAR"]
    lead = (latent["sparse VAR"] - latent.drop(columns="sparse VAR").mean(axis=1)).unstack(
        "categories"
    )
    few, many = lead.iloc[:, 0], lead.iloc[:, -1]
    says = "The sparse VAR is similar with few categories (within 0.02), and better with many."
    yield c.Claim(
        says,
        f"its lead is {c.mean(few)}, then {c.mean(many)}",
        abs(few.mean()) < 0.02 and c.positive(many),
    )
    yield holds_for_all(
        "More rows help, for every generator and method.", three, "rows", 1, ["generator", "method"]
    )
    yield holds_for_all(
        "More series hurt, for every generator and method.",
        three,
        "series",
        -1,
        ["generator", "method"],
    )
