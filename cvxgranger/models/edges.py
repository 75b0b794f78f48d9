"""Matrices [target, source] as tables with a row for each pair."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._base.types import Bools, Floats, Ints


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
    wanted = ~np.eye(len(names), dtype=bool)  # [source, target], the order of the rows
    if targets is not None:
        wanted &= np.isin(np.arange(len(names)), targets)
    source, target = np.nonzero(wanted)
    values = {name: array[target, source].ravel() for name, array in columns.items()}
    rows_a_pair = next(iter(columns.values()))[0, 0].size
    labels = np.array(names, dtype=object)
    pairs = {"source": labels[source], "target": labels[target]}
    return pd.DataFrame({end: column.repeat(rows_a_pair) for end, column in pairs.items()} | values)


def strongest_first(edges: pd.DataFrame) -> pd.DataFrame:
    """The selected edges."""
    return edges[edges["selected"]].sort_values("strength", ascending=False)
