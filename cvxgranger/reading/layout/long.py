"""A long table has a row for each time and series: (time, name, value)."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.wording import about, listed, say
from cvxgranger.data.names import AS_TRIAL, INDEX, left_out
from cvxgranger.reading.layout.pivot import (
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
    pivoted,
)

_MOSTLY = 0.9  # the share of rows that must be alone at their time, in their series


class _Roles(NamedTuple):
    times: list[str]
    names: list[str]
    value: str
    others: list[str]


def from_long(table: pd.DataFrame, request: Request, notes: list[Diagnosis]) -> pd.DataFrame | None:
    """The wide table, or None if this one is not plainly long.

    (country, year, gdp) has the form of a long table too, but is a panel of one series. So the header
    must say it: by a column called value, or by one called variable, ticker or the like.
    """
    headed = any(is_called(name, f"{VALUE}|{VARIABLE}|{INSTRUMENT}") for name in table.columns)
    roles = _roles(table, request) if headed or request.insists else None
    if roles is None and request.insists:
        raise InputError(
            f"It is not plain which of {listed(table.columns)} name the series, and which holds "
            "the values.",
            advice=say("Set {names_from} and {values_from}."),
            kind="roles",
        )
    if roles is None or not (request.insists or _is_headed_as_long(table, roles, request)):
        return None
    units = _units(table, roles, request)
    keys = [*units, *roles.times]
    if request.insists:
        _refuse_many_repeats(table, keys, roles)
    elif not _series_share_times(table, keys, roles, notes):
        return None
    finding = (
        f"The table is long: {about(roles.names, '{} [names|name]')} the series, and "
        f"{roles.value!r} holds their values."
    )
    advice = say("Set {shape} to 'wide' to read it as it stands.")
    notes.append(note("reading", finding, [*roles.names, roles.value], advice=advice))
    shared = _shared_columns(table, units, roles, notes)
    return pivoted(table, keys, roles.names, roles.value, shared, notes)


def _roles(table: pd.DataFrame, request: Request) -> _Roles | None:
    stated = {*request.names, *request.values, *request.units}
    open_to_guess = [name for name in table.columns if name not in stated]
    times = [name for name in open_to_guess if name in request.times or holds_times(table[name])]
    free = [name for name in open_to_guess if name not in (*times, INDEX)]
    value = _value_column(table, free, request)
    if value is None:
        return None
    names = request.names or _name_columns(table, [name for name in free if name != value], times)
    if not names:
        return None
    # A date that is one for all of a series, such as that of its last update, is no time.
    series = groups(table, names)
    times = [
        name
        for name in times
        if table[name].dtype.kind in "iuf" or not determines(series, groups(table, [name]))
    ]
    others = [name for name in table.columns if name not in (*times, *names, value)]
    return _Roles(times, names, value, others)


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
    if len(labels) < 2:
        return naming_columns(table, labels)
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


def _is_headed_as_long(table: pd.DataFrame, roles: _Roles, request: Request) -> bool:
    if not roles.times or not {*roles.names, roles.value}.isdisjoint(request.used):
        return False
    by_value = is_called(roles.value, VALUE)
    by_name = is_called(roles.names[0], f"{VARIABLE}|{INSTRUMENT}")
    values = table[roles.value]
    if is_label(values) and values.nunique() <= 12:  # more would be numbers with a stray word
        return by_value and by_name
    if by_value and not by_name:  # beside other measurements, "value" is one more series
        others = (table[name] for name in roles.others)
        return not any(c.dtype.kind == "f" and c.nunique() > len(table) / 2 for c in others)
    return by_name and (by_value or not is_called(roles.names[0], "name|tag|key|item"))


def _units(table: pd.DataFrame, roles: _Roles, request: Request) -> list[str]:
    """The fewest further columns that tell apart the values of one series at one time."""
    units = list(request.units)
    series = groups(table, roles.names)
    cells = combined(groups(table, [*units, *roles.times]), series)
    candidates = [
        n for n in roles.others if n not in units and table[n].nunique() <= len(table) / 4
    ]
    for name in sorted(candidates, key=lambda name: not is_called(name, TRIAL)):
        codes = groups(table, [name])
        finer = combined(cells, codes)
        # Sessions that follow one another share no time, and are trials all the same.
        is_trial = is_called(name, TRIAL) and not determines(series, codes)
        if finer.max() > 1.1 * cells.max() or is_trial:
            units.append(name)
            cells = finer
    return units


def _series_share_times(
    table: pd.DataFrame, keys: list[str], roles: _Roles, notes: list[Diagnosis]
) -> bool:
    """Whether a time has one value of each of several series, as no table of categories has."""
    rows, series = groups(table, keys), groups(table, roles.names)
    is_sure = is_called(roles.value, VALUE) and is_called(roles.names[0], VARIABLE)
    is_sure &= not is_label(table[roles.value])
    fewest = 1.3 if is_sure else max(1.3, (series.max() + 1) / 4)
    is_single = combined(rows, series).max() + 1 >= _MOSTLY * len(table)
    if is_single and len(table) >= fewest * (rows.max() + 1):
        return True
    if is_sure:
        finding = (
            f"{listed([*keys, *roles.names, roles.value])} look like a long table, but its series "
            "do not share their times one to one, so it was read as it stands."
        )
        notes.append(warning("reading", finding, advice=say("Set {shape} to 'long' or 'wide'.")))
    return False


def _refuse_many_repeats(table: pd.DataFrame, keys: list[str], roles: _Roles) -> None:
    """A few are left to the rules for repeated times. With no times, each series' rows are counted."""
    cells = table[[*keys, *roles.names]]
    repeats = cells.duplicated()
    if roles.times and repeats.mean() > 1 - _MOSTLY:
        row = int(np.argmax(repeats))
        raise InputError(
            f"{' '.join(map(str, cells.iloc[row]))!r} has several values, the second in row "
            f"{row + 1} of the data.",
            advice=say(
                "Name the column that tells them apart {}, or set {names_from} to it as well.",
                AS_TRIAL,
            ),
            kind="roles",
            series=cells.columns,
        )


def _shared_columns(
    table: pd.DataFrame, units: list[str], roles: _Roles, notes: list[Diagnosis]
) -> list[str]:
    """The other columns that have one value a time, and so are series too. The rest are left out."""
    series, of_units = groups(table, roles.names), groups(table, units)
    rows = combined(of_units, groups(table, roles.times))
    shared, describing, unused = [], [], []
    for name in roles.others:
        if name not in units:
            codes = groups(table, [name])
            if determines(series, codes) or determines(of_units, codes):
                describing.append(name)
            elif determines(rows, codes):
                shared.append(name)
            else:
                unused.append(name)
    notes += left_out({"it only describes a series or a unit": describing})
    notes += left_out({"a long table has one column of values": unused})
    return shared
