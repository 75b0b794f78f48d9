"""A time that the user states: by its format, or by its columns."""

import re
from collections.abc import Sequence
from datetime import datetime

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import note
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Ints
from cvxgranger._base.wording import listed, say
from cvxgranger.data.names import AS_TIME
from cvxgranger.data.time.assembly import assembled
from cvxgranger.data.time.choice import has_repeats, with_guessed_fields
from cvxgranger.data.time.clock import Clock
from cvxgranger.data.time.parts import Part, Timed, dates_from, with_centuries

_WIDEST = datetime(2001, 12, 31, 23, 59, 59)


def parts_in_format(table: pd.DataFrame, names: Sequence[str], form: str) -> list[Part]:
    """Of these columns joined by spaces, or else of the first that has the format."""
    if not isinstance(form, str) or "%" not in form:
        raise InputError(
            say("{time_format} must be a format such as '%d/%m/%Y', not {}.", repr(form))
        )
    runs = [
        names[k : k + size]
        for size in range(min(len(names), 6), 0, -1)
        for k in range(len(names) - size + 1)
    ]
    for run in runs:
        if _parsed(_as_text(table[run].iloc[:20], form), form).notna().any():
            return _read(run, _as_text(table[run], form), form)
    cells = " ".join(map(str, table[list(names[:3])].iloc[0]))
    raise InputError(
        f"No column holds times in the format {form!r}: the data begin with {cells!r}.",
        advice=say(
            "Correct the format, or name the column. Name it {}, too, if it is among the columns "
            "asked for.",
            AS_TIME,
        ),
        kind="time",
    )


def _as_text(table: pd.DataFrame, form: str) -> pd.Series:
    """As numbers, 010203 and 2001.10 have lost a zero."""
    first = table.iloc[:, 0]
    if table.shape[1] == len(words := form.split(" ")) > 1:
        start, *rest = (_as_text(table.iloc[:, [k]], word) for k, word in enumerate(words))
        return start.str.cat(pd.concat(rest, axis=1), sep=" ")
    if table.shape[1] > 1:
        return first.astype(str).str.cat(table.iloc[:, 1:].astype(str), sep=" ")
    if first.dtype.kind not in "iuf" or not re.fullmatch(r"(%[YymdjHMSGVUW]|\.)+", form):
        return first.astype(str)
    example = _WIDEST.strftime(form)
    return first.map(f"{{:0{len(example)}.{len(example.partition('.')[2])}f}}".format)


def _parsed(text: pd.Series, form: str, exact: bool = True) -> pd.DatetimeIndex:
    if re.search("%[VUW]", form) and not re.search("%[uwaA]", form):
        text, form = text + " 1", form + " %u"  # a week parses only with a day, so take its Monday
    try:
        stamps = pd.to_datetime(text, format=form, exact=exact, utc=True, errors="coerce")
    except (ValueError, re.error) as error:
        raise InputError(
            say("{time_format} must be a format such as '%d/%m/%Y': {}", error)
        ) from None
    return pd.DatetimeIndex(stamps).tz_localize(None)


def _read(names: Sequence[str], text: pd.Series, form: str) -> list[Part]:
    stamps, offsets = _parsed(text, form), None
    if stamps.hasnans:
        row = int(np.argmax(stamps.isna()))
        raise InputError(
            f"Column {names[0]!r} holds {text.iloc[row]!r} in row {row + 1} of the data, which does "
            f"not have the format {form!r}. Correct that row, or the format.",
            kind="time",
            series=names,
        )
    if form.endswith("%z"):
        wall = _parsed(text, form.removesuffix("%z").rstrip(), exact=False)
        stamps, offsets = wall, (wall - stamps).total_seconds().to_numpy(dtype=np.int32)
    fields: dict[str, object] = {"stamp": stamps}
    if "%y" in form:
        years = with_centuries(stamps.year.to_numpy() % 100)
        date = {"year": years, "month": stamps.month.to_numpy(), "day": stamps.day.to_numpy()}
        fields = {"stamp": pd.DatetimeIndex(dates_from(date)) + (stamps - stamps.normalize())}
    elif not re.search("%[YGcx]", form):
        seconds = (stamps - stamps.normalize()).total_seconds()
        yearless = {
            "month": ("%[mbBj]", stamps.month),
            "day": ("%[dj]", stamps.day),
            "clock": ("%[HIMS]", seconds),
        }
        fields = {
            field: values.to_numpy(dtype=float)
            for field, (codes, values) in yearless.items()
            if re.search(codes, form)
        }
    return [
        Part(name, field, values, offsets=offsets, from_utc=offsets is not None)
        for name in names
        for field, values in fields.items()
    ]


def stated_time(
    table: pd.DataFrame, names: Sequence[str], parts: Sequence[Part], trials: Ints
) -> Timed:
    """Every one of these columns has a say, as far as the times would repeat without it."""
    for part in parts:
        if part.field == "unread":
            cell = table[part.column].iloc[0]
            raise part.values or InputError(
                f"Column {part.column!r} must hold numbers, or dates such as 2001-12-31, but holds "
                f"{cell!r}.",
                advice=say("Set {time_format}."),
                kind="time",
                series=[part.column],
            )
    if absent := [name for name in names if name not in {part.column for part in parts}]:
        raise InputError(
            f"Column {absent[0]!r} must hold numbers, or dates such as 2001-12-31.",
            kind="time",
            series=absent[:1],
        )
    sure = [part._replace(sure=True) for part in parts]
    counts = [part for part in sure if part.field in ("count", "cycle")]
    calendar = [part for part in sure if part.field not in ("count", "cycle")]
    if not calendar and len(counts) > 1:
        return _by_rank(None, counts)
    timed = assembled(calendar or counts, trials)
    assert timed is not None
    timed = with_guessed_fields(table, names, timed, trials, stated=True)
    if has_repeats(timed, trials) and counts and calendar:
        timed = assembled(sure, trials) or timed
    rest = [part for part in sure if part.column not in timed.columns and part.field != "stamp"]
    if not rest or not has_repeats(timed, trials):
        return timed
    if names.index(rest[0].column) < names.index(timed.columns[0]):
        return _by_rank(None, [part for part in sure if part.field != "stamp"])
    return _by_rank(timed, rest)


def _by_rank(timed: Timed | None, rest: Sequence[Part]) -> Timed:
    """Columns of no known calendar order the rows as the letters of a word do, with no gaps."""
    keys = [part.values for part in rest]
    keys = [timed.clock.ticks, *keys] if timed else keys
    ranks = pd.DataFrame(dict(enumerate(keys))).groupby(list(range(len(keys)))).ngroup()
    used = [*(timed.parts if timed else ()), *rest]
    columns = listed([part.column for part in used])
    message = f"The rows are ordered by {columns} in turn, and taken as evenly spaced."
    return Timed(Clock(ranks.to_numpy(dtype=float)), used, (note("time", message),))
