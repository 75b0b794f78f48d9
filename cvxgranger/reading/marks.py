"""What is marked in a record of signals: bad spans, joins and events."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cvxgranger._base.diagnosis import note
from cvxgranger.data.names import left_out
from cvxgranger.data.recording import Recording, diagnosed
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
