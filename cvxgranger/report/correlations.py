"""The picture of `instantaneous_test`."""

from typing import cast

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cvxgranger._base.errors import InputError
from cvxgranger.report import style

_MOST_PAIRS = 20


def draw_instantaneous(table: pd.DataFrame) -> Figure:
    """The largest correlations between noises, as bars that are filled where selected."""
    if table.empty:
        raise InputError("The table has no pair to draw.")
    shown = table.sort_values("correlation", key=np.abs, ascending=False).head(_MOST_PAIRS)
    ends = zip(shown["first"], shown["second"], strict=True)
    names = [f"{style.label(first)} with {style.label(second)}" for first, second in ends]
    ax = style.new_axes(None, (7, 1.5 + 0.26 * len(shown)))
    colours = np.where(shown["selected"], style.BLUE, "white")
    ax.barh(range(len(shown)), shown["correlation"], 0.7, color=colours, edgecolor=style.BLUE)
    ax.axvline(0, color=style.GREY, linewidth=1)
    ax.set_yticks(range(len(shown)), names)
    ax.set(xlim=(-1, 1), ylim=(len(shown) - 0.5, -0.5), xlabel="correlation of the noises")
    title = "Ties at the same moment. Filled bars are selected"
    if len(shown) < len(table):
        title += f"\nThe largest {len(shown)} of {len(table)} pairs"
    ax.set_title(title, fontsize=10)
    return cast(Figure, ax.figure)
