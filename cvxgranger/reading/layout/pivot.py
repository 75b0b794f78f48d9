"""Spread one column of values into a column for each series."""

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Ints
from cvxgranger._base.wording import counting
from cvxgranger.data.names import distinct_names, left_out
from cvxgranger.reading import limits
from cvxgranger.reading.cells import is_word
from cvxgranger.reading.layout.dtypes import numbers_in
from cvxgranger.reading.layout.naming import combined, groups, is_label
from cvxgranger.reading.layout.values import whole_where_possible, without_codes


def pivoted(
    table: pd.DataFrame,
    keys: list[str],
    names: list[str],
    value: str,
    shared: list[str],
    notes: list[Diagnosis],
) -> pd.DataFrame:
    """A row for each combination of `keys`, and a column for each of `names`.

    The `shared` columns have one value a row, and are carried along.
    """
    for name in names:
        if table[name].isna().any():
            raise InputError(
                f"Column {name!r} names the series, but is empty in row "
                f"{np.argmax(table[name].isna()) + 1} of the data. Fill it in, or remove that row.",
                kind="missing values",
                series=[name],
            )
    rows, series = groups(table, keys), groups(table, names)
    limits.check_size(series.max() + 1, limits.COLUMNS, "series")
    rows = _with_repeats(rows, series, table[value], bool(keys), notes)
    limits.check_size((rows.max() + 1) * (series.max() + 1), limits.CELLS / 10, "cells")
    sources = np.full((series.max() + 1, rows.max() + 1), -1)  # [series, row], in the long table
    sources[series, rows] = np.arange(len(table))
    sources = _in_the_order_of_each(sources)

    titles = [
        " ".join(map(str, cells))
        for cells in table[names].iloc[sources.max(axis=1)].to_numpy(object)
    ]
    titles = distinct_names([*keys, *shared, *titles], notes)[len(keys) + len(shared) :]
    values = (
        table[value].astype(object)
        if isinstance(table[value].dtype, pd.CategoricalDtype)
        else table[value]
    )
    columns = {
        title: _typed(pd.Series(values.array.take(places, allow_fill=True)))
        for title, places in zip(titles, sources, strict=True)
    }
    empty = [title for title, column in columns.items() if column.isna().all()]
    notes += left_out({"it has no values": empty})
    wide = pd.DataFrame({title: column for title, column in columns.items() if title not in empty})
    wide = whole_where_possible(without_codes(wide, notes))
    carried = table[[*keys, *shared]].iloc[sources.max(axis=0)].reset_index(drop=True)
    return pd.concat([carried[keys], wide, carried[shared]], axis=1)


def _with_repeats(
    rows: Ints, series: Ints, values: pd.Series, timed: bool, notes: list[Diagnosis]
) -> Ints:
    """Unless it is a copy, a second value at one time gets its own row: the clocks may go back."""
    cells = combined(rows, series)
    repeats = len(cells) - cells.max() - 1
    if not repeats:
        return rows
    if (
        timed
        and combined(cells, pd.factorize(values, use_na_sentinel=False)[0]).max() == cells.max()
    ):
        notes.append(
            note(
                "reading",
                counting(
                    repeats, "Left out {} [row that repeats|rows that repeat] an earlier one."
                ),
            )
        )
        return rows
    return combined(rows, pd.Series(cells).groupby(cells).cumcount().to_numpy())


def _in_the_order_of_each(sources: Ints) -> Ints:
    """Times that an earlier series lacks go where a later series has them, and not to the end."""
    first, *others = (
        np.argsort(places, kind="stable")[np.count_nonzero(places < 0) :] for places in sources
    )
    if all((np.diff(rows) > 0).all() for rows in (first, *others)):
        return sources
    rank = np.full(sources.shape[1], np.nan)
    rank[first] = np.arange(len(first))
    for rows in others:
        known = pd.Series(rank[rows])
        if known.isna().any():
            # A new row goes right before the next known one, or else after all.
            rank[rows] = known.fillna(known.bfill() - 0.5).fillna(len(rank))
            within = np.zeros(len(rank))
            within[rows] = np.arange(len(rows))
            ranked = np.lexsort([within, rank])[: np.count_nonzero(~np.isnan(rank))]
            rank[ranked] = np.arange(len(ranked))
    return sources[:, np.argsort(rank)]


def _typed(column: pd.Series) -> pd.Series:
    """Labels of one series make text of the numbers of all. Here they are numbers again."""
    if not is_label(column):
        return column
    codes, distinct = pd.factorize(column)
    if not all(isinstance(cell, str) and not is_word(cell) for cell in distinct):
        return column.infer_objects()
    return pd.Series(np.append(numbers_in(distinct.to_numpy(dtype=object)), np.nan)[codes])
