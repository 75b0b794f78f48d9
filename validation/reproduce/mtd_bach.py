"""Convex MTD, Fig. 8: Bach's chorales, with lam by 5-fold cross-validation.

The paper's thresholds: weights above 0.01 are drawn, and above 0.06 bold. Fixed here: folds hold out
whole chorales; each target has its own lam; the l1 penalty; the mLTD in baseline coding, with the
same thresholds. "Strong" means bold, and "most" more than half. One record, so no Monte Carlo error.
"""

import numpy as np
import pandas as pd
from matplotlib.patches import FancyArrowPatch

import cvxgranger as cg
from validation.reproduce import common as c

FIFTHS = ["C", "G", "D", "A", "E", "B", "F#", "C#", "G#", "D#", "A#", "F"]
CENTRE = {"chord": (0.0, 0.32), "bass": (-0.33, -0.2), "meter": (0.33, -0.2)}
DRAWN, BOLD = 0.01, 0.06


def tasks(size: str) -> list[dict]:
    present = c.data_file("bach/jsbach_chorals_harmony.data")
    return c.grid(model=["MTD", "mLTD"], lam=[c.by_size(size, 0.05, "cv", "cv")]) if present else []


def draw(rng: np.random.Generator, model: str, lam: float | str) -> c.Rows:
    bach = cg.load_bach()
    fit = (
        cg.fit_mtd(bach, lam=lam)
        if model == "MTD"
        else cg.fit_mltd(bach, lam=lam, coding="baseline")
    )
    chords = len(fit.categories["chord"])
    return fit.edges[["source", "target", "strength"]].assign(chords=chords).to_dict("records")


def summary(table: pd.DataFrame) -> pd.DataFrame:
    return table.pivot(index=["source", "target"], columns="model", values="strength")


def figures(table: pd.DataFrame) -> c.Figures:
    angles = 2 * np.pi * np.arange(12) / 12
    places = (
        dict(zip(FIFTHS, zip(np.sin(angles), np.cos(angles), strict=True), strict=True)) | CENTRE
    )
    figure, axes = c.panels(1, 2, 5.5, 5.4)
    for ax, (model, edges) in zip(axes, table.groupby("model", sort=False), strict=True):
        for edge in edges[edges.strength > DRAWN].sort_values("strength").itertuples():
            colour, bold = (
                c.COLOURS[4 if {edge.source, edge.target} <= set(FIFTHS) else 2],
                edge.strength > BOLD,
            )
            ax.add_patch(
                FancyArrowPatch(
                    places[edge.source],
                    places[edge.target],
                    arrowstyle="-|>",
                    mutation_scale=11,
                    color=colour,
                    connectionstyle="arc3,rad=0.12",
                    shrinkA=17,
                    shrinkB=17,
                    lw=1.8 if bold else 0.4,
                    alpha=0.9 if bold else 0.5,
                )
            )
        for name, place in places.items():
            ax.text(
                *place,
                name,
                ha="center",
                va="center",
                bbox={"boxstyle": "circle", "facecolor": "white"},
            )
        ax.set(xlim=(-1.15, 1.15), ylim=(-1.15, 1.15), aspect="equal", title=model)
        ax.axis("off")
    figure.suptitle(
        "Bach, on the circle of fifths. Orange joins two pitches; green, bass, chord or meter."
    )
    yield "mtd-fig8", figure


def _around_the_circle(edges: pd.DataFrame) -> pd.DataFrame:
    pitches = edges[edges.source.isin(FIFTHS) & edges.target.isin(FIFTHS)]
    step = (pitches.target.map(FIFTHS.index) - pitches.source.map(FIFTHS.index)) % 12
    return pitches.assign(
        step=step, distance=np.minimum(step, 12 - step), strong=pitches.strength > BOLD
    )


def claims(table: pd.DataFrame) -> c.Claims:
    mtd, mltd = table[table.model == "MTD"], table[table.model == "mLTD"]
    circle = _around_the_circle(mtd)
    yield c.Claim(
        "Pooling chords heard under 200 times leaves 12 categories.",
        f"{mtd.chords.iloc[0]}",
        mtd.chords.iloc[0] == 12,
    )
    forward, back = (circle[circle.step == step].strength.mean() for step in (1, 11))
    measured = f"mean weight {forward:.3f} clockwise, {back:.3f} counterclockwise"
    yield c.Claim(
        "Fig. 8: neighbours on the circle of fifths are strongly linked, both ways.",
        measured,
        min(forward, back) > BOLD,
    )
    near, two, far = (
        circle[mask].strong
        for mask in (circle.distance == 1, circle.distance == 2, circle.distance > 2)
    )
    yield c.Claim(
        "Fig. 8: some pitches two steps apart are strongly linked.",
        f"{two.sum()} of {len(two)}",
        two.any(),
    )
    measured = f"{far.sum()} of {len(far)}, against {near.sum()} of {len(near)} neighbours"
    yield c.Claim(
        "Fig. 8: strong links to distant pitches are much rarer (under half as common).",
        measured,
        far.mean() < near.mean() / 2,
    )

    def to_pitches(edges: pd.DataFrame, source: str) -> pd.Series:
        return edges[(edges.source == source) & edges.target.isin(FIFTHS)].strength

    chord = to_pitches(mtd, "chord")
    yield c.Claim(
        "Fig. 8: the chord strongly drives all the pitches.",
        f"weights from {chord.min():.3f} to {chord.max():.3f}",
        chord.min() > BOLD,
    )
    weight = mtd.set_index(["source", "target"]).strength
    yield c.Claim(
        "Fig. 8: the chord drives the bass.",
        f"weight {weight['chord', 'bass']:.3f}",
        weight["chord", "bass"] > DRAWN,
    )
    out, into = (to_pitches(mtd, "bass") > DRAWN).sum(), (weight[:, "bass"][FIFTHS] > DRAWN).sum()
    yield c.Claim(
        "Fig. 8: the bass drives, and is driven by, most pitches.",
        f"it drives {out} of 12, and {into} drive it",
        min(out, into) > 6,
    )
    totals = mtd.groupby("source").strength.sum() + mtd.groupby("target").strength.sum()
    measured = (
        f"its weights in and out add up to {totals['meter']:.2f}; the others' to "
        f"{totals.drop('meter').min():.2f} or more"
    )
    yield c.Claim("Fig. 8: the meter has the weakest links.", measured, totals.idxmin() == "meter")
    chord, near = to_pitches(mltd, "chord"), _around_the_circle(mltd).query("distance == 1").strong
    measured = f"chord to pitches {chord.min():.2f} or more; {near.sum()} of 24 neighbours strong"
    yield c.Claim(
        "The mLTD shows the chord's links, and some of the circle of fifths.",
        measured,
        chord.min() > BOLD and near.any(),
    )
    counts = [int((edges.strength > DRAWN).sum()) for edges in (mltd, mtd)]
    yield c.Claim(
        "The mLTD's graph is much less sparse (a quarter more edges).",
        f"{counts[0]} edges against {counts[1]}",
        counts[0] > 1.25 * counts[1],
    )
