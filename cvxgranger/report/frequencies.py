"""Pictures of the tables of `spectral_causality` and `time_frequency`: a panel for each pair."""

from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Floats
from cvxgranger.report import style

_MEASURES = {
    "granger": "Granger causality",
    "net": "net causality",
    "reversed": "time-reversed causality",
}
_MOST_PANELS, _MOST_AT_ONE_END = 12, 3


def draw_spectra(table: pd.DataFrame) -> Figure:
    """Each pair's causality by frequency, with its bounds."""
    measure = _measure_in(table)
    figure, panels = _panels(table, "Orange marks the frequencies selected; shading, the bounds")
    for ax, rows in panels:
        rows = rows.sort_values("frequency")
        x, chosen = rows["frequency"], rows[rows["selected"]]
        ax.axhline(0, color=style.GREY, linewidth=0.6)
        ax.fill_between(x, rows["lower"], rows["upper"], color=style.BLUE, alpha=0.2, linewidth=0)
        ax.plot(x, rows[measure], color=style.BLUE, linewidth=1.2)
        ax.plot(chosen["frequency"], chosen[measure], "o", color=style.ORANGE, ms=2.5)
    figure.supxlabel(_frequency_words(table), fontsize=10)
    figure.supylabel(_MEASURES[measure], fontsize=10)
    return figure


def draw_bands(table: pd.DataFrame) -> Figure:
    """Each pair's mean causality in each band, with its bounds."""
    measure, bands = _measure_in(table), pd.Index(table["band"].unique())
    figure, panels = _panels(table, "Orange marks the bands selected; lines, the bounds")
    for ax, rows in panels:
        x = bands.get_indexer(rows["band"])
        ax.axhline(0, color=style.GREY, linewidth=0.6)
        ax.bar(x, rows[measure], color=np.where(rows["selected"], style.ORANGE, "#CCCCCC"))
        ax.vlines(x, rows["lower"], rows["upper"], color="black", linewidth=1)
        ax.set_xticks(range(len(bands)), map(style.label, bands), rotation=45, ha="right")
    figure.supylabel(_MEASURES[measure], fontsize=10)
    return figure


def draw_time_frequency(table: pd.DataFrame) -> Figure:
    """Each pair's causality by time and by frequency, or band."""
    measure, axis = _measure_in(table), "band" if "band" in table else "frequency"
    times = np.sort(table["time"].unique())
    places = table[axis].unique() if axis == "band" else np.sort(table[axis].unique())
    x, y = _borders(times), _borders(np.arange(len(places)) if axis == "band" else places)
    figure, panels = _panels(table, "Dots mark what is selected")
    most = max(rows[measure].abs().max() for _, rows in panels) or 1.0
    signed = measure != "granger"
    norm, colours = Normalize(-most * signed, most), "RdBu_r" if signed else "Blues"
    for ax, rows in panels:
        grid = rows.pivot(index=axis, columns="time", values=measure).reindex(places, columns=times)
        mesh = ax.pcolormesh(x, y, grid.to_numpy(dtype=float), norm=norm, cmap=colours)
        chosen = rows[rows["selected"]]
        height = pd.Index(places).get_indexer(chosen[axis]) if axis == "band" else chosen[axis]
        ax.plot(chosen["time"], height, "o", color="black" if signed else style.ORANGE, ms=1.8)
        if times[0] < 0 < times[-1]:
            ax.axvline(0, color=style.GREY, linewidth=0.8)
        if axis == "band":
            ax.set_yticks(range(len(places)), map(style.label, places))
    figure.colorbar(mesh, ax=[ax for ax, _ in panels], label=_MEASURES[measure], aspect=30)
    in_rows = "start" in table and np.allclose(
        table["time"], (table["start"] + table["stop"] - 1) / 2
    )
    figure.supxlabel(f"middle of the window, in {'rows' if in_rows else 'seconds'}", fontsize=10)
    figure.supylabel(axis if axis == "band" else _frequency_words(table), fontsize=10)
    return figure


def _measure_in(table: pd.DataFrame) -> str:
    measure = next((name for name in _MEASURES if name in table), None)
    if measure is None or table.empty:
        raise InputError("This picture needs some rows of causality by frequency.", kind="model")
    return measure


def _frequency_words(table: pd.DataFrame) -> str:
    return "frequency, in Hz" if table["frequency"].max() > 0.5 else "frequency"


def _borders(middles: Floats) -> Floats:
    half = np.diff(middles).min() / 2 if len(middles) > 1 else 0.5
    return np.r_[middles[0] - half, (middles[1:] + middles[:-1]) / 2, middles[-1] + half]


def _panels(table: pd.DataFrame, title: str) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    from matplotlib import pyplot

    by_pair = table.groupby(["source", "target"], sort=False, observed=True)
    pairs: list[Any] = list(by_pair.groups)
    if len(pairs) > _MOST_PANELS:
        title = f"The {_MOST_PANELS} clearest of {len(pairs)} pairs, with few to a series\n{title}"
        pairs = _clearest(table)
    down = ceil(len(pairs) / 4)
    across = ceil(len(pairs) / down)
    size = max(2.6 * across + 1, 6), 1.9 * down + 1.3
    figure, axes = pyplot.subplots(
        down, across, figsize=size, sharex=True, sharey=True, squeeze=False, layout="constrained"
    )
    for k in range(len(pairs), axes.size):
        axes.flat[k].remove()
        axes.flat[k - across].tick_params(labelbottom=True)
    for ax, pair in zip(axes.flat, pairs, strict=False):
        ax.set_title(style.arrow(*pair), fontsize=9)
    figure.suptitle(title, fontsize=10)
    return figure, [
        (ax, by_pair.get_group(pair)) for ax, pair in zip(axes.flat, pairs, strict=False)
    ]


def _clearest(table: pd.DataFrame) -> list[tuple[str, str]]:
    """Selected pairs first, by what their lower bounds assure. One loud series may not fill the page."""
    assured = table.assign(lower=table["lower"].clip(lower=0) * table["selected"])
    scores = assured.groupby(["source", "target"], observed=True).agg(
        selected=("selected", "any"), assured=("lower", "mean"), p_value=("p_value", "min")
    )
    scores = scores.sort_values(["assured", "p_value"], ascending=[False, True]).reset_index()
    earlier = np.maximum(scores.groupby("source").cumcount(), scores.groupby("target").cumcount())
    scores["crowded"] = earlier >= _MOST_AT_ONE_END
    shown = scores.sort_values(["selected", "crowded"], ascending=[False, True], kind="stable")
    return list(zip(shown["source"], shown["target"], strict=True))[:_MOST_PANELS]
