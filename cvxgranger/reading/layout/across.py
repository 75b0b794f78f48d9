"""A table with a row for each series and its times across the header, as statistical offices give."""

import re

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.wording import listed, say
from cvxgranger.data.names import left_out
from cvxgranger.reading.cells import MONTH, is_number, is_stamp, is_word, period_headings, year_in
from cvxgranger.reading.layout.dtypes import numbers_in
from cvxgranger.reading.layout.pivot import (
    Request,
    groups,
    holds_times,
    independent,
    is_label,
    naming_columns,
    pivoted,
)
from cvxgranger.reading.layout.values import whole_where_possible

_FLAGGED = re.compile(r"(.*[\d:]) *\(?([a-z]{1,4}|\*+)\)?")  # Eurostat's 1.5 p, for provisional
_VALUE = "value"


def from_across(
    table: pd.DataFrame, request: Request, notes: list[Diagnosis]
) -> pd.DataFrame | None:
    """The wide table, or None if the times do not plainly run across this one."""
    stated = [*request.names, *request.units]
    periods = period_headings([name for name in table.columns if name not in stated])
    if not request.insists and not _is_across(table, periods, request, notes):
        return None
    periods = periods or [
        n for n in table.columns if n not in stated and table[n].dtype.kind in "iuf"
    ]
    if len(periods) < 2:
        raise InputError(
            say("{shape} is 'across', but fewer than two columns hold numbers."), kind="reading"
        )
    labels = _split_labels(table.drop(columns=periods))
    names, units = _names_and_units(labels, request)
    finding = (
        f"The times run across the columns, from {periods[0]!r} to {periods[-1]!r}, so each row is "
        "a series."
    )
    advice = say("Set {shape} to 'wide' to read the table as it stands.")
    notes.append(note("reading", finding, advice=advice))
    notes += left_out(
        {"it only describes a series": [n for n in labels.columns if n not in (*names, *units)]}
    )
    if not names:
        names = ["series"]
        numbers = pd.Series(groups(labels, units)).groupby(groups(labels, units)).cumcount()
        labels = labels.assign(series=[f"x{k}" for k in numbers])

    long = labels[[*units, *names]].iloc[np.repeat(np.arange(len(table)), len(periods))]
    long = long.assign(
        time=np.tile(_times(periods), len(table)),
        **{_VALUE: _values(table[periods], notes).ravel()},
    )
    return pivoted(long, [*units, "time"], names, _VALUE, [], notes)


def _is_across(
    table: pd.DataFrame, periods: list[str], request: Request, notes: list[Diagnosis]
) -> bool:
    if sum(bool(re.fullmatch(MONTH, name, re.IGNORECASE)) for name in table.columns) >= 12:
        finding = "The columns are months, but were read as series."
        advice = say(
            "If they are one series, save it with a row for each month. Otherwise set {shape} to "
            "'wide'."
        )
        notes.append(warning("reading", finding, advice=advice))
    if not periods or request.times or not set(periods).isdisjoint(request.used):
        return False
    others = [table[name] for name in table.columns if name not in periods]
    if any(_runs_in_time(column) for column in others):
        return False  # time runs down, beside series such as the crops of 2001, 2002 and 2003
    labels = [column for column in others if is_label(column)]
    if labels and not any(c.astype(str).str.fullmatch(MONTH, case=False).all() for c in labels):
        return True
    finding = f"The columns {listed(periods, 3)} are headed like times, but were read as series."
    advice = say("Set {shape} to 'across' if each row is a series, and else to 'wide'.")
    notes.append(warning("reading", finding, advice=advice))
    return False


def _runs_in_time(column: pd.Series) -> bool:
    """Its name is not enough for text: a corner such as geo\\time names the header."""
    times = holds_times(column.rename("") if is_label(column) else column)
    return times and column.nunique() > len(column) / 2


def _split_labels(labels: pd.DataFrame) -> pd.DataFrame:
    """Eurostat packs its labels into one column, headed freq,unit,geo\\TIME_PERIOD."""
    for name in labels.columns:
        parts = name.split("\\")[0].split(",")
        if "\\" in name and (labels[name].astype(str).str.count(",") == len(parts) - 1).all():
            split = labels[name].astype(str).str.split(",", expand=True).set_axis(parts, axis=1)
            return pd.concat([split, labels.drop(columns=[name, *parts], errors="ignore")], axis=1)
    return labels


def _names_and_units(labels: pd.DataFrame, request: Request) -> tuple[list[str], list[str]]:
    """The columns that name the series, and those that tell apart the rows of one name."""
    units = list(request.units)
    complete = [name for name in labels.columns if name not in units and labels[name].notna().all()]
    text = [name for name in complete if is_label(labels[name])]
    varying = [name for name in text if labels[name].nunique() > 1]
    names = request.names or naming_columns(labels, varying)
    if not names and not units:
        unique = [n for n in complete if labels[n].is_unique and labels[n].dtype.kind != "f"]
        names = independent(labels, varying) or unique[:1]
    for name in [*text, *(name for name in complete if labels[name].dtype.kind in "iu")]:
        known = [*names, *units]
        if names and groups(labels, [*known, name]).max() > groups(labels, known).max():
            units.append(name)
    if names and (twice := labels.duplicated([*names, *units])).any():
        cells = " ".join(map(str, labels[[*units, *names]][twice].iloc[0]))
        raise InputError(
            f"The times run across the columns, and several rows are called {cells!r}.",
            advice=say("Rename them, or set {shape} to 'wide'."),
            kind="reading",
            remedy={"shape": "wide"},
        )
    return names, units


def _times(periods: list[str]) -> np.ndarray:
    """Years and other numbers as numbers, and stamps as they are. Other headings only count."""
    if all(map(year_in, periods)):
        return np.array([year_in(period) for period in periods])
    if all(map(_is_fiscal_year, periods)):
        return np.array([int(period[:4]) for period in periods])
    if all(map(is_number, periods)):
        numbers = pd.DataFrame({"time": numbers_in(np.array(periods, dtype=object))})
        return whole_where_possible(numbers)["time"].to_numpy()
    if all(map(is_stamp, periods)):
        return np.array(periods, dtype=object)
    return np.arange(len(periods))


def _is_fiscal_year(heading: str) -> bool:
    found = re.fullmatch(r"\d\d(\d\d)[-/](\d\d)", heading)  # 1990/91
    return bool(found and (int(found[1]) + 1) % 100 == int(found[2]))


def _values(table: pd.DataFrame, notes: list[Diagnosis]) -> np.ndarray:
    """The values [row, time]: numbers without their flags, or else labels."""
    wordy = [name for name in table.columns if is_label(table[name])]
    if not wordy:
        return table.to_numpy(dtype=float, na_value=np.nan)
    cells = table[wordy].astype(object).fillna("").astype(str).to_numpy(dtype=object)
    flagged = {cell: found for cell in set(cells.flat) if (found := _FLAGGED.fullmatch(cell))}
    bare = np.array(
        [flagged[c][1].strip() if c in flagged else c for c in cells.flat], dtype=object
    )
    words = [k for k, cell in enumerate(bare) if is_word(cell)]
    if len(words) > table.size / 2:
        return table.to_numpy(dtype=object)
    if words:
        row, column = divmod(words[0], len(wordy))
        raise InputError(
            f"Column {wordy[column]!r} holds {cells[row, column]!r} in row {row + 1} of the data, "
            "which is not a number. Correct it, or write NA.",
            kind="values",
            series=[wordy[column]],
        )
    if flags := sorted({found[2] for found in flagged.values()}):
        message = f"Ignored the flags {listed(flags)} that follow some values."
        notes.append(note("reading", message))
    values = table.assign(**dict.fromkeys(wordy, np.nan)).to_numpy(
        float, copy=True, na_value=np.nan
    )
    values[:, table.columns.isin(wordy)] = numbers_in(bare).reshape(cells.shape)
    return values
