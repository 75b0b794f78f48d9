"""Times in a format that the user states."""

import re
from collections.abc import Sequence
from datetime import datetime

import numpy as np
import pandas as pd

from cvxgranger._base.errors import InputError
from cvxgranger._base.wording import say
from cvxgranger.data.names import AS_TIME
from cvxgranger.data.time import parts
from cvxgranger.data.time.parts import Part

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
        years = parts.with_centuries(stamps.year.to_numpy() % 100)
        date = {"year": years, "month": stamps.month.to_numpy(), "day": stamps.day.to_numpy()}
        fields = {"stamp": pd.DatetimeIndex(parts.dates_from(date)) + (stamps - stamps.normalize())}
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
