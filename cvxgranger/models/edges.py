"""Matrices [target, source] as tables and lists of pairs, and back."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from cvxgranger._base.checks import forced_zeros
from cvxgranger._base.options import Options
from cvxgranger._base.types import Bools, Floats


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


def named_pairs(matrix: Bools, names: Sequence[str]) -> list[tuple[str, str]]:
    """The pairs (source, target) at which it is true."""
    return [(names[source], names[target]) for target, source in np.argwhere(matrix)]


def with_forced_zeros(options: Options, names: Sequence[str]) -> tuple[Options, Bools]:
    """The options with any pairs of `zeros` as the data name them, and the matrix of those."""
    if not isinstance(options.zeros, tuple):
        return options, forced_zeros((), names)
    forced = forced_zeros(options.zeros, names)
    return options.changed(zeros=named_pairs(forced, names)), forced


def ends_of(pairs: Iterable[Sequence[str]]) -> list[str]:
    return list(dict.fromkeys(name for pair in pairs for name in pair))
