"""What is marked in a record of signals (bad spans, joins and events), and the trials cut at it."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import NamedTuple, Self

import numpy as np

from cvxgranger._base.diagnosis import note
from cvxgranger._base.errors import InputError
from cvxgranger._base.wording import given, listed, say
from cvxgranger.data.names import left_out
from cvxgranger.data.recording import Recording, diagnosed, locked
from cvxgranger.data.runs import trial_borders

# What MNE writes where records were joined, and what it calls EEGLAB's and BrainVision's joins.
_JOIN = re.compile(r"(bad|edge)[ _]boundary|edge|boundary|new segment/.*", re.IGNORECASE)
_TRIGGER = re.compile(r"status|trig(ger)?s?|stim?( ?\d+)?", re.IGNORECASE)


class Mark(NamedTuple):
    """The numbers count rows, from 0 and through all trials, and need not be whole.

    The event of a ready-cut trial may lie outside it, so it marks the trial's start, with a `delay`.
    """

    text: str
    onset: float
    duration: float = 0.0
    delay: float = 0.0
    locks: bool = False  # whether a ready-cut trial has its time 0 there

    @property
    def rows(self) -> range:
        return range(round(self.onset), round(self.onset + self.duration))

    @property
    def is_join(self) -> bool:
        return bool(_JOIN.fullmatch(self.text))

    @property
    def is_bad(self) -> bool:
        return self.text.lower().startswith("bad")

    def is_called(self, name: str) -> bool:
        """Spaces do not count, and one tag will do: S1 finds BrainVision's 'Stimulus/S  1'."""
        text = self.text.replace(" ", "")
        return name.replace(" ", "") in (text, *text.split("/"))


class Marked(NamedTuple):
    recording: Recording
    marks: Sequence[Mark]


def trigger_marks(codes: np.ndarray, rows_per_code: float = 1.0) -> list[Mark]:
    """An event wherever a trigger channel steps up, as in MNE, named by its new value."""
    codes = np.round(np.nan_to_num(codes)).astype(np.int64)
    rises = 1 + np.flatnonzero((np.diff(codes) > 0) & (codes[1:] > 0))
    from_rest = int(np.sum(codes[rises - 1] == codes.min()))
    if len(rises) > max(len(codes) / 50, 2 * from_rest):  # an unused input's noise
        return []
    return [Mark(str(codes[k]), k * rows_per_code) for k in rises.tolist()]


def is_trigger(name_or_type: str) -> bool:
    return bool(_TRIGGER.fullmatch(name_or_type))


def without_triggers(content: Marked, types: Mapping[str, str]) -> Marked:
    """Trigger channels, known by their type or their name, become events."""
    recording, marks = content
    names = [n for n in recording.names if is_trigger(n) or is_trigger(types.get(n, ""))]
    if not names or len(names) == len(recording.names):
        return content
    # Where a file lists its events, a trigger channel would only repeat them.
    if all(mark.is_join or mark.is_bad for mark in marks):
        marks = [*marks, *(m for n in names for m in trigger_marks(recording.table[n].to_numpy()))]
    said = left_out({"a trigger channel is not a series": names})
    signals = replace(recording, table=recording.table.drop(columns=names))
    return Marked(diagnosed(signals, said), marks)


def with_gaps_and_joins(recording: Recording, marks: Sequence[Mark]) -> Recording:
    """Bad spans become missing rows, and each join starts a new trial."""
    return _split_at_joins(_without_bad_spans(recording, marks), marks)


def _without_bad_spans(recording: Recording, marks: Sequence[Mark]) -> Recording:
    spans = [mark for mark in marks if mark.is_bad and mark.rows]
    bad = np.zeros(len(recording.table), dtype=bool)
    for mark in spans:
        bad[max(mark.rows.start, 0) : max(mark.rows.stop, 0)] = True
    if not bad.any():
        return recording
    table = recording.table.astype(float)
    table.loc[bad] = np.nan
    message = f"{bad.sum()} rows are marked {counted(spans)}, and count as missing."
    return diagnosed(replace(recording, table=table), [note("reading", message)])


def _split_at_joins(recording: Recording, marks: Sequence[Mark]) -> Recording:
    # EEGLAB puts a join halfway between two samples, and MNE on the later one.
    joins = [math.ceil(mark.onset - 0.25) for mark in marks if mark.is_join]
    before = trial_borders(recording)
    borders = np.union1d(before, np.clip(joins, 0, before[-1])).astype(int)
    if len(borders) == len(before):
        return recording
    message = f"Boundary marks cut the record into {len(borders) - 1} trials, and no lag spans two."
    return diagnosed(
        replace(recording, lengths=tuple(np.diff(borders))), [note("reading", message)]
    )


def counted(marks: Sequence[Mark], most: int = 12) -> str:
    """'T0' (19), 'T1' (10)."""
    counts = Counter(mark.text for mark in marks)
    shown = ", ".join(f"{text!r} ({count})" for text, count in counts.most_common(most))
    return shown if len(counts) <= most else f"{shown} and {len(counts) - most} more"


@dataclass(frozen=True)
class Epochs:
    """The events to cut at, and the seconds from each to its epoch's start and stop, if given."""

    events: tuple[str, ...]
    window: tuple[float, float] | None

    @classmethod
    def checked(cls, events: object, epoch: object) -> Self | None:
        if events is None and epoch is None:
            return None
        if events is None:
            raise InputError(
                say("{epoch} is for cutting around events."), advice=say("Set {events} too.")
            )
        names = events if isinstance(events, list | tuple | set | np.ndarray) else [events]
        if not len(names):
            raise InputError(say("{events} must name at least one event."))
        return cls(tuple(map(str, names)), None if epoch is None else _checked_window(epoch))


def _checked_window(epoch: object) -> tuple[float, float]:
    ends = list(epoch) if isinstance(epoch, list | tuple | np.ndarray) else []
    if len(ends) == 2 and all(isinstance(end, Real) for end in ends):
        start, stop = map(float, ends)
        if -math.inf < start < stop < math.inf:
            return start, stop
    raise InputError(
        say("{epoch} must be a start and a later stop, in seconds, not {}.", repr(epoch))
    )


def as_trials(recording: Recording, marks: Sequence[Mark], epochs: Epochs | None) -> Recording:
    """The record with its gaps and joins, whole or as the epochs that were asked for."""
    in_trials = len(recording.lengths) > 1
    whole = with_gaps_and_joins(recording, marks)
    events = [mark for mark in marks if not (mark.is_join or mark.is_bad)]
    first_time = _first_time(recording, events)
    if epochs is None:
        whole = locked(whole, first_time if whole.lengths == recording.lengths else None)
        advice = say("Set {events} to make trials of some.")
        unused = note("reading", f"The events {counted(events)} are unused.", advice=advice)
        return diagnosed(whole, [unused]) if events else whole
    chosen, borders = _chosen(events, epochs.events), trial_borders(whole)
    if epochs.window is not None:
        spans, first_time = _windows(chosen, epochs.window, recording.rate), epochs.window[0]
    elif in_trials:
        spans = [_trial_at(event.onset, borders) for event in chosen]
    else:
        spans, first_time = _own_spans(chosen, len(whole.table)), 0.0
    onsets = {span: event.onset for span, event in zip(spans, chosen, strict=True)}
    return locked(_cut(whole, onsets, listed(epochs.events)), first_time)


def _first_time(recording: Recording, events: Sequence[Mark]) -> float | None:
    """A ready-cut trial's event is marked where it locks, or at the trial's start with a delay."""
    starts = trial_borders(recording)[:-1]
    locks = [mark for mark in events if mark.locks] or [e for e in events if e.onset in starts]
    if len(starts) < 2 or len(locks) < len(starts) or recording.rate is None:
        return None
    onsets, delays = np.array([(mark.onset, mark.delay) for mark in locks]).T
    zeros = onsets + delays - starts[np.searchsorted(starts, onsets, side="right") - 1]
    return -float(np.median(zeros)) / recording.rate if np.ptp(zeros) <= 2 else None


def _chosen(events: Sequence[Mark], names: Sequence[str]) -> list[Mark]:
    for name in names:
        if not any(event.is_called(name) for event in events):
            choice = f"Choose from {counted(events)}." if events else "It has no events."
            raise InputError(
                say("{events} names {}, which is not in the file.", repr(name)), advice=choice
            )
    chosen: set[Mark] = set()
    for name in names:  # a ready-cut trial may also hold its neighbours' events
        called = [event for event in events if event.is_called(name)]
        chosen.update([event for event in called if event.locks] or called)
    return sorted(chosen, key=lambda event: event.onset)


def _windows(
    events: Sequence[Mark], window: tuple[float, float], rate: float | None
) -> list[range]:
    if rate is None:
        raise InputError(
            "The file does not give its rate, which epochs in seconds need.",
            advice=say("Set {rate}."),
            kind="time",
        )
    start, stop = (round(seconds * rate) for seconds in window)
    if stop - start < 2:
        raise InputError(
            say("{epoch} must hold at least two samples, and they come at {} Hz.", f"{rate:g}")
        )
    zeros = [round(event.onset + event.delay) for event in events]
    return [range(zero + start, zero + stop) for zero in zeros]


def _trial_at(onset: float, borders: np.ndarray) -> range:
    k = np.searchsorted(borders[1:-1], round(onset), side="right")
    return range(borders[k], borders[k + 1])


def _own_spans(events: Sequence[Mark], rows: int) -> list[range]:
    """An event that outlasts the record ends with it."""
    if instants := [event for event in events if len(event.rows) < 2]:
        raise InputError(
            f"The events {counted(instants)} have no duration.",
            advice="Give the seconds around them, such as " + given(epoch=[-0.2, 0.8]) + ".",
            kind="time",
        )
    return [range(max(event.rows.start, 0), min(event.rows.stop, rows)) for event in events]


def _cut(recording: Recording, spans: dict[range, float], events: str) -> Recording:
    """`spans` gives each epoch's rows and its event's onset, which must all lie in one trial."""
    borders = trial_borders(recording)

    def in_one_trial(span: range) -> bool:
        own = _trial_at(spans[span], borders)
        return own.start <= span.start < span.stop <= own.stop

    kept = list(filter(in_one_trial, spans))
    if not kept:
        raise InputError(
            f"Every epoch at {events} runs past an end of the record or of a trial.",
            advice=say("Set {epoch} to a shorter span, in seconds."),
            kind="time",
        )
    rows = np.concatenate([np.arange(span.start, span.stop) for span in kept])
    message = (
        f"Cut {len(kept)} trials at the events {events}, with {len(np.unique(rows))} of the "
        f"{borders[-1]} rows."
    )
    if lost := len(spans) - len(kept):
        message += f" Left out {lost} more, which run past an end of the record or a boundary."
    table = recording.table.iloc[rows].reset_index(drop=True)
    epochs = replace(recording, table=table, lengths=tuple(map(len, kept)))
    return diagnosed(epochs, [note("reading", message)])
