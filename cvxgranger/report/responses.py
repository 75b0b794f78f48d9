"""Pictures of what shocks do: responses, variance shares and connectedness."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from cvxgranger.report import style

_MOST_ON_A_SIDE = 5
_MOST_PANELS = 12
_MOST_IN_MATRIX = 20
_MOST_NUMBERED = 10


def draw_responses(table: pd.DataFrame) -> Figure:
    """The table of `impulse_responses`: a column for each source, and a row for each target."""
    style.require_rows(table)
    pairs = dict(list(table.groupby(["source", "target"], sort=False)))
    sources, targets = list(table["source"].unique()), list(table["target"].unique())
    title = _heading(table)
    if max(len(sources), len(targets)) <= _MOST_ON_A_SIDE:
        shown = [(source, target) for target in targets for source in sources]
        figure, axes = style.panels(len(shown), columns=len(sources))
    else:
        shown = _clearest(table)[:_MOST_PANELS]
        figure, axes = style.panels(len(shown))
        title += f"\nthe clearest {len(shown)} of {len(pairs)} pairs" * (len(shown) < len(pairs))
    for ax, pair in zip(axes, shown, strict=True):
        if pair in pairs:
            _response(ax, pairs[pair])
            ax.set_title(style.arrow(*pair), fontsize=9)
        else:
            ax.set_visible(False)
    figure.suptitle(title, fontsize=10)
    figure.supxlabel("steps after the shock", fontsize=10)
    return figure


def _heading(table: pd.DataFrame) -> str:
    known = table.attrs  # which some copies of a table lose
    heading = "Cumulative responses" if known.get("cumulative") else "Responses"
    heading += f" to {known['shock']} shocks" if "shock" in known else ""
    if table["lower"].notna().any():
        heading += (
            f", with {100 * known['level']:g}% bands" if known.get("level") else ", with bands"
        )
        heading += "\nthat take the fit's zeros as true" if known.get("zeros") else ""
    return heading


def _clearest(table: pd.DataFrame) -> list[tuple[str, str]]:
    """Pairs of different series first, by their responses after impact, in a unit-free measure."""
    width = table["upper"] - table["lower"]
    if width.notna().any():
        yardstick = width.groupby([table["source"], table["target"]]).transform("max")
    else:
        yardstick = table["response"].abs().groupby(table["target"]).transform("max")
    size = (table["response"].abs() / yardstick).where(table["step"] > 0).fillna(0.0)
    size = size.where(table["source"] != table["target"], -1.0)
    peaks = size.groupby([table["source"], table["target"]], sort=False).max()
    return list(peaks.sort_values(ascending=False, kind="stable").index)


def _response(ax: Axes, curve: pd.DataFrame) -> None:
    curve = curve.sort_values("step")
    ax.axhline(0, color=style.GREY, linewidth=0.6)
    if len(curve) == 1:
        ax.vlines(curve["step"], curve["lower"], curve["upper"], color=style.BLUE)
    ax.fill_between(
        curve["step"], curve["lower"], curve["upper"], color=style.BLUE, alpha=0.2, lw=0
    )
    ax.plot(curve["step"], curve["response"], color=style.BLUE, marker="o", ms=2)
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))


def draw_decomposition(table: pd.DataFrame) -> Figure:
    """The table of `variance_decomposition`: each target's shares, stacked at every step."""
    style.require_rows(table)
    crossing = table[table["source"] != table["target"]]
    targets, title = list(table["target"].unique()), "Shares of the forecast error's variance"
    if len(targets) > _MOST_PANELS:
        title += f"\nthe {_MOST_PANELS} of {len(targets)} series that get most from others"
        targets = _largest(crossing, "target", targets, _MOST_PANELS)
    table = table[table["target"].isin(targets)]

    sources = list(table["source"].unique())
    layers, colours = (
        table["source"],
        {s: style.line_style(k)["color"] for k, s in enumerate(sources)},
    )
    if len(sources) > style.MOST_LINES:
        crossing = crossing[crossing["target"].isin(targets)]
        sources = _largest(crossing, "source", sources, style.MOST_LINES - 2)
        colours = {source: style.line_style(k)["color"] for k, source in enumerate(sources)}
        colours = {"(itself)": "#444444", **colours, "(the rest)": "#CCCCCC"}
        layers = layers.where(layers.isin(sources), "(the rest)")
        layers = layers.where(table["source"] != table["target"], "(itself)")

    figure, axes = style.panels(len(targets))
    for ax, target in zip(axes, targets, strict=True):
        own = table.assign(source=layers)[table["target"] == target]
        shares = own.pivot_table("share", "step", "source", aggfunc="sum")
        shares = shares.reindex(columns=list(colours)).fillna(0.0)
        below = shares.cumsum(axis=1) - shares
        bars = [
            ax.bar(shares.index, shares[layer], 0.9, below[layer], color=colour)
            for layer, colour in colours.items()
        ]
        ax.set_ylim(0, 1)
        ax.set_title(style.label(target), fontsize=9)
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    labels = [style.label(layer) for layer in colours]
    figure.set_figwidth(figure.get_figwidth() + 1.5)
    place: Any = "outside right center"  # which matplotlib's types do not know
    figure.legend([each[0] for each in bars], labels, title="shock to", loc=place, frameon=False)
    figure.suptitle(title, fontsize=10)
    figure.supxlabel("steps ahead", fontsize=10)
    return figure


def _largest(crossing: pd.DataFrame, end: str, names: list[str], most: int) -> list[str]:
    """So many of the names, in their order, whose shares as this end of a pair add up to most."""
    sums = crossing.groupby(end)["share"].sum().reindex(names).fillna(0.0)
    kept = set(sums.nlargest(most).index)
    return [name for name in names if name in kept]


def draw_connectedness(table: pd.DataFrame) -> Figure:
    """The table of `connectedness`: the shares as a matrix, and below it each source's net."""
    from matplotlib import pyplot

    style.require_rows(table)
    names = list(dict.fromkeys([*table["source"], *table["target"]]))
    title = f"Connectedness: {table['total'].iloc[0]:.0%} of the variance comes from other series"
    crossing = table[table["source"] != table["target"]]
    if len(names) > _MOST_IN_MATRIX:
        title += f"\nthe {_MOST_IN_MATRIX} of {len(names)} series that give and get most"
        both_ways = pd.concat([crossing, crossing.assign(source=crossing["target"])])
        names = _largest(both_ways, "source", names, _MOST_IN_MATRIX)
    shares = table.pivot_table("share", "target", "source").reindex(index=names, columns=names)
    net = table.groupby("source")["net"].first().reindex(names)

    figure, (above, below) = pyplot.subplots(
        2, figsize=(7, 7), sharex=True, height_ratios=[4, 1], layout="constrained"
    )
    _share_matrix(above, shares.to_numpy())
    places, labels = np.arange(len(names)), [style.label(name) for name in names]
    above.set_yticks(places, labels)
    above.set_ylabel("target")
    below.bar(places, net, color=np.where(net > 0, style.BLUE, style.ORANGE))
    below.axhline(0, color=style.GREY, linewidth=0.6)
    below.set_xticks(places, labels, rotation=45, ha="right")
    below.set(xlabel="source", ylabel="gives less gets")
    below.yaxis.set_major_formatter(PercentFormatter(1))
    figure.suptitle(title, fontsize=10)
    return figure


def _share_matrix(ax: Axes, shares: np.ndarray) -> None:
    """A series' share in itself is left unshaded, for it would drown the others."""
    passed = np.where(np.eye(len(shares), dtype=bool), np.nan, shares)
    most = np.nanmax(passed, initial=0.01)
    image = ax.imshow(passed, cmap="Blues", vmin=0, vmax=most, aspect="auto")
    ax.figure.colorbar(
        image, ax=ax, format=PercentFormatter(1), label="share of the target's variance"
    )
    if len(shares) <= _MOST_NUMBERED:
        for target, source in np.argwhere(np.isfinite(shares)):
            colour = "white" if passed[target, source] > 0.6 * most else "black"
            text = f"{shares[target, source]:.0%}"
            ax.text(source, target, text, ha="center", va="center", color=colour, fontsize=9)
