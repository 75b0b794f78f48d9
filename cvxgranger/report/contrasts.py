"""The pictures of `compare` and `group_network`."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cvxgranger.report import style
from cvxgranger.report.network import draw_network

_MOST_PAIRS, _MOST_ARROWS = 15, 30
_SIDES = (("first", 1, style.BLUE, "o"), ("second", -1, style.ORANGE, "s"))


def draw_contrast(table: pd.DataFrame) -> Figure:
    """The edges that are stronger on each side, and both strengths of the pairs that differ most."""
    figure, (*networks, ax) = _panels(table, networks=2)
    shown = _listed(ax, table, "difference")
    places = np.arange(len(shown))
    ax.hlines(places, shown["first"], shown["second"], color="0.8")
    largest = table.loc[table["selected"], "difference"].abs().max()
    for network, (side, sign, colour, marker) in zip(networks, _SIDES, strict=True):
        excess = sign * table["difference"]
        edges = table.assign(strength=excess, selected=table["selected"] & (excess > 0))
        _draw_arrows(network, edges, f"Stronger in {side}", colour, largest)
        ax.plot(shown[side], places, marker, color=colour, label=side)
    style.side_legend(ax)
    return figure


def draw_group(table: pd.DataFrame) -> Figure:
    """A group's network, and the strongest edges with the share of subjects who show each."""
    figure, (network, ax) = _panels(table, networks=1)
    _draw_arrows(network, table, "The group's edges", style.BLUE)
    shown = _listed(ax, table, "strength")
    colours = [style.BLUE if selected else "0.8" for selected in shown["selected"]]
    bars = ax.barh(np.arange(len(shown)), shown["strength"], color=colours)
    ax.bar_label(bars, [f"{share:.0%}" for share in shown["share"]], padding=3, fontsize=9)
    ax.margins(x=0.15)
    ax.set_xlabel("mean strength, and the share of\nsubjects whose own test passes")
    return figure


def _names(table: pd.DataFrame) -> list[str]:
    return list(dict.fromkeys([*table["source"], *table["target"]]))


def _panels(table: pd.DataFrame, networks: int) -> tuple[Figure, list[Axes]]:
    from matplotlib import pyplot

    style.require_rows(table, "pair")
    side = 4.2 if len(_names(table)) < 30 else 5.5
    widths = [side] * networks + [3.5]
    figure, axes = pyplot.subplots(
        ncols=len(widths),
        width_ratios=widths,
        figsize=(sum(widths) + 1, side),
        layout="constrained",
    )
    return figure, list(axes)


def _draw_arrows(
    ax: Axes, edges: pd.DataFrame, title: str, colour: str, largest: float | None = None
) -> None:
    edges = edges.assign(strength=edges["strength"].clip(lower=0))
    draw_network(edges, _names(edges), ax, _MOST_ARROWS, largest=largest)
    for arrow in ax.patches:
        arrow.set_color(colour)
    count = edges["selected"].sum()
    words = f"the largest {_MOST_ARROWS} of {count}" if count > _MOST_ARROWS else count or "none"
    ax.set_title(f"{title}: {words} selected\nArrows point from source to target", fontsize=10)


def _listed(ax: Axes, table: pd.DataFrame, size: str) -> pd.DataFrame:
    """Label a row for each of the largest selected pairs, and then for those nearest to selection."""
    rank = np.where(table["selected"], -table[size].abs(), table["p_value"])
    shown = table.iloc[np.argsort(rank, kind="stable")[:_MOST_PAIRS]]
    ax.set_yticks(range(len(shown)), map(style.arrow, shown["source"], shown["target"]))
    for label, selected in zip(ax.get_yticklabels(), shown["selected"], strict=True):
        label.set(
            color="black" if selected else style.GREY, weight="bold" if selected else "normal"
        )
    ax.locator_params(axis="x", nbins=4)
    ax.axvline(0, color=style.GREY, linewidth=1, zorder=0)
    ax.set(ylim=(len(shown) - 0.5, -0.5), xlabel="strength")
    title = "Selected pairs are in bold"
    if len(shown) < len(table):
        title += f"\n{len(shown)} of {len(table)} pairs are shown"
    ax.set_title(title, fontsize=10)
    return shown
