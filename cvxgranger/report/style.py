"""What the pictures share. The colours are Okabe and Ito's, safe for colour-blind readers."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cvxgranger._base.checks import position
from cvxgranger._base.errors import InputError
from cvxgranger._base.wording import printable

BLUE, ORANGE, GREY = "#0072B2", "#D55E00", "#888888"
_COLOURS = [BLUE, ORANGE, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", GREY]
MOST_LINES = len(_COLOURS)
Pairs = Sequence[tuple[str, str]]


def new_axes(ax: Axes | None, size: tuple[float, float] = (7, 4)) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=size, layout="constrained")[1]


def square(series: int) -> tuple[float, float]:
    """A figure in which this many names fit along a side."""
    side = float(np.clip(4 + 0.11 * series, 4.5, 14))
    return side + 0.8, side


def font_size(series: float) -> float:
    return float(np.clip(450 / series, 4.5, 10))


def label(name: object) -> str:
    """A name that matplotlib shows as it is: never as mathematics, and never so long as to crowd."""
    text = printable(name)
    return (text if len(text) <= 24 else f"{text[:12]}…{text[-11:]}").replace("$", r"\$")


def arrow(source: str, target: str) -> str:
    return f"{label(source)} → {label(target)}"


def line_style(k: int) -> dict[str, Any]:
    return {"color": _COLOURS[k % MOST_LINES], "linestyle": ["-", "--", "-.", ":"][k % 4]}


def side_legend(ax: Axes, title: str | None = None) -> None:
    # Labels are passed by hand, or matplotlib would hide those that begin with an underscore.
    lines = [line for line in ax.lines if not str(line.get_label()).startswith("_child")]
    labels = [str(line.get_label()) for line in lines]
    ax.legend(lines, labels, title=title, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def strongest(
    table: pd.DataFrame, column: str, pairs: Pairs | None
) -> tuple[list[tuple[str, str]], str | None]:
    """The pairs asked for, or those highest in a column; and a legend title if some are left out.

    Among many series, one source's edges to its neighbours are near copies, so each source gives one.
    """
    peaks = table.groupby(["source", "target"], sort=False)[column].max()
    known = list(peaks.sort_values(ascending=False, kind="stable").index)
    if pairs is None and table["source"].nunique() > 2 * MOST_LINES:
        best = {source: (source, target) for source, target in known[::-1]}
        words = f"the strongest edge of\n{MOST_LINES} of {len(best)} sources"
        return [pair for pair in known if pair == best[pair[0]]][:MOST_LINES], words
    if pairs is None:
        title = f"strongest {MOST_LINES} of {len(known)}" if len(known) > MOST_LINES else None
        return known[:MOST_LINES], title
    names = list(dict.fromkeys([*table["source"], *table["target"]]))
    if any(isinstance(pair, str) or len(pair) != 2 for pair in pairs):
        raise InputError(f"pairs must list (source, target) pairs, not {pairs!r}.")
    found = [(position("pairs", s, names), position("pairs", t, names)) for s, t in pairs]
    return [(names[source], names[target]) for source, target in found], None


def require(fit: object, kind: type, words: str) -> None:
    if not isinstance(fit, kind):
        raise InputError(f"This picture needs {words} fit.", kind="model")


def require_rows(table: pd.DataFrame, what: str = "rows") -> None:
    if table.empty:
        raise InputError(f"The table has no {what} to draw.", kind="model")


def panels(count: int, columns: int | None = None, width: float = 2.7) -> tuple[Figure, list[Axes]]:
    """So many panels, row by row. By default the grid is nearly square."""
    from matplotlib import pyplot

    columns = columns or math.ceil(math.sqrt(count))
    rows = math.ceil(count / columns)
    size = (max(width * columns, 5.5), max(1.8 * rows + 0.9, 3.5))
    figure = pyplot.figure(figsize=size, layout="constrained")
    axes = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
    for ax in axes:
        ax.tick_params(labelsize=8)
    return figure, axes
