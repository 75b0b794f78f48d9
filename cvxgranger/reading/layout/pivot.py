"""What long tables and those with times across share: find the columns that give the time, the unit
and a series' name, and spread one column of values into a column for each series.
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Ints
from cvxgranger._base.wording import counting
from cvxgranger.data.names import distinct_names, left_out
from cvxgranger.data.time.words import TIME_BESIDE_NAMES
from cvxgranger.reading import limits
from cvxgranger.reading.cells import is_stamp, is_word
from cvxgranger.reading.layout.dtypes import numbers_in
from cvxgranger.reading.layout.values import whole_where_possible, without_codes

VALUE = r"(obs |observation |data |measured )?(values?|val)|wert|valeur|valor|reading|measurement"
# The kinds of name, from the surest. A city can name a series, or be the unit that has several.
VARIABLE = (
    r"(variable|var|series|indicator|measure|metric|parameter|feature|element|item|na item|signal"
    r"|channel|electrode|sensor|roi|key|field|merkmal|concept)( ?(name|id|code|label))?"
)
INSTRUMENT = r"(ticker|symbol|stock|asset|currency|tag|name)( ?(name|id|code))?"
PLACE = (
    r"(country|geo|entity|location|ref area|area|region|state|city|station|site|land|pays)"
    r"( ?(name|id|code))?|iso ?\d?c?"
)
TRIAL = (
    r"(trial|subject|subj|participant|patient|person|animal|replicate|session|epoch|run|segment"
    r"|unit|id)( ?(id|no|nr|number))?"
)


class Request(NamedTuple):
    """The columns that the options name, and whether they leave no choice but to reshape."""

    names: list[str]
    values: list[str]
    times: list[str]
    units: list[str]
    used: list[str]
    insists: bool


def is_called(name: str, pattern: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return bool(re.fullmatch(pattern, " ".join(re.findall(r"[^\W_]+", spaced.lower()))))


def is_label(column: pd.Series) -> bool:
    return column.dtype.kind == "O"


def holds_times(column: pd.Series) -> bool:
    if column.dtype.kind in "mM" or isinstance(column.dtype, pd.PeriodDtype):
        return True
    if is_called(str(column.name), TIME_BESIDE_NAMES):
        return True
    first = column[:20].dropna().tolist() if is_label(column) else []
    return bool(first) and all(is_stamp(str(cell)) for cell in first)


def groups(table: pd.DataFrame, names: list[str]) -> Ints:
    """A number for each row's combination of these columns, from 0 in order of appearance."""
    codes = np.zeros(len(table), dtype=np.int64)
    for name in names:
        codes = combined(codes, pd.factorize(table[name], use_na_sentinel=False)[0])
    return codes


def combined(first: Ints, second: Ints) -> Ints:
    return pd.factorize(first * (second.max() + 1) + second)[0] if first.any() else second


def determines(first: Ints, second: Ints) -> bool:
    """Whether rows of one group of the first always share a group of the second."""
    some = np.empty(first.max() + 1, dtype=second.dtype)
    some[first] = second
    return bool((some[first] == second).all())


def naming_columns(table: pd.DataFrame, labels: list[str]) -> list[str]:
    """Those of the varying `labels` that name the series. Any others mark units, or describe."""
    for kind in (VARIABLE, INSTRUMENT):
        if called := [name for name in labels if is_called(name, kind)]:
            return independent(table, called)
    free = [name for name in labels if not is_called(name, TRIAL)]
    units = [name for name in labels if is_called(name, f"{PLACE}|{TRIAL}")]
    of_units = groups(table, units)
    others = [name for name in free if not determines(of_units, groups(table, [name]))]
    return independent(table, others or free)


def independent(table: pd.DataFrame, names: list[str]) -> list[str]:
    """These columns, less those that only describe another, as a code or a unit of measure does."""
    codes = {name: groups(table, [name]) for name in names}
    kept = list(names)
    for name in reversed(names):
        if any(determines(codes[other], codes[name]) for other in kept if other != name):
            kept.remove(name)
    return kept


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
