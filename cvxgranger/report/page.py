"""The report: one self-contained HTML page."""

import platform
import threading
import warnings
from base64 import b64encode
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from importlib.metadata import version
from importlib.resources import files
from io import BytesIO
from typing import Any, NamedTuple

import matplotlib
import pandas as pd
from jinja2 import Environment
from matplotlib.figure import Figure

from cvxgranger._base.diagnosis import Diagnosis, messages, note
from cvxgranger._base.errors import InputError, words_of
from cvxgranger._base.wording import printable
from cvxgranger.models.categorical.result import CategoricalFit
from cvxgranger.models.fit import Fit, internals_of
from cvxgranger.models.table_notes import diagnoses_in
from cvxgranger.models.var.result import VarFit
from cvxgranger.report import curves, network, style
from cvxgranger.report.findings import findings
from cvxgranger.solving.crosscheck import Report

_MOST_ROWS = 5000
_MOST_OF_WINDOWS = 10
# Drawing swaps two global settings. Threads that did so together would put back each other's.
_DRAWING = threading.Lock()
_PACKAGES = ("cvxgranger", "numpy", "scipy", "pandas", "numba", "cvxpy", "clarabel")


class Picture(NamedTuple):
    name: str
    caption: str
    size: tuple[float, float]
    draw: Callable[..., Any]


def _pictures(fit: Fit, windows: pd.DataFrame | None) -> Iterator[Picture]:
    square, wide = style.square(len(fit.names)), (6.2, 3.8)
    chosen = fit.edges.query("selected").nlargest(2, "strength")
    caption = "The network. A thicker arrow is a stronger link."
    yield Picture("the network", caption, square, partial(network.plot_network, fit))
    yield Picture(
        "the strengths", "The strength of every pair.", square, partial(network.plot_matrix, fit)
    )
    if windows is not None:
        yield Picture(
            "the windows", "The links along time.", wide, partial(curves.plot_windows, windows)
        )
    if len(chosen) and fit.order > 1 and isinstance(fit, VarFit | CategoricalFit):
        yield Picture(
            "the lags", "How far back each link reaches.", wide, partial(curves.plot_lags, fit)
        )
    if isinstance(fit, VarFit):
        if len(chosen):
            yield Picture(
                "the spectra", "The links by frequency.", wide, partial(curves.plot_spectra, fit)
            )
        caption = "The model is stable if every root is inside the circle."
        yield Picture("the roots", caption, (5, 4.2), partial(curves.plot_roots, fit))
    if isinstance(fit, CategoricalFit):
        caption = (
            "The chances after each category of the source, in one of the strongest links, "
            "averaged over the other series."
        )
        for source, target, lag in chosen[["source", "target", "order"]].to_numpy():
            draw = partial(network.plot_transitions, fit, source, target, lag=lag)
            yield Picture("the transitions", caption, (5.5, 4.5), draw)
    if fit.path is not None:
        caption = "How the tuning was chosen: lower is better."
        yield Picture("the tuning", caption, wide, partial(curves.plot_path, fit))


def _diagnoses(fit: Fit, windows: pd.DataFrame | None) -> list[Diagnosis]:
    diagnoses = list(internals_of(fit).diagnoses)
    if windows is not None:
        of_windows = [d for d in diagnoses_in(windows) if d.message not in fit.notes]
        diagnoses += _first_few([d for d in of_windows if not d.handled])
        diagnoses += _first_few([d for d in of_windows if d.handled])
    return diagnoses


def _first_few(alike: list[Diagnosis]) -> list[Diagnosis]:
    """A long record's windows could bury the page."""
    if len(alike) <= _MOST_OF_WINDOWS:
        return alike
    label = "notes" if alike[0].handled else "warnings"
    rest = f"The later windows have {len(alike) - _MOST_OF_WINDOWS} more {label}."
    return [*alike[:_MOST_OF_WINDOWS], Diagnosis("windows", rest, handled=alike[0].handled)]


def _svg(size: tuple[float, float], draw: Callable[..., Any]) -> str:
    """Text stays text, so that the browser's fonts cover every script."""
    figure, buffer = Figure(figsize=size, layout="constrained"), BytesIO()
    with (
        _DRAWING,
        matplotlib.rc_context({"svg.fonttype": "none", "text.usetex": False}),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        draw(ax=figure.subplots())
        figure.savefig(buffer, format="svg", bbox_inches="tight", metadata={"Date": None})
    return b64encode(buffer.getvalue()).decode()


def _drawn(pictures: Iterable[Picture]) -> tuple[list[tuple[str, str, bool]], list[Diagnosis]]:
    """Each picture's caption, SVG and whether it is large; and why any other is missing."""
    drawn, missing = [], []
    for name, caption, size, draw in pictures:
        try:
            drawn.append((caption, _svg(size, draw), size[0] > 8))
        except Exception as error:  # whatever it is, the findings are worth more than a picture
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            why = f"The picture of {name} could not be drawn. {kind}" + words_of(error)
            missing.append(note("picture", why))
    return drawn, missing


def render(
    fit: Fit, title: str, command: str | None, check: Report | None, windows: pd.DataFrame | None
) -> str:
    pictures, missing = _drawn(_pictures(fit, windows))
    edges = fit.edges.sort_values(["selected", "strength"], ascending=False)
    diagnoses = _diagnoses(fit, windows)
    shell = command is not None and command.split()[:1] == ["cvxgranger"]
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters["plain"] = printable
    template = environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
    return template.render(
        title=title,
        fit=fit,
        findings=findings(fit),
        pictures=pictures,
        missing=messages(missing, shell),
        edges=edges[:_MOST_ROWS].to_dict("records"),
        unlisted=max(len(edges) - _MOST_ROWS, 0),
        warnings=messages((each for each in diagnoses if not each.handled), shell),
        notes=messages((each for each in diagnoses if each.handled), shell),
        check=check,
        command=command,
        versions={"Python": platform.python_version()}
        | {name: version(name) for name in _PACKAGES},
    )
