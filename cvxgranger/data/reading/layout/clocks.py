"""Know time columns by their names, and make one clock of them."""

import re

import numpy as np
import pandas as pd

from cvxgranger.data.reading.layout.stamps import Clock, clock_of, ticks_of

_CALENDAR = {
    "year": "year|yr|jahr|année|annee|año|ano|anno",
    "quarter": "quarter|qtr|quartal|trimestre",
    "month": "month|monat|mois|mes",
    "week": "week|woche",
    "day": "day|tag|jour",
    "hour": "hour",
    "minute": "minute",
}
_SECONDS = {"s": 1.0, "sec": 1.0, "secs": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6}
TIME = "|".join(
    [*_CALENDAR.values(), "dates?|datum|fecha|date ?time|times?|zeit|time ?stamps?|time ?step"]
)


def _words(name: str) -> tuple[str, float | None]:
    """A name in plain lower-case words, less a final unit of time, and that unit in seconds."""
    words = re.findall(r"[^\W_]+", name.lower())
    unit = _SECONDS.get(words[-1]) if words else None
    return " ".join(words[:-1] if unit and len(words) > 1 else words), unit


def called(name: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, _words(name)[0]))


def finest_clock(table: pd.DataFrame, names: list[str]) -> tuple[Clock | None, list[str]]:
    """The finest clock that the time columns give, and those of them that it uses."""
    dated = {name: clock for name in names if (clock := clock_of(table[name])) is not None}
    if dated:
        return _from_dates(table, dated)
    numeric = [name for name in names if table[name].dtype.kind in "iuf"]
    parts = {
        part: name for name in numeric for part, words in _CALENDAR.items() if called(name, words)
    }
    if "year" in parts and "month" in parts:
        return _from_calendar(table, parts)
    if "year" in parts and "quarter" in parts:
        used = [parts["year"], parts["quarter"]]
        return Clock(table[used].to_numpy(dtype=float) @ np.array([4, 1]), season=4), used
    # A month, day or hour alone goes round in circles, so it can order nothing.
    circling = {
        name for part, name in parts.items() if part != "year" and table[name].duplicated().any()
    }
    if len(names) == 1 and "day" in parts and table[parts["day"]].max() > 31:
        circling.discard(parts["day"])  # it counts days, and is not the day of the month
    usable = [name for name in numeric if name not in circling]
    if not usable:
        return None, []
    name = max(usable, key=lambda name: table[name].nunique())
    return _from_numbers(name, table[name]), [name]


def _from_dates(table: pd.DataFrame, dated: dict[str, Clock]) -> tuple[Clock, list[str]]:
    """A date and a time of day joined, or else the column with the most distinct stamps."""
    if len(dated) == 2 and all(table[name].dtype.kind not in "mM" for name in dated):
        date, time = sorted(dated, key=lambda name: ":" in str(table[name].iloc[0]))
        joined = clock_of(table[date].astype(str) + " " + table[time].astype(str))
        if joined is not None:
            return joined, [date, time]
    name = max(dated, key=lambda name: table[name].nunique())
    return dated[name], [name]


def _from_calendar(table: pd.DataFrame, parts: dict[str, str]) -> tuple[Clock | None, list[str]]:
    """`parts` names the column of the year, of the month, and of any finer part."""
    used = {part: name for part, name in parts.items() if part not in ("quarter", "week")}
    fields = {part: table[name] for part, name in used.items()}
    dates = pd.to_datetime(pd.DataFrame({"day": 1, **fields}), errors="coerce")
    if dates.isna().any():
        return None, []
    return ticks_of(dates), list(used.values())


def _from_numbers(name: str, column: pd.Series) -> Clock:
    if column.between(10**7, 3 * 10**7).all():  # dates as 20011231
        dates = pd.to_datetime(column.astype("int64").astype(str), format="%Y%m%d", errors="coerce")
        if dates.notna().all():
            return ticks_of(dates)
    if column.between(150001, 220012).all() and (column % 100).between(1, 12).all():  # as 200112
        months = column // 100 * 12 + column % 100
        return Clock(months.to_numpy(dtype=float), season=12)
    return Clock(column.to_numpy(dtype=float), seconds=_words(name)[1])
