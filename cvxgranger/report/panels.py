"""Small panels side by side, for the tables that have a curve for each series or pair."""

import math

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cvxgranger._base.errors import InputError


def require_rows(table: pd.DataFrame) -> None:
    if table.empty:
        raise InputError("The table has no rows to draw.")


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
