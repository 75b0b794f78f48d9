"""A long table has a row for each time and series: (time, name, value)."""

import numpy as np
import pandas as pd

from cvxgranger._checks import listed
from cvxgranger._diagnosis import Diagnosis, note, warning
from cvxgranger._errors import InputError
from cvxgranger.data.reading.layout.naming import (
    INSTRUMENT,
    TRIAL,
    VALUE,
    VARIABLE,
    Request,
    combined,
    determines,
    groups,
    holds_times,
    is_called,
    is_label,
    naming_columns,
)
from cvxgranger.data.reading.layout.pivot import pivoted
from cvxgranger.data.reading.names import INDEX, left_out


def from_long(table: pd.DataFrame, request: Request, notes: list[Diagnosis]) -> pd.DataFrame | None:
    """The wide table, or None if this one is not plainly long.

    (country, year, gdp) has the form of a long table too, but is a panel of one series. So the header
    must say it: by a column called value, or by one called variable, ticker or the like.
    """
    headed = any(is_called(name, f"{VALUE}|{VARIABLE}|{INSTRUMENT}") for name in table.columns)
    if not (headed or request.insists):
        return None
    given = {*request.names, *request.values, *request.units}
    times = [
        n for n in table.columns if n not in given and (n in request.times or holds_times(table[n]))
    ]
    free = [name for name in table.columns if name not in (*given, *times, INDEX)]
    value = _value_column(table, free, request)
    free = [name for name in free if name != value]
    names = request.names or _name_columns(table, free, times)
    if value is None or not names:
        if request.insists:
            raise InputError(
                f"It is not plain which of {listed(table.columns)} name the series, and which holds "
                "the values. Set names_from and values_from."
            )
        return None
    free = [name for name in free if name not in names]
    if not request.insists and not _is_headed_as_long(table, names, value, times, request):
        return None

    units = _units(table, names, times, free, request)
    rows, series = groups(table, [*units, *times]), groups(table, names)
    repeats = len(table) - combined(rows, series).max() - 1
    if not request.insists and (repeats > len(table) / 10 or len(table) < 1.3 * (rows.max() + 1)):
        if is_called(value, VALUE) and not is_label(table[value]) and is_called(names[0], VARIABLE):
            message = (
                f"{listed([*times, *names, value])} look like a long table, but its series do not "
                "share their times one to one, so it was read as it stands. Set shape to 'long' "
                "or 'wide'."
            )
            notes.append(warning("reading", message))
        return None
    if times and repeats > len(table) / 10:
        row = int(np.argmax(pd.Series(combined(rows, series)).duplicated()))
        cells = " ".join(map(str, table[[*units, *times, *names]].iloc[row]))
        raise InputError(
            f"{cells!r} has several values, the second in row {row + 1} of the data. Name the "
            "column that tells them apart as trial, or set names_from to it as well."
        )

    rest = {name: groups(table, [name]) for name in free if name not in units}
    describing = [name for name, codes in rest.items() if determines(series, codes)]
    of_units = groups(table, units)
    describing += [
        n for n, codes in rest.items() if n not in describing and determines(of_units, codes)
    ]
    shared = [n for n, codes in rest.items() if n not in describing and determines(rows, codes)]
    unused = [
        name
        for name in table.columns
        if name not in (*units, *times, *names, value, *describing, *shared)
    ]
    message = (
        f"The table is long: {listed(names)} names {series.max() + 1} series, and {value!r} holds "
        "their values. Set shape to 'wide' to read it as it stands."
    )
    notes.append(note("reading", message))
    notes += left_out(
        {
            "it only describes a series or a unit": describing,
            "a long table has one column of values": unused,
        }
    )
    keys = [name for name in table.columns if name in (*units, *times)]
    return pivoted(table, keys, names, value, shared, notes)


def _value_column(table: pd.DataFrame, free: list[str], request: Request) -> str | None:
    if request.values:
        return request.values[0]
    called = [name for name in free if is_called(name, VALUE)]
    free = [name for name in free if not is_called(name, f"{TRIAL}|{VARIABLE}|{INSTRUMENT}")]
    numeric = [
        name for name in free if table[name].dtype.kind in "iuf" and table[name].nunique() > 1
    ]
    candidates = called or numeric or (free[-1:] if request.insists else [])
    return candidates[0] if len(candidates) == 1 else None


def _name_columns(table: pd.DataFrame, free: list[str], times: list[str]) -> list[str]:
    labels = [
        name
        for name in free
        if (is_label(table[name]) or is_called(name, f"{VARIABLE}|{INSTRUMENT}"))
        and 1 < table[name].nunique() <= len(table) / 2
        and table[name].notna().mean() > 0.9
    ]
    # A flag on some values names nothing: the rows differ without it.
    finest = groups(table, [*times, *labels]).max()
    for name in reversed(labels.copy()):
        others = [other for other in labels if other != name]
        if (
            others
            and not is_called(name, VARIABLE)
            and groups(table, [*times, *others]).max() == finest
        ):
            labels = others
    return naming_columns(table, labels)


def _is_headed_as_long(
    table: pd.DataFrame, names: list[str], value: str, times: list[str], request: Request
) -> bool:
    if not times or not {*names, value}.isdisjoint(request.used):
        return False
    by_value = is_called(value, VALUE)
    by_name = is_called(names[0], f"{VARIABLE}|{INSTRUMENT}")
    if is_label(table[value]) and table[value].nunique() <= 12:  # else numbers with a stray word
        return by_value and by_name
    if by_value and not by_name:  # beside other measurements, "value" is one more series
        others = (table[name] for name in table.columns if name not in (value, *times))
        return not any(c.dtype.kind == "f" and c.nunique() > len(table) / 2 for c in others)
    return by_name


def _units(
    table: pd.DataFrame, names: list[str], times: list[str], free: list[str], request: Request
) -> list[str]:
    """The fewest further columns that tell apart the values of one series at one time."""
    units = list(request.units)
    cells = groups(table, [*units, *times, *names])
    candidates = [name for name in free if table[name].nunique() <= len(table) / 4]
    for name in sorted(candidates, key=lambda name: not is_called(name, TRIAL)):
        codes = groups(table, [name])
        finer = combined(cells, codes)
        # Sessions that follow one another share no time, and are trials all the same.
        is_trial = is_called(name, TRIAL) and not determines(groups(table, names), codes)
        if finer.max() > 1.1 * cells.max() or is_trial:
            units.append(name)
            cells = finer
    return units
