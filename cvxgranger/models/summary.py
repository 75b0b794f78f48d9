"""The lines in which a fit shows itself, in a terminal and in Jupyter."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from html import escape
from typing import NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, warnings_first
from cvxgranger._base.wording import Words, printable
from cvxgranger.models.edges import strongest_first
from cvxgranger.solving.solution import Certificate

_MOST_STAGES = 6


class Outline(NamedTuple):
    heading: str
    edges: pd.DataFrame
    status: str
    stages: Sequence[tuple[str, Certificate]]
    placebo: float | None
    caveats: Sequence[Words] = ()  # on the edges shown


def diagnosis_table(diagnoses: Iterable[Diagnosis]) -> pd.DataFrame:
    rows = [
        (d.kind, d.series, d.message, d.handled, d.rows, deepcopy(d.remedy))
        for d in warnings_first(diagnoses)
    ]
    columns = ["kind", "series", "message", "handled", "rows", "remedy"]
    table = pd.DataFrame(rows, columns=columns, dtype=object)
    return table.astype({"kind": str, "message": str, "handled": bool})


def labelled(diagnoses: Iterable[Diagnosis], handled: bool, shell: bool = False) -> list[str]:
    """A line for each note, if `handled`, or else for each warning."""
    label = "note" if handled else "warning"
    return [f"{label}: {printable(d.worded(shell))}" for d in diagnoses if d.handled == handled]


def as_text(outline: Outline, diagnoses: Sequence[Diagnosis], most: int | None) -> str:
    lines = [
        outline.heading,
        *labelled(diagnoses, handled=False),
        *_edge_lines(strongest_first(outline.edges), most),
        *map(str, outline.caveats),
        *_placebo_lines(outline),
        *_certificate_lines(outline),
        *labelled(diagnoses, handled=True),
    ]
    return "\n".join(lines)


def _placebo_lines(outline: Outline) -> list[str]:
    if outline.placebo is None:
        return []
    return [f"placebo: {outline.placebo:.1%} of its edges have p < 0.05, where chance gives 5%"]


def _certificate_lines(outline: Outline) -> list[str]:
    """The status, and then each stage, for a sum of their objectives would mean nothing."""
    lines = [f"certificate: {outline.status}"]
    lines += [f"  {printable(stage)}: {each}" for stage, each in outline.stages[:_MOST_STAGES]]
    if (others := len(outline.stages) - _MOST_STAGES) > 0:
        lines.append(f"  and {others} more in .stages")
    return lines


def _edge_lines(chosen: pd.DataFrame, most: int | None) -> list[str]:
    shown = chosen[:most].to_dict("records")
    arrows = [printable(f"{edge['source']} -> {edge['target']}") for edge in shown]
    width = max(map(len, arrows), default=0)
    lines = []
    for arrow, edge in zip(arrows, shown, strict=True):
        test = "" if np.isnan(edge["q_value"]) else f"  q {edge['q_value']:.2g}"
        size = f"strength {edge['strength']:<8.3g}  order {edge['order']}"
        lines.append(f"  {arrow:<{width}}  {size}{test}")
    if len(shown) < len(chosen):
        lines.append(f"  and {len(chosen) - len(shown)} more in .edges")
    return lines


def as_html(outline: Outline, diagnoses: Sequence[Diagnosis]) -> str:
    """The classes keep Jupyter's MathJax away from the names."""
    warnings = "".join(
        f"<p><strong>{escape(line)}</strong></p>" for line in labelled(diagnoses, handled=False)
    )
    chosen = strongest_first(outline.edges).drop(columns="selected")
    table = chosen.to_html(index=False, max_rows=40, float_format="{:.3g}".format)
    rest = [
        *map(str, outline.caveats),
        *_placebo_lines(outline),
        *_certificate_lines(outline),
        *labelled(diagnoses, handled=True),
    ]
    items = "".join(f"<li>{escape(line)}</li>" for line in rest)
    body = f"<p>{outline.heading}</p>{warnings}{table}<ul>{items}</ul>"
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'
