"""Settle what the columns' names and values leave open about the time, and say what is in doubt."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Ints
from cvxgranger._base.wording import listed, say
from cvxgranger.data.names import AS_TIME, AS_TRIAL, TIME_OFF
from cvxgranger.data.time import numerals, patterns, words
from cvxgranger.data.time.assembly import assembled
from cvxgranger.data.time.columns import parts_of
from cvxgranger.data.time.parts import Part, Timed
from cvxgranger.data.time.undated import is_counter

SORT_OR_NOT = say("Name it {} to sort by it, or {}.", AS_TIME, TIME_OFF)
# The fields that can follow each kind of time, with the numbers of values that they take.
_FINER: dict[str, dict[str, tuple[int, ...]]] = {
    "Y": {"quarter": (4,), "month": (12,), "week": (52, 53), "yearday": (365, 366)},
    "M": {"day": (28, 29, 30, 31)},
    "D": {"clock": (24, 48, 96, 144, 288)},
}


def parts_in(
    table: pd.DataFrame, names: Sequence[str], trials: Ints, stated: bool = False
) -> list[Part]:
    return [part for name in names for part in parts_of(name, table[name], trials, stated)]


def is_dated(timed: Timed | None) -> bool:
    return timed is not None and timed.parts[0].field in ("stamp", "year")


def has_repeats(timed: Timed, trials: Ints) -> bool:
    return patterns.repeats(timed.clock.ticks, trials) > 0


def as_written(timed: Timed) -> np.ndarray:
    """A number for each distinct time, with no allowance for times that go round."""
    if is_dated(timed) and timed.parts[-1].field != "cycle":
        return timed.clock.ticks
    values = [part.values for part in timed.parts]
    return values[0] if len(values) == 1 else pd.MultiIndex.from_arrays(values).factorize()[0]


def doubts_on_unread(parts: Sequence[Part], timed: Timed | None, trials: Ints) -> list[Diagnosis]:
    """A time that cannot be read is refused or warned of, unless other dates order every row."""
    unread = [part for part in parts if part.field == "unread"]
    if not unread or (timed and is_dated(timed) and not has_repeats(timed, trials)):
        return []
    for part in unread:
        if isinstance(part.values, InputError):
            raise part.values
    return [part.remark for part in unread if part.remark]


def with_guessed_fields(
    table: pd.DataFrame, names: Sequence[str], timed: Timed, trials: Ints, stated: bool = False
) -> Timed:
    """Where years repeat, a column of unknown name that runs from 1 to 12 is the month; and so on."""
    guessed = timed
    while (kind := _kind(guessed)) and has_repeats(guessed, trials):
        unused = (name for name in names if name not in guessed.columns)
        found = (_as_finer(name, table[name], kind, stated) for name in unused)
        if (part := next(filter(None, found), None)) is None:
            break
        finer = assembled([*guessed.parts, part], trials)
        if finer is None or part.column not in finer.columns:
            break
        guessed = finer
    return timed if has_repeats(guessed, trials) else guessed


def _kind(timed: Timed) -> str | None:
    times = timed.clock.times
    if isinstance(times, pd.PeriodIndex):
        return times.freqstr[0] if times.freqstr[0] in _FINER else None
    if isinstance(times, pd.DatetimeIndex):
        return "D" if times.is_normalized else None
    return "Y" if is_dated(timed) else None


def _as_finer(name: str, column: pd.Series, kind: str, stated: bool) -> Part | None:
    if column.dtype.kind not in "iu" or column.hasnans or column.min() not in (0, 1):
        return None
    values = column.to_numpy(dtype=float)
    variety = len(patterns.distinct(values))
    field = next((field for field, sizes in _FINER[kind].items() if variety in sizes), None)
    if field is None or np.ptp(values) + 1 != variety:
        return None
    if field != "clock":
        values = values + 1 - values.min()
    elif (values := numerals.seconds_of_day(values)) is None:  # type: ignore[assignment]
        return None
    doubt = warning(
        "time",
        f"Took {name!r} for the {'time of day' if field == 'clock' else field}, by its values alone.",
        [name],
        advice=say(
            "If it marks units, name that column {}. To confirm it, set {time} to all its columns.",
            AS_TRIAL,
        ),
    )
    is_plain = stated or words.mentions(name, "hour" if field == "clock" else field)
    return Part(name, field, values, remark=None if is_plain else doubt)


def time_columns(parts: Sequence[Part], timed: Timed | None, trials: Ints) -> list[str]:
    """The columns that tell the time, whether or not the clock needed them."""
    used = timed.columns if timed else []
    found = (
        part.column
        for part in parts
        if part.sure
        or part.column in used
        or (part.field == "cycle" and is_counter(part, trials))
        or (timed and _agrees(part, timed))
    )
    return list(dict.fromkeys([*found, *used]))


def _agrees(part: Part, timed: Timed) -> bool:
    """Whether a column that is named as a field holds that field of the dates."""
    times = timed.clock.times
    attribute = {"yearday": "day_of_year", "weekday": "day_of_week"}.get(part.field, part.field)
    if not words.field_named(part.column) or not isinstance(
        times, pd.DatetimeIndex | pd.PeriodIndex
    ):
        return False
    head = times[: patterns.HEAD]
    if part.field == "week" and isinstance(head, pd.DatetimeIndex):
        ours = head.isocalendar().week.to_numpy()
    elif hasattr(head, attribute):
        ours = np.asarray(getattr(head, attribute))
    else:
        return False
    shifts = part.values[: patterns.HEAD] - ours  # some count from 0, and some weeks from Sunday
    return bool(np.ptp(shifts % 7 if part.field == "weekday" else shifts) == 0)


def runs_forward(timed: Timed, trials: Ints) -> bool:
    return bool((patterns.steps_within(timed.clock.ticks, trials) >= 0).all())


def remarks_on(timed: Timed, trials: Ints) -> list[Diagnosis]:
    """What was guessed on the way to a clock."""
    remarks = [*(part.remark for part in timed.parts if part.remark), *timed.diagnoses]
    first = timed.parts[0]
    if is_dated(timed) or runs_forward(timed, trials):
        return remarks
    if first.field not in ("count", "cycle"):
        if not patterns.runs_one_way(timed.clock.ticks, trials):
            finding = (
                f"The times in {listed(timed.columns)} were sorted as if they never went round, past "
                "midnight or a new year."
            )
            advice = say("If they do, add the date, or sort the rows and {}.", TIME_OFF)
            remarks.append(warning("time", finding, timed.columns, advice=advice))
    elif not words.field_named(first.column):
        finding = f"Column {first.column!r} counts, though not forward, and was taken for the time."
        advice = say(
            "If the rows were in order already, {}. Name it {} to confirm it.", TIME_OFF, AS_TIME
        )
        remarks.append(warning("time", finding, [first.column], advice=advice))
    return remarks


def doubts_on_falling(name: str, column: pd.Series, trials: Ints) -> list[Diagnosis]:
    """A first column that falls in every row may be an uneven time of unknown name."""
    if column.dtype.kind not in "iuf" or len(column) < 12:
        return []
    head = column.iloc[: patterns.HEAD].to_numpy(dtype=float, na_value=np.nan)
    steps = patterns.steps_within(head, trials[: patterns.HEAD])
    finding = f"Column {name!r} falls in every row, and may be a time that runs backward."
    falls = len(steps) > 10 and (steps < 0).all()
    return [warning("time", finding, [name], advice=SORT_OR_NOT)] if falls else []


def are_named_dates(timed: Timed) -> bool:
    return is_dated(timed) and words.field_named(timed.columns[0]) is not None
