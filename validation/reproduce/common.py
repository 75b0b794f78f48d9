"""What the experiments share: sizes, claims, and plain figures."""

import os
from collections.abc import Iterable, Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

SIZES = ("tiny", "quick", "full")
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#000000"]  # Okabe and Ito's
MARKERS = "os^Dvx"
Rows = Iterable[dict[str, Any]]
Figures = Iterator[tuple[str, Figure]]


class Claim(NamedTuple):
    """What a paper says, what we measured, and whether that bears it out (None: not checkable)."""

    says: str
    measured: str
    holds: bool | None


Claims = Iterator[Claim]


def by_size(size: str, *values: Any) -> Any:
    return values[SIZES.index(size)]


def grid(**options: Iterable[Any]) -> list[dict[str, Any]]:
    return [dict(zip(options, values, strict=True)) for values in product(*options.values())]


def data_file(name: str) -> Path | None:
    path = Path(os.environ.get("CVXGRANGER_DATA", ""), name)
    return path if "CVXGRANGER_DATA" in os.environ and path.exists() else None


def error(values: Iterable[float]) -> float:
    values = np.asarray(values, dtype=float)
    return float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else np.nan


def mean(values: Iterable[float], digits: int = 3) -> str:
    """A mean with its Monte Carlo standard error."""
    return f"{np.mean(values):.{digits}f} ± {error(values):.{digits}f}"


def positive(differences: Iterable[float]) -> bool:
    """The rule for every ordering: the mean difference exceeds two standard errors."""
    return bool(np.mean(differences) > 2 * error(differences))


def panels(rows: int, columns: int, width: float = 3.4, height: float = 2.8, **shared: Any) -> Any:
    figure = Figure(figsize=(width * columns, height * rows + 0.4), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **shared).ravel()


def lines(ax: Axes, table: pd.DataFrame, x: str, y: str, by: str, marker: bool = True) -> None:
    """The mean of y against x, a line for each value of `by`."""
    for k, (label, part) in enumerate(table.groupby(by, sort=False)):
        means = part.groupby(x)[y].mean()
        style = (
            {"marker": MARKERS[k % 6], "markersize": 4}
            if marker
            else {"linestyle": ["-", "--", "-.", ":"][k % 4]}
        )
        ax.plot(means.index, means, color=COLOURS[k % 6], label=str(label), **style)
    ax.set(xlabel=x, ylabel=y)


def legend(figure: Figure, ax: Axes, title: str) -> Figure:
    handles, labels = ax.get_legend_handles_labels()
    figure.legend(
        handles, labels, loc="outside lower center", ncols=min(len(labels), 4), frameon=False
    )
    figure.suptitle(title)
    return figure


def rank_auc(scores: np.ndarray, truth: np.ndarray) -> float:
    """The area under the ROC curve, with ties joined by straight lines."""
    ranks, positives = pd.Series(scores).rank().to_numpy(), truth.sum()
    return float((ranks[truth].mean() - (positives + 1) / 2) / (len(truth) - positives))
