"""The report: one self-contained HTML page."""

import platform
import warnings
from base64 import b64encode
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from importlib.resources import files
from io import BytesIO
from typing import Any

import matplotlib
import pandas as pd
from jinja2 import Environment
from matplotlib.figure import Figure

from cvxgranger._errors import InputError
from cvxgranger._text import printable
from cvxgranger.report import curves, network, style
from cvxgranger.report.findings import findings

_MOST_ROWS = 5000
_PACKAGES = ("cvxgranger", "numpy", "scipy", "pandas", "numba", "cvxpy", "clarabel")
Picture = tuple[str, tuple[float, float], Callable[..., Any]]


def _pictures(fit: Any, windows: pd.DataFrame | None) -> Iterator[Picture]:
    """Each picture's caption, size and drawing function."""
    square, wide = style.square(len(fit.names)), (6.2, 3.8)
    chosen = fit.edges.query("selected").nlargest(2, "strength")
    yield (
        "The network. A thicker arrow is a stronger link.",
        square,
        partial(network.plot_network, fit),
    )
    yield "The strength of every pair.", square, partial(network.plot_matrix, fit)
    if windows is not None:
        yield "The links along time.", wide, partial(curves.plot_windows, windows)
    if len(chosen) and fit.order > 1:
        yield "How far back each link reaches.", wide, partial(curves.plot_lags, fit)
    if hasattr(fit, "coefs"):
        if len(chosen):
            yield "The links by frequency.", wide, partial(curves.plot_spectra, fit)
        yield (
            "The model is stable if every root is inside the circle.",
            (5, 4.2),
            partial(curves.plot_roots, fit),
        )
    for edge in () if hasattr(fit, "coefs") else chosen.itertuples():
        draw = partial(network.plot_transitions, fit, edge.source, edge.target, lag=edge.order)
        yield (
            "What follows each category of the source, in one of the strongest links.",
            (5.5, 4.5),
            draw,
        )
    if fit.path is not None:
        yield "How the tuning was chosen: lower is better.", wide, partial(curves.plot_path, fit)


def _svg(size: tuple[float, float], draw: Callable[..., Any]) -> str:
    """Text stays text, so that the browser's fonts cover every script."""
    figure, buffer = Figure(figsize=size, layout="constrained"), BytesIO()
    with (
        matplotlib.rc_context({"svg.fonttype": "none", "text.usetex": False}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        draw(ax=figure.subplots())
        figure.savefig(buffer, format="svg", bbox_inches="tight", metadata={"Date": None})
    return b64encode(buffer.getvalue()).decode()


def render(
    fit: Any, title: str, command: str | None, check: Any, windows: pd.DataFrame | None
) -> str:
    pictures = []
    for caption, size, draw in _pictures(fit, windows):
        with suppress(
            InputError
        ):  # an unstable fit has no spectrum, and its notes say that it is one
            pictures.append((caption, _svg(size, draw), size[0] > 8))
    edges = fit.edges.sort_values(["selected", "strength"], ascending=False)
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["plain"] = printable
    template = environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
    return template.render(
        title=title,
        fit=fit,
        findings=findings(fit),
        pictures=pictures,
        edges=edges[:_MOST_ROWS].to_dict("records"),
        unlisted=max(len(edges) - _MOST_ROWS, 0),
        notes=dict.fromkeys(
            [*fit.notes, *(() if windows is None else windows.attrs.get("notes", ())[:20])]
        ),
        check=check,
        command=command,
        versions={"Python": platform.python_version()}
        | {name: version(name) for name in _PACKAGES},
    )
