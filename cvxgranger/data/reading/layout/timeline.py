"""Put rows in order of trial and time, and deal with time stamps that repeat or skip."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._checks import listed
from cvxgranger._diagnosis import Diagnosis, note, warning
from cvxgranger._errors import InputError
from cvxgranger._types import Bools, Floats, Ints
from cvxgranger.data.reading.layout.stamps import Clock
from cvxgranger.data.recording import Recording, dated, diagnosed

_MOST_FILLED = 1000  # missing rows put into one gap


@dataclass(frozen=True)
class _Timeline:
    """Each row's trial and tick, in the file's order, and the columns that the ticks came from."""

    trials: Ints
    ticks: Floats
    stamps: pd.DataFrame

    @property
    def columns(self) -> str:
        return listed(self.stamps.columns)

    def when(self, rows: Ints) -> str:
        return listed([" ".join(map(str, self.stamps.iloc[row])) for row in rows[:99]], 4)

    def steps(self, rows: Ints) -> tuple[Floats, Bools]:
        """The ticks from each of these rows to the next, and whether the two share a trial."""
        return np.diff(self.ticks[rows]), np.diff(self.trials[rows]) == 0


class _Spacing(NamedTuple):
    skipped: Ints  # the time stamps that are absent between each row and the next
    even: bool
    step: float | None = None  # in ticks, if the steps are even and there are any


def in_time_order(
    recording: Recording, trials: Ints, clock: Clock | None, stamps: pd.DataFrame, trusted: bool
) -> Recording:
    """`stamps` are the columns that `clock` came from, for the messages.

    Unless the clock is `trusted`, it may reorder rows only if it ticks evenly: a column called time
    can also be a measurement.
    """
    table = recording.table
    lengths = tuple(np.bincount(trials))
    if clock is None:
        if (np.diff(trials) < 0).any():
            table = _take(table, np.argsort(trials, kind="stable"))
        return replace(recording, table=table, lengths=lengths)

    notes: list[Diagnosis] = []
    timeline = _Timeline(trials, clock.ticks, stamps)
    rows, monotone = _sorted_rows(timeline, notes)
    repeats, copies = _repeats(table, timeline, rows)
    coarse = monotone and len(repeats) > len(rows) / 3 and not copies.all()
    if coarse and not _is_panel(table, clock):
        message = (
            f"The times in {timeline.columns} are coarser than the rows, which are taken "
            "as evenly spaced."
        )
        notes.append(note("time", message))
        return diagnosed(replace(recording, table=_take(table, rows), lengths=lengths), notes)
    rows = _without_repeats(timeline, rows, repeats, copies, notes)

    spacing = _spacing(timeline, rows)
    if not (spacing.even or monotone or trusted):
        raise InputError(
            f"Column {timeline.columns} is named like a time, but is neither in order nor "
            "evenly spaced. Name it as time to sort by it, or list it in columns if it is a series."
        )
    notes += _spacing_notes(timeline, rows, spacing)
    rate = recording.rate
    if not rate and clock.seconds and spacing.step:
        rate = float(f"{1 / (spacing.step * clock.seconds):.6g}")
    table, lengths = _with_gaps(table, trials, rows, spacing.skipped)
    arranged = diagnosed(replace(recording, table=table, lengths=lengths, rate=rate), notes)
    firsts = rows[np.diff(trials[rows], prepend=-1) != 0]
    return dated(arranged, clock.calendar(spacing.step or 0, clock.ticks[firsts]))


def _take(table: pd.DataFrame, rows: Ints) -> pd.DataFrame:
    return table.iloc[rows].reset_index(drop=True)


def _sorted_rows(timeline: _Timeline, notes: list[Diagnosis]) -> tuple[Ints, bool]:
    """The rows by trial and time, and whether the file's times ran one way, forward or back."""
    steps, within = timeline.steps(np.argsort(timeline.trials, kind="stable"))
    in_order = bool((steps[within] >= 0).all())
    newest_first = not in_order and bool((steps[within] <= 0).all())
    if not in_order:
        how = "ran from the newest to the oldest" if newest_first else "were out of order"
        notes.append(note("time", f"The rows {how}, and were sorted by {timeline.columns}."))
    places = np.arange(len(timeline.trials))
    tie_break = -places if newest_first else places
    return np.lexsort([tie_break, timeline.ticks, timeline.trials]), in_order or newest_first


def _repeats(table: pd.DataFrame, timeline: _Timeline, rows: Ints) -> tuple[Ints, Bools]:
    """The places in `rows` that repeat the time before them, and which repeat its values too."""
    steps, within = timeline.steps(rows)
    repeats = 1 + np.flatnonzero(within & (steps == 0))
    later = _take(table, rows[repeats])
    earlier = _take(table, rows[repeats - 1])
    same = (later == earlier) | (later.isna() & earlier.isna())
    return repeats, same.all(axis=1).to_numpy()


def _without_repeats(
    timeline: _Timeline, rows: Ints, repeats: Ints, copies: Bools, notes: list[Diagnosis]
) -> Ints:
    if not copies.all():
        raise InputError(
            f"The time {timeline.when(rows[repeats[~copies]])} in {timeline.columns} is repeated, "
            "with different values. If the rows belong to several trials or subjects, name that "
            "column as trial. Otherwise correct them, or turn time off to keep the file's order."
        )
    if len(repeats):
        times = timeline.when(rows[repeats])
        message = f"Left out {len(repeats)} rows that repeat the row before them, at {times}."
        notes.append(note("time", message))
    return np.delete(rows, repeats)


def _spacing(timeline: _Timeline, rows: Ints) -> _Spacing:
    """A long step among even ones is a gap. Where many steps are odd, none is."""
    steps, within = timeline.steps(rows)
    none_skipped = np.zeros(len(steps), dtype=int)
    if not within.any():
        return _Spacing(none_skipped, even=True)
    usual = float(np.quantile(steps[within], 0.5, method="lower"))
    odd = within & (np.abs(steps - usual) > 0.6 * usual)
    if odd.sum() > 0.3 * within.sum():
        return _Spacing(none_skipped, even=False)
    gaps = within & (steps > 1.6 * usual)
    skipped = np.where(gaps, np.round(steps / usual) - 1, 0).astype(int)
    return _Spacing(skipped, even=True, step=steps[within & ~odd].mean())


def _spacing_notes(timeline: _Timeline, rows: Ints, spacing: _Spacing) -> list[Diagnosis]:
    if not spacing.even:
        message = (
            f"The times in {timeline.columns} are unevenly spaced. Each row counts as one step."
        )
        return [warning("time", message)]
    if spacing.skipped.any():
        before_gaps = rows[:-1][spacing.skipped > 0]
        message = (
            f"{spacing.skipped.sum()} time stamps are skipped, after {timeline.when(before_gaps)}. "
            "They count as missing rows."
        )
        return [note("missing values", message)]
    return []


def _with_gaps(
    table: pd.DataFrame, trials: Ints, rows: Ints, skipped: Ints
) -> tuple[pd.DataFrame, tuple[int, ...]]:
    """These rows with a missing one for each skipped time, and the lengths of their trials."""
    room = 1 + np.append(np.minimum(skipped, _MOST_FILLED), 0)  # for a row and the gap after it
    if skipped.any() or not np.array_equal(rows, np.arange(len(table))):
        places = np.cumsum(room) - room
        table = table.iloc[rows].set_axis(places).reindex(range(room.sum()))
    return table, tuple(np.bincount(trials[rows], room).astype(int))


def _is_panel(table: pd.DataFrame, clock: Clock) -> bool:
    """Whether the rows of one time differ by some column, as those of several subjects would."""
    group = np.unique(clock.ticks, return_counts=True)[1].max()
    return any(
        column.nunique() <= group
        and not pd.DataFrame({"t": clock.ticks, "v": column.to_numpy()}).duplicated().any()
        for _, column in table.items()
    )
