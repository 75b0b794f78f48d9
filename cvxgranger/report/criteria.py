"""The picture of `order_criteria`."""

from typing import cast

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cvxgranger._base.errors import InputError
from cvxgranger.report import style


def draw_criteria(table: pd.DataFrame) -> Figure:
    """Each criterion above its least value. FPE is left out, for its log all but repeats AIC."""
    if table.empty:
        raise InputError("The table has no order to draw.")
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
