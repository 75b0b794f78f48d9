"""What every fit offers."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from html import escape
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._text import printable
from cvxgranger._types import Bools, Floats, Ints
from cvxgranger.models import storage
from cvxgranger.models.runner import Solved
from cvxgranger.programs import Program
from cvxgranger.solving.solution import Certificate, Solution, summed

_EDGES_SHOWN = 20


class ReadOnly(Mapping[Any, Any]):
    """A dictionary that cannot be changed. Unlike a mapping proxy, it can be pickled."""

    def __init__(self, items: Mapping[Any, Any]) -> None:
        self._items = {key: _frozen(value) for key, value in items.items()}

    def __getitem__(self, key: Any) -> Any:
        return self._items[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


def _frozen(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        value = value.copy() if value.flags.writeable else value
        value.flags.writeable = False
    elif isinstance(value, dict):
        return ReadOnly(value)
    elif isinstance(value, list):
        return tuple(value)
    return value


class Network(NamedTuple):
    """The columns of `edges`, as matrices [target, source]."""

    selected: Bools
    strength: Floats
    order: Ints
    statistic: Floats
    p_value: Floats
    q_value: Floats

    def table(self, names: Sequence[str], targets: Sequence[int] | None = None) -> pd.DataFrame:
        return pair_table(names, self._asdict(), targets)


def pair_table(
    names: Sequence[str], columns: Mapping[str, Floats], targets: Sequence[int] | None = None
) -> pd.DataFrame:
    """A tidy table of arrays [target, source, ...], over the pairs of different series."""
    fitted = np.isin(np.arange(len(names)), range(len(names)) if targets is None else targets)
    source, target = np.nonzero(~np.eye(len(names), dtype=bool) & fitted)
    values = {name: array[target, source].ravel() for name, array in columns.items()}
    repeats = next(iter(columns.values()))[0, 0].size
    labels = np.array(names, dtype=object)
    pairs = {"source": labels[source].repeat(repeats), "target": labels[target].repeat(repeats)}
    return pd.DataFrame(pairs | values)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit:
    """A fitted model. `settings` holds the arguments that made it."""

    model: str
    names: tuple[str, ...]
    order: int
    rows: int
    notes: tuple[str, ...]
    settings: Mapping[str, Any]
    _edges: pd.DataFrame
    _solved: tuple[Solved, ...]
    _custom: Certificate | None = None  # that of the program with a modeller's additions, if any

    def __post_init__(self) -> None:
        object.__setattr__(self, "_solved", tuple(Solved(*pair) for pair in self._solved))
        for field in fields(self):
            object.__setattr__(self, field.name, _frozen(getattr(self, field.name)))

    @property
    def edges(self) -> pd.DataFrame:
        """One row for each ordered pair of different series. The table is the caller's own copy."""
        return self._edges.copy()

    @property
    def programs(self) -> tuple[Program, ...]:
        """The programs solved at the chosen tuning. A customised fit's was none of ours."""
        return () if self._custom else tuple(program for program, _ in self._solved)

    @property
    def solutions(self) -> tuple[Solution, ...]:
        """The answer to each of `programs`, with its own certificate."""
        return () if self._custom else tuple(solution for _, solution in self._solved)

    @property
    def customized(self) -> bool:
        """Whether the fit came from `customize`."""
        return self._custom is not None

    @property
    def certificate(self) -> Certificate:
        """The certificates of `programs`, summed."""
        return self._custom or summed([solution.certificate for _, solution in self._solved])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole fit as JSON, for `cvxgranger.load`. Only an earlier fit is overwritten."""
        storage.save(self, path)

    def _describe(self, most: int | None = None) -> str:
        """A heading, the selected edges from the strongest down, and the certificate."""
        chosen = self._edges[self._edges["selected"]].sort_values("strength", ascending=False)
        shown = chosen[:most]
        arrows = [
            printable(f"{s} -> {t}") for s, t in zip(shown["source"], shown["target"], strict=True)
        ]
        width = max(map(len, arrows), default=0)
        lines = [
            f"{self.model} of {len(self.names)} series, order {self.order}, {self.rows} rows: "
            f"{len(chosen)} of {len(self._edges)} edges selected"
        ]
        for arrow, edge in zip(arrows, shown.to_dict("records"), strict=True):
            test = "" if np.isnan(edge["q_value"]) else f"  q {edge['q_value']:.2g}"
            lines.append(
                f"  {arrow:<{width}}  strength {edge['strength']:<8.3g}  order {edge['order']}{test}"
            )
        if len(shown) < len(chosen):
            lines.append(f"  and {len(chosen) - len(shown)} more in .edges")
        return "\n".join([*lines, f"certificate: {self.certificate}"])

    def __repr__(self) -> str:
        return "\n".join(
            [self._describe(_EDGES_SHOWN), *(f"note: {printable(note)}" for note in self.notes)]
        )

    def _repr_html_(self) -> str:
        """The selected edges as a table in Jupyter. The classes keep its MathJax away from names."""
        heading, certificate = self._describe(0).split("\n")[0], f"certificate: {self.certificate}"
        chosen = self._edges[self._edges["selected"]].sort_values("strength", ascending=False)
        table = chosen.drop(columns="selected").to_html(
            index=False, max_rows=40, float_format="{:.3g}".format
        )
        lines = "".join(f"<li>{escape(line)}</li>" for line in (certificate, *self.notes))
        body = f"<p>{heading}</p>{table}<ul>{lines}</ul>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'
