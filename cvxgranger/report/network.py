"""Pictures of the whole network."""

from collections.abc import Sequence
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch
from matplotlib.patheffects import withStroke

from cvxgranger._base.checks import check_choice, check_count
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Floats
from cvxgranger.models.categorical.result import CategoricalFit
from cvxgranger.models.fit import Fit
from cvxgranger.models.var.result import VarFit, var_internals_of
from cvxgranger.report import scalp, style

Layout = Literal["auto", "circle", "scalp"]
_VIVID = 15


def plot_network(
    fit: Fit, ax: Axes | None = None, *, most: int = 60, layout: Layout = "auto"
) -> Axes:
    """An arrow from source to target for each of the `most` strongest edges.

    The series stand on a "circle", or on the "scalp", which is the default if the channels have
    positions or standard names. There, arrows past the strongest 15 are pale.
    """
    check_count("most", most)
    check_choice("layout", layout, get_args(Layout))
    positions = var_internals_of(fit).positions if isinstance(fit, VarFit) else None
    return draw_network(fit.edges, fit.names, ax, most, layout, positions)


def draw_network(
    edges: pd.DataFrame,
    names: Sequence[str],
    ax: Axes | None = None,
    most: int = 60,
    layout: Layout = "auto",
    positions: Floats | None = None,
    largest: float | None = None,
) -> Axes:
    """`largest` is the strength of the thickest arrow, if pictures must share it."""
    edges, places = (
        edges.query("selected").sort_values("strength"),
        scalp.places_of(names, positions),
    )
    if layout == "scalp" and np.isnan(places).all():
        raise InputError(
            "No channel has a position, or a standard name such as 'Cz'. Rename the channels, set "
            "their montage in MNE, or use layout='circle'.",
            kind="model",
            remedy={"layout": "circle"},
        )
    on_scalp = layout == "scalp" or (layout == "auto" and scalp.is_a_head(places))
    ax = style.new_axes(ax, style.square(len(names)))
    shown = edges[-most:]
    places = _scalp(ax, names, places) if on_scalp else _circle(ax, names)
    at = dict(zip(names, map(tuple, places), strict=True))
    edge: Any
    for rank, edge in zip(range(len(shown), 0, -1), shown.itertuples(), strict=True):
        is_pale = on_scalp and rank > _VIVID
        start, end = at[edge.source], at[edge.target]
        weight = 0.0 if is_pale else edge.strength / (largest or edges["strength"].max() or 1.0)
        ax.add_patch(
            FancyArrowPatch(
                start,
                end,
                arrowstyle="-|>",
                connectionstyle=f"arc3,rad={0.2 if on_scalp else _bend(start, end, len(names))}",
                mutation_scale=13 + 8 * weight,
                linewidth=0.7 + 2.5 * weight,
                color=style.GREY if is_pale else style.BLUE,
                alpha=0.2 if is_pale else 0.5 + 0.5 * weight,
                shrinkA=6,
                shrinkB=6,
            )
        )
    count = f"the strongest {len(shown)} of {len(edges)}"
    count = count if len(shown) < len(edges) else f"{len(edges)} selected"
    ax.set_title(f"Arrows point from source to target ({count})", fontsize=10)
    ax.set(aspect="equal")
    ax.set_axis_off()
    return ax


def _scalp(ax: Axes, names: Sequence[str], places: Floats) -> Floats:
    places, n = scalp.with_strays(places), len(names)
    scalp.draw_head(ax)
    ax.plot(*places.T, "o", color="black", markersize=7 if n < 30 else 4)
    for name, place in zip(names, places, strict=True):
        look: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "zorder": 4}
        look["path_effects"] = [withStroke(linewidth=2.5, foreground="white")]
        ax.annotate(style.label(name), place, (0, 6), fontsize=style.font_size(n / 1.3), **look)
    ax.margins(0.06)
    return places


def _circle(ax: Axes, names: Sequence[str]) -> Floats:
    n = len(names)
    angles = np.pi - 2 * np.pi * np.arange(n) / n
    places = np.column_stack([np.cos(angles), np.sin(angles)])
    ax.plot(*places.T, "o", color="black", markersize=7 if n < 30 else 4)
    for name, angle, (x, y) in zip(names, angles, places, strict=True):
        right = x > 1e-9
        place: dict[str, Any] = {"ha": "left" if right else "right", "va": "center"}
        if n > 12:
            place |= {"rotation": np.degrees(angle) + 180 * (not right), "rotation_mode": "anchor"}
        elif abs(x) < 0.4:
            place = {"ha": "center", "va": "bottom" if y > 0 else "top"}
        ax.text(1.07 * x, 1.07 * y, style.label(name), fontsize=style.font_size(n), **place)
    ax.set(xlim=(-1.3, 1.3), ylim=(-1.3, 1.3) if n > 2 else (-0.5, 0.5))
    return places


def _bend(start: tuple[float, float], end: tuple[float, float], series: int) -> float:
    """Opposite arrows bend apart. Among many series both bend inward, the more the nearer their ends."""
    if series <= 12:
        return 0.13
    inward = min(0.45 / np.hypot(start[0] - end[0], start[1] - end[1]), 1.6)
    return inward if start[0] * end[1] < start[1] * end[0] else -0.6 * inward


def plot_matrix(fit: Fit, ax: Axes | None = None) -> Axes:
    """Every pair's strength, with a row for each target and a dot on each selected edge."""
    n, edges = len(fit.names), fit.edges
    ax = style.new_axes(ax, style.square(n))
    column, row = (
        np.array([fit.names.index(k) for k in edges[end]], int) for end in ("source", "target")
    )
    strengths, chosen = np.full((n, n), np.nan), edges["selected"].to_numpy()
    strengths[row, column] = edges["strength"]
    ax.set_facecolor("0.85")
    image = ax.imshow(
        strengths, cmap="Blues", vmin=0, vmax=np.max(edges["strength"].to_numpy(), initial=1e-9)
    )
    ax.figure.colorbar(image, ax=ax, label="strength", shrink=0.8)
    size = float(np.clip(200 / n, 2, 8))
    ax.plot(column[chosen], row[chosen], "o", color="black", mec="white", ms=size, mew=size / 6)
    labels, font = [style.label(name) for name in fit.names], style.font_size(n)
    ax.set_xticks(
        range(n), labels, rotation=90 if n * max(map(len, labels)) > 30 else 0, fontsize=font
    )
    ax.set_yticks(range(n), labels, fontsize=font)
    ax.set(xlabel="source (from)", ylabel="target (to)")
    ax.set_title("Dots mark the selected edges", fontsize=10)
    return ax


def plot_transitions(
    fit: CategoricalFit, source: str, target: str, ax: Axes | None = None, *, lag: int = 1
) -> Axes:
    """A categorical fit's `transition_matrix`: the target's chances after each state of the source."""
    style.require(fit, CategoricalFit, "a categorical")
    table = fit.transition_matrix(source, target, lag)
    ax, values = style.new_axes(ax, style.square(3 * max(table.shape))), table.to_numpy()
    image = ax.imshow(values, cmap="Blues", vmin=0.0, vmax=1.0)
    ax.figure.colorbar(image, ax=ax, label="probability", shrink=0.8)
    if values.size <= 150:
        for (a, b), value in np.ndenumerate(values):
            ink = "white" if value > 0.6 else "black"
            ax.text(b, a, f"{value:.2f}", ha="center", va="center", size=8, color=ink)
    font, labels = style.font_size(max(table.shape)), list(map(style.label, table.columns))
    ax.set_xticks(
        range(len(labels)), labels, rotation=90 if sum(map(len, labels)) > 30 else 0, fontsize=font
    )
    ax.set_yticks(range(len(table)), list(map(style.label, table.index)), fontsize=font)
    ax.set(
        xlabel=f"source: {style.label(source)}, {lag} before",
        ylabel=f"target: {style.label(target)}",
    )
    ax.set_title(style.arrow(source, target), fontsize=10)
    return ax
