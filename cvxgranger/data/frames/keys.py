"""The levels of a frame's index, and those of its columns, that tell the time or the trial."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._base.types import Ints
from cvxgranger.data import units
from cvxgranger.data.names import INDEX, distinct_names
from cvxgranger.data.time import choice, numerals
from cvxgranger.data.time.assembly import assembled
from cvxgranger.data.time.clock import is_time
from cvxgranger.data.time.columns import parts_of
from cvxgranger.data.time.parts import Part, Timed
from cvxgranger.data.time.words import field_named

_COUNTS = ("count", "cycle")
_FRACTION = re.compile(r"[-+]?\d*(\.\d+|(\.\d*)?[eE][-+]?\d+)")


class Keys(NamedTuple):
    table: pd.DataFrame  # the levels, and the columns that are worth a look
    levels: list[str]
    of_index: list[Part]
    of_columns: list[Part]

    @property
    def columns(self) -> list[str]:
        return [name for name in self.table.columns if name not in self.levels]

    @property
    def stamped(self) -> list[str]:
        """The columns of dates and times of day, which can be no series."""
        found = (p.column for p in self.of_columns if _is_no_series(p, self.table[p.column]))
        return list(dict.fromkeys(found))

    @property
    def nameless(self) -> list[str]:
        """The inner levels of numbers that have no name of their own."""
        return [
            name
            for name in self.levels[1:]
            if re.fullmatch(r"\(level \d+\)|.*\.\d+", name) and self.table[name].dtype.kind in "iu"
        ]

    def timed(self, trials: Ints) -> Timed | None:
        """The index comes first. Columns may refine it, or else stand in for it."""
        by_index = assembled(self.of_index, trials)
        if by_index:  # as after groupby([dates.year, dates.month])
            by_index = choice.with_guessed_fields(self.table, self.nameless[-1:], by_index, trials)
        if not self.of_columns:
            return by_index
        if by_index and choice.is_dated(by_index) and not choice.has_repeats(by_index, trials):
            return by_index
        joint = assembled(self.of_index + self.of_columns, trials)
        if joint is None or choice.is_dated(joint):
            return joint
        return by_index or (joint if joint.parts[0].field in ("count", "clock") else None)


def keys_of(frame: pd.DataFrame) -> Keys | None:
    """None for a plain frame of measurements."""
    levels = _levels(frame.index, tuple(frame.columns))
    columns = [str(name) for name, dtype in frame.dtypes.items() if _is_suspect(str(name), dtype)]
    if not levels and not columns:
        return None
    table = pd.DataFrame(levels | {name: frame[name].array for name in columns}, copy=False)
    whole = np.zeros(len(table), dtype=np.int32)
    of_index = [part for name in levels for part in _parts_of_level(name, table[name], whole)]
    of_columns = [part for name in columns for part in _parts_of_column(name, table[name], whole)]
    return Keys(table, list(levels), of_index, of_columns)


def _levels(index: pd.Index, taken: tuple[str, ...]) -> dict[str, pd.Index]:
    """The index as columns. One of plain row numbers says nothing, however it was shuffled."""
    are_nameless_numbers = index.nlevels == 1 and index.name is None and index.dtype.kind in "iu"
    if are_nameless_numbers and not _may_be_dates(index):
        return {}
    stand_ins = [INDEX] if index.nlevels == 1 else [f"(level {k})" for k in range(index.nlevels)]
    names = [stand_ins[k] if name is None else str(name) for k, name in enumerate(index.names)]
    names = distinct_names([*taken, *names], [])[len(taken) :]
    return {name: index.get_level_values(k) for k, name in enumerate(names)}


def _may_be_dates(numbers: pd.Index) -> bool:
    """Years, or numbers such as 200112 that no slice of a long frame would give."""
    if numbers.hasnans or numbers.min() < 1500:
        return False
    return bool(numbers.max() <= 2200 or not isinstance(numbers, pd.RangeIndex))


def _is_suspect(name: str, dtype: np.dtype) -> bool:
    """Whether a column is worth a look. This spares a wide frame of measurements any work."""
    return dtype.kind not in "fbc" or bool(field_named(name)) or units.named_like_unit(name)


def _parts_of_level(name: str, level: pd.Series, whole: Ints) -> list[Part]:
    """Whole numbers tell the time only by their name, or by being years or dates."""
    if level.dtype.kind in "iu" and units.named_like_unit(name):
        return []
    parts, hint = parts_of(name, level, whole), field_named(name)
    if level.dtype.kind in "iuf" and not level.hasnans and all(p.field in _COUNTS for p in parts):
        values = level.to_numpy(dtype=float)
        in_order = level.is_monotonic_increasing or level.is_monotonic_decreasing
        if in_order and numerals.are_years(values):
            return [Part(name, "year", values)]
        if hint in ("time", "year") or (hint and (parts or in_order)):
            return [Part(name, "count", values)]
        return parts if not numerals.is_whole(values) else []
    return [part._replace(sure=True) if hint else part for part in parts]


def _parts_of_column(name: str, column: pd.Series, whole: Ints) -> list[Part]:
    """A counter may be a regressor, such as a trend or a countdown, so it orders nothing."""
    hint, first = field_named(name), str(column.iloc[0])
    # 2001.01 may be a month, but a fraction with no year in it, such as 5.7, is a number.
    has_fields = re.search(r"\d\D+\d", first) and not _FRACTION.fullmatch(first.strip())
    if not (hint or is_time(column.dtype) or re.search(r"\d{4}", first) or has_fields):
        return []
    parts = parts_of(name, column, whole)
    return [part for part in parts if part.field not in _COUNTS or (hint == "time" and part.sure)]


def _is_no_series(part: Part, column: pd.Series) -> bool:
    if is_time(column.dtype):
        return True
    if column.dtype.kind != "O" or isinstance(column.dtype, pd.CategoricalDtype):
        return False
    is_faulty = part.field == "unread" and part.values is not None
    is_varied = column.iloc[:1000].nunique() > 12
    return part.field == "stamp" or (is_varied and (part.field == "clock" or is_faulty))


def marking_levels(keys: Keys) -> list[str]:
    """The levels that mark trials: all that tell no time, but for any that numbers the rows."""
    table, most = keys.table, len(keys.table) / 2
    whole = np.zeros(len(table), dtype=np.int32)
    timed = keys.timed(whole)
    times = {part.column for part in keys.of_index if part.sure and part.field not in _COUNTS}
    times.update(timed.columns if timed else ())
    marks = [name for name in keys.levels if name not in times and table[name].nunique() <= most]
    if timed and choice.is_dated(timed) and not choice.has_repeats(timed, whole):
        marks = [name for name in marks if _cuts_dates(table[name], timed)]
    if len(keys.levels) == 1:
        return [name for name in marks if _is_unit_alone(name, table[name])]

    def as_row_number(name: str) -> tuple[bool, bool, int]:
        """Likeliest is the innermost level of numbers that names no unit."""
        return not units.named_like_unit(name), table[name].dtype.kind in "iuf", marks.index(name)

    while marks and units.trials_by(table, marks).max() + 1 > most:
        marks.remove(max(marks, key=as_row_number))
    return marks


def _is_unit_alone(name: str, level: pd.Series) -> bool:
    is_text = level.dtype.kind not in "iuf"
    return units.named_like_unit(name) or (is_text and units.in_blocks(pd.factorize(level)[0]))


def _cuts_dates(level: pd.Series, timed: Timed) -> bool:
    """Where no date repeats, units come in blocks. So do months, which are no units."""
    fields = (getattr(timed.clock.times, field, ()) for field in ("quarter", "month", "day"))
    is_field = any(np.array_equal(level, values) for values in fields)
    return units.in_blocks(pd.factorize(level)[0]) and not is_field
