"""Pictures of a VAR's forecasts, of their accuracy, and of its residuals."""

from typing import cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cvxgranger.report import style

_MOST_FORECASTS = 12
_MOST_RESIDUALS = 6
_MOST_SERIES, _MOST_STEPS, _LEVEL = 24, 4, 0.05


def draw_forecasts(table: pd.DataFrame) -> Figure:
    """The table of `forecast`: each series' path within its interval."""
    style.require_rows(table)
    paths = list(table.groupby("series", sort=False))
    title = "Forecasts, with their intervals"
    if len(paths) > _MOST_FORECASTS:
        title += f"\nthe first {_MOST_FORECASTS} of {len(paths)} series"
    figure, axes = style.panels(min(len(paths), _MOST_FORECASTS), width=3.4)
    for ax, (name, path) in zip(axes, paths, strict=False):
        path = path.sort_values("step")
        x, words = _along(ax, path, "time" if "time" in path else "step")
        if len(path) == 1:
            ax.vlines(x, path["lower"], path["upper"], color=style.BLUE)
        ax.fill_between(x, path["lower"], path["upper"], color=style.BLUE, alpha=0.2, lw=0)
        ax.plot(x, path["mean"], color=style.BLUE, marker="o", ms=2)
        ax.set_title(style.label(name), fontsize=9)
    figure.suptitle(title, fontsize=10)
    figure.supxlabel(words, fontsize=10)
    return figure


def draw_residuals(table: pd.DataFrame) -> Figure:
    """The table of `residuals`: each series with its fitted values, and beside it what they leave."""
    style.require_rows(table)
    series = dict(list(table.groupby("series", sort=False)))
    shown, title = list(series), "Observed (grey) and fitted (blue), and the residuals"
    if len(shown) > _MOST_RESIDUALS:
        title += f"\nthe {_MOST_RESIDUALS} of {len(shown)} series with the most outlying residuals"
        by_series = table["residual"].abs().groupby(table["series"], sort=False)
        shown = list((by_series.max() / by_series.mean()).nlargest(_MOST_RESIDUALS).index)
    one_clock = "time" in table and table["trial"].nunique() == 1  # trials may share their times
    figure, axes = style.panels(2 * len(shown), columns=2, width=5)
    for name, left, right in zip(shown, axes[::2], axes[1::2], strict=True):
        rows = series[name].sort_values("row")
        breaks = np.flatnonzero((np.diff(rows["row"]) > 1) | (np.diff(rows["trial"]) > 0)) + 1
        for ax, column, colour in (
            (left, "observed", style.GREY),
            (left, "fitted", style.BLUE),
            (right, "residual", style.ORANGE),
        ):
            x, words = _along(ax, rows, "time" if one_clock else "row")
            y = np.insert(rows[column].to_numpy(), breaks, np.nan)  # no line crosses a gap
            ax.plot(np.insert(x, breaks, x[breaks]), y, color=colour, lw=0.8)
        right.axhline(0, color=style.GREY, linewidth=0.6)
        left.set_ylabel(style.label(name), fontsize=9)
    figure.suptitle(title, fontsize=10)
    figure.supxlabel(words, fontsize=10)
    return figure


def _along(ax: Axes, table: pd.DataFrame, column: str) -> tuple[np.ndarray, str]:
    """A column as values that matplotlib can place, and its name. The axis gets ticks to suit."""
    x = pd.Index(table[column])
    if isinstance(x, pd.PeriodIndex):
        x = x.to_timestamp()
    if isinstance(x, pd.DatetimeIndex):
        locator = AutoDateLocator(minticks=2, maxticks=6)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        return x.tz_localize(None).to_numpy(), column
    if isinstance(x, pd.TimedeltaIndex):
        return x.total_seconds().to_numpy(), "seconds"
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=x.dtype.kind in "iu", min_n_ticks=1))
    return x.to_numpy(), column


def draw_evaluation(table: pd.DataFrame) -> Figure:
    """Each series' ratio of errors at a few steps, from the series that gains most to the least."""
    table = table.dropna(subset="ratio")
    style.require_rows(table, "ratio")
    ranked = table.groupby("series", sort=False)["ratio"].mean().sort_values().index.tolist()
    half = _MOST_SERIES // 2
    names = ranked if len(ranked) <= _MOST_SERIES else [*ranked[:half], *ranked[-half:]]
    steps = np.unique(table["step"])
    steps = steps[np.unique(np.linspace(0, len(steps) - 1, _MOST_STEPS).round().astype(int))]

    ax = style.new_axes(None, (7, 1.8 + 0.26 * len(names)))
    ax.axvline(1, color=style.GREY, linewidth=1)
    for k, step in enumerate(steps):
        part = table[table["step"] == step].set_index("series").reindex(names)
        colour, marker = style.line_style(k)["color"], "osD^"[k]
        places = np.arange(len(names)) + 0.14 * (k - (len(steps) - 1) / 2)
        ax.plot(part["ratio"], places, marker, color=colour, mfc="none", label=str(step))
        ax.plot(part["ratio"].where(part["q_value"] <= _LEVEL), places, marker, color=colour)
    style.side_legend(ax, "step")
    ax.set_yticks(range(len(names)), map(style.label, names))
    ax.set(ylim=(len(names) - 0.5, -0.5), xlabel="the model's error over that of the own past")
    ax.grid(axis="y", color="0.92")
    title = (
        f"Left of the line the model wins\nFilled: other series carry information (q ≤ {_LEVEL})"
    )
    if len(names) < len(ranked):
        title += f"\nThe best {half} and the worst {half} of {len(ranked)} series"
    ax.set_title(title, fontsize=10)
    return cast(Figure, ax.figure)
