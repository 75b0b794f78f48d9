"""The picture of `evaluate_forecasts`."""

from typing import cast

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cvxgranger._base.errors import InputError
from cvxgranger.report import style

_MOST_SERIES, _MOST_STEPS, _LEVEL = 24, 4, 0.05


def draw_evaluation(table: pd.DataFrame) -> Figure:
    """Each series' ratio of errors at a few steps, from the series that gains most to the least."""
    table = table.dropna(subset="ratio")
    if table.empty:
        raise InputError("The table has no ratio to draw.")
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
