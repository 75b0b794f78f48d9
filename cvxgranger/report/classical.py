"""Pictures of the classical tables: coefficients, ties at one moment, pairs alone, and orders."""

from typing import cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cvxgranger.report import style

_MOST_COEFFICIENTS = 24
_MOST_PAIRS = 20
_TESTS = (
    ("pairwise", "the pair alone", style.ORANGE, "s"),
    ("conditional", "given the rest", style.BLUE, "o"),
)


def _bars(names: list[str], values: pd.Series, filled: pd.Series) -> Axes:
    ax, places = style.new_axes(None, (7, 1.5 + 0.26 * len(names))), range(len(names))
    colours = np.where(filled, style.BLUE, "white")
    ax.barh(places, values, 0.7, color=colours, edgecolor=style.BLUE)
    ax.axvline(0, color=style.GREY, linewidth=1)
    ax.set_yticks(places, names)
    ax.set_ylim(len(names) - 0.5, -0.5)
    return ax


def draw_coefficients(table: pd.DataFrame) -> Figure:
    """Each estimate over its standard error, since the estimates are in different units."""
    scored = table.assign(t=table["estimate"] / table["std_error"]).dropna(subset="t")
    style.require_rows(scored)
    shown = scored.sort_values("t", key=np.abs, ascending=False).head(_MOST_COEFFICIENTS)
    names = [
        style.arrow(term, target) + (f", lag {lag}" if lag else "")
        for term, target, lag in shown[["term", "target", "lag"]].to_numpy()
    ]
    ax = _bars(names, shown["t"], filled=shown["p_value"] < 0.05)
    ax.set(xlabel="the estimate, in standard errors")
    title = "Filled bars have p < 0.05, uncorrected"
    if len(shown) < len(table):
        title += f"\nThe clearest {len(shown)} of {len(table)} coefficients"
    ax.set_title(title, fontsize=10)
    return cast(Figure, ax.figure)


def draw_instantaneous(table: pd.DataFrame) -> Figure:
    """The largest correlations between noises, as bars that are filled where selected."""
    style.require_rows(table, "pair")
    shown = table.sort_values("correlation", key=np.abs, ascending=False).head(_MOST_PAIRS)
    ends = zip(shown["first"], shown["second"], strict=True)
    names = [f"{style.label(first)} with {style.label(second)}" for first, second in ends]
    ax = _bars(names, shown["correlation"], filled=shown["selected"])
    ax.set(xlim=(-1, 1), xlabel="correlation of the noises")
    title = "Ties at the same moment. Filled bars are selected"
    if len(shown) < len(table):
        title += f"\nThe largest {len(shown)} of {len(table)} pairs"
    ax.set_title(title, fontsize=10)
    return cast(Figure, ax.figure)


def draw_pairs(table: pd.DataFrame) -> Figure:
    """Both q-values of the pairs with the most evidence. A long line is a pair on which they differ."""
    style.require_rows(table, "pair")
    q_values = table[["pairwise_q_value", "conditional_q_value"]].reset_index(drop=True)
    ranked = q_values.min(axis=1).sort_values(kind="stable").index[:_MOST_PAIRS]
    shown, places = table.iloc[ranked], np.arange(len(ranked))
    q_values = q_values.iloc[ranked].clip(lower=1e-10)

    ax = style.new_axes(None, (7.5, 1.7 + 0.26 * len(shown)))
    ax.axvline(0.05, color=style.GREY, linewidth=1)
    ax.hlines(places, q_values.min(axis=1), q_values.max(axis=1), color="0.8")
    for test, words, colour, marker in _TESTS:
        size = 8 if marker == "s" else 5
        ax.plot(q_values[f"{test}_q_value"], places, marker, label=words, color=colour, ms=size)
    style.side_legend(ax)
    ax.set_yticks(places, map(style.arrow, shown["source"], shown["target"]))
    ax.set(xscale="log", ylim=(len(shown) - 0.5, -0.5), xlabel="q-value, down to 1e-10")
    ax.invert_xaxis()
    title = "Right of the line, q is below 0.05"
    if len(shown) < len(table):
        title += f"\nThe {len(shown)} of {len(table)} pairs with the most evidence"
    ax.set_title(title, fontsize=10)
    return cast(Figure, ax.figure)


def draw_criteria(table: pd.DataFrame) -> Figure:
    """Each criterion above its least value. FPE is left out, for its log all but repeats AIC."""
    style.require_rows(table, "order")
    ax, orders = style.new_axes(None), table["order"].to_numpy()
    for k, name in enumerate(("aic", "bic", "hq")):
        excess, look = (table[name] - table[name].min()).to_numpy(), style.line_style(k)
        ax.plot(orders, excess, marker="o", ms=3, label=name.upper(), **look)
        ax.plot(orders[excess.argmin()], 0, "v", color=look["color"], ms=14 - 4 * k)
    style.side_legend(ax)
    ax.set_yscale("symlog", linthresh=0.1)  # order 0 is often far above the rest
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlabel="order", ylabel="criterion above its least")
    ax.set_title("Triangles mark each criterion's choice", fontsize=10)
    return cast(Figure, ax.figure)
