"""Pictures along one axis: lags, lam, time, frequency, iterations; and the roots."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from cvxgranger._base.checks import check_choice
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Floats
from cvxgranger.inference.var.dynamics import roots, side_by_side
from cvxgranger.models.categorical.result import CategoricalFit
from cvxgranger.models.edges import pair_table
from cvxgranger.models.fit import Fit
from cvxgranger.models.var.result import VarFit, standard_coefs
from cvxgranger.programs import Program
from cvxgranger.report import style
from cvxgranger.report.style import Pairs
from cvxgranger.solving.dispatch import Solver, attempt


def _by_pair(
    ax: Axes, table: pd.DataFrame, x: str, y: str, rank: str, pairs: Pairs | None, **marks: Any
) -> list[pd.DataFrame]:
    chosen, title = style.strongest(table, rank, pairs)
    curves = [table[(table["source"] == s) & (table["target"] == t)] for s, t in chosen]
    for k, (pair, curve) in enumerate(zip(chosen, curves, strict=True)):
        ax.plot(curve[x], curve[y], label=style.arrow(*pair), **style.line_style(k), **marks)
    if chosen:
        style.side_legend(ax, title)
    else:
        ax.text(0.5, 0.5, "no edges", transform=ax.transAxes, ha="center")
    return curves


def _by_lag(fit: Fit) -> tuple[Floats, str]:
    """Each lag's part as [target, source, lag - 1], and what that part is."""
    if isinstance(fit, VarFit):
        return standard_coefs(fit).transpose(1, 2, 0), "coefficient, in standard deviations"
    if not isinstance(fit, CategoricalFit):
        raise InputError("This picture needs a fit of a VAR or of categories.", kind="model")
    n = len(fit.names)
    values = np.zeros((n, n, fit.order))
    for source, target, lag, strength in fit.lags.to_numpy():
        values[fit.names.index(target), fit.names.index(source), lag - 1] = strength
    return values, "strength"


def plot_lags(fit: Fit, ax: Axes | None = None, *, pairs: Pairs | None = None) -> Axes:
    """Each lag's part in the strongest edges, or in the (source, target) `pairs`."""
    values, words = _by_lag(fit)
    lags = np.broadcast_to(1 + np.arange(fit.order), values.shape)
    table = pair_table(fit.names, {"lag": lags, "value": values}).merge(fit.edges)
    if pairs is None:
        table = table[table["selected"]]
    ax = style.new_axes(ax)
    ax.axhline(0, color=style.GREY, linewidth=0.6)
    _by_pair(ax, table, "lag", "value", "strength", pairs, marker="o", ms=4)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set(xlabel="lag", ylabel=words)
    return ax


def plot_roots(fit: VarFit, ax: Axes | None = None) -> Axes:
    """A VAR's roots. It is stable when all of them lie inside the unit circle."""
    style.require(fit, VarFit, "a VAR")
    z = roots(side_by_side(standard_coefs(fit)))
    ax, circle = style.new_axes(ax, (4.5, 4.5)), np.exp(1j * np.linspace(0, 2 * np.pi, 361))
    ax.plot(circle.real, circle.imag, color=style.GREY)
    for chosen, marker, colour in (
        (np.abs(z) < 1, "o", style.BLUE),
        (np.abs(z) >= 1, "X", style.ORANGE),
    ):
        ax.plot(z[chosen].real, z[chosen].imag, marker, color=colour, ms=6 if len(z) < 100 else 2.5)
    ax.set(aspect="equal", xlabel="real part", ylabel="imaginary part")
    ax.set_title(f"Roots and the unit circle: radius {fit.spectral_radius:.4f}", fontsize=10)
    return ax


def plot_path(fit: Fit, ax: Axes | None = None) -> Axes:
    """The tuning criterion against lam (or alpha), less its least value, with the choice marked."""
    if (path := getattr(fit, "path", None)) is None:
        raise InputError("This picture needs a tuned fit.", kind="model")
    ax = style.new_axes(ax)
    x = "lam" if "lam" in path else "alpha"
    rule = "cv" if "cv" in path else "bic"
    groups = list(path.groupby("target", sort=False)) if "target" in path else [(None, path)]
    named = 1 < len(groups) <= style.MOST_LINES
    for k, (target, part) in enumerate(groups):
        look = style.line_style(0)
        if named:
            look = style.line_style(k) | {"label": style.label(target)}
        ax.plot(part[x], part[rule] - part[rule].min(), lw=1.5 if len(groups) < 20 else 0.5, **look)
        choice = part[x][part["chosen"]] if x == "lam" else [part[x][part[rule].idxmin()]]
        ax.plot(choice, [0], "v", color=look["color"], ms=8)
    if named:
        style.side_legend(ax, "target")
    ax.set_yscale("symlog", linthresh=10 if rule == "bic" else 1e-3)
    ax.set(
        xlabel=x,
        ylabel=f"{rule.upper()} above its least",
        xscale="log" if path[x].min() > 0 else "linear",
    )
    ax.tick_params(axis="x", which="minor", labelbottom=False)
    ax.set_title("Triangles mark the choice", fontsize=10)
    return ax


def plot_windows(
    windows: pd.DataFrame, ax: Axes | None = None, *, pairs: Pairs | None = None
) -> Axes:
    """The table of `sliding_windows` along time, with a dot where an edge is selected."""
    ax = style.new_axes(ax)
    for k, curve in enumerate(_by_pair(ax, windows, "time", "strength", "strength", pairs)):
        chosen = curve[curve["selected"]]
        ax.plot(chosen["time"], chosen["strength"], "o", color=style.line_style(k)["color"], ms=4)
    in_rows = np.allclose(windows["time"], (windows["start"] + windows["stop"] - 1) / 2)
    ax.set(xlabel=f"middle of the window, in {'rows' if in_rows else 'seconds'}", ylabel="strength")
    ax.set_title("Dots mark the windows in which an edge is selected", fontsize=10)
    return ax


def plot_spectra(
    fit: VarFit,
    ax: Axes | None = None,
    *,
    measure: Literal["granger", "pdc", "gpdc", "dtf"] = "granger",
    pairs: Pairs | None = None,
) -> Axes:
    """A VAR's strongest edges by frequency. `measure` is "granger", "pdc", "gpdc" or "dtf"."""
    words = {"granger": "conditional Granger causality", "pdc": "PDC", "dtf": "DTF"}
    words["gpdc"] = "generalised PDC"
    check_choice("measure", measure, words)
    style.require(fit, VarFit, "a VAR")
    table, ax = fit.spectra(), style.new_axes(ax)
    # A peak would rank slow drifts first, for they make a spike at 0 Hz.
    table["mean"] = table.groupby(["source", "target"], sort=False)[measure].transform("mean")
    if pairs is None:
        edges = fit.edges.query("selected")[["source", "target"]]
        table = table[table["mean"] > 0].merge(edges)
    _by_pair(ax, table, "frequency", measure, "mean", pairs)
    ax.set(xlabel=f"frequency, in {'Hz' if fit.rate else 'cycles a sample'}", ylabel=words[measure])
    return ax


def plot_convergence(
    program_or_fit: Program | Fit, ax: Axes | None = None, *, solvers: Sequence[Solver] = ("fast",)
) -> Axes:
    """The proven gap against iterations, by solving a program (of a fit, its first) again."""
    if isinstance(program_or_fit, Program):
        program = program_or_fit
    elif isinstance(program_or_fit, Fit) and program_or_fit.programs:
        program = program_or_fit.programs[0]
    else:
        raise InputError("This picture needs a program, or a fit that solved one.", kind="model")
    ax = style.new_axes(ax)
    for k, solver in enumerate([solvers] if isinstance(solvers, str) else solvers):
        points = []
        for most in np.unique(np.geomspace(1, 1e5, 41).astype(int)):
            reached = attempt(program, solver, max_iter=most).certificate
            points.append((max(reached.iterations, 1), max(reached.gap, 1e-16)))
            if reached.status == "optimal":
                break
        ax.loglog(*np.transpose(points), marker="o", ms=4, label=solver, **style.line_style(k))
    style.side_legend(ax, "solver")
    ax.set(xlabel="iterations", ylabel="proven gap")
    return ax
