"""The picture of `pairwise_tests`."""

from typing import cast

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cvxgranger._base.errors import InputError
from cvxgranger.report import style

_MOST_PAIRS = 20
_TESTS = (
    ("pairwise", "the pair alone", style.ORANGE, "s"),
    ("conditional", "given the rest", style.BLUE, "o"),
)


def draw_pairs(table: pd.DataFrame) -> Figure:
    """Both q-values of the pairs with the most evidence. A long line is a pair on which they differ."""
    if table.empty:
        raise InputError("The table has no pair to draw.")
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
