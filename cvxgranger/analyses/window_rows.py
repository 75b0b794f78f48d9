"""The rows of a window. A user counts steps and outliers in the whole record, and a fit in its own."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cvxgranger._base.checks import check_count
from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Ints
from cvxgranger._base.wording import counting
from cvxgranger.data.adjustments import Adjustments
from cvxgranger.data.recording import Recording, calendar_of, dated
from cvxgranger.data.runs import trial_borders
from cvxgranger.models.var.sample import with_exog
from cvxgranger.models.var.settings import Exog
from cvxgranger.reading.inputs import Data, as_recording

_ROWS = re.compile(
    r"(?P<lead>\bat rows? |\b(?P<argument>steps|outliers)=\[)(?P<rows>\d+(?:, \d+)*)"
)


def recording_for(data: Data, exog: Exog) -> tuple[Recording, Exog]:
    """Exogenous series join the recording, so that they are cut with it."""
    recording = as_recording(data)
    return (recording, None) if exog is None else with_exog(recording, exog)


def window_starts(recording: Recording, window: int, step: int | None) -> range:
    check_count("window", window, least=2)
    step = window // 2 if step is None else step
    check_count("step", step)
    longest = max(recording.lengths)
    if window > longest:
        raise InputError(f"window={window} is longer than the longest trial, {longest} rows.")
    return range(0, longest - window + 1, step)


def rows_unused(recording: Recording, starts: range, window: int) -> list[Diagnosis]:
    unused = max(recording.lengths) - starts[-1] - window
    message = counting(
        unused, "The last [row does|{} rows do] not fill a window, and [is|are] unused."
    )
    return [note("windows", message)] if unused else []


def whole_adjustments(recording: Recording, options: Mapping[str, Any]) -> Adjustments:
    """Checked once, and against the whole record."""
    given = Adjustments().changed(options)
    given.for_data(recording.names, recording.lengths)
    return given


def cut_window(recording: Recording, start: int, window: int) -> tuple[Recording, Ints]:
    """The window, and where its rows are in the record."""
    lengths = np.clip(np.array(recording.lengths) - start, 0, window)
    firsts = trial_borders(recording)[:-1] + start
    rows = np.concatenate([first + np.arange(n) for first, n in zip(firsts, lengths, strict=True)])
    cut = Recording(recording.table.iloc[rows], tuple(lengths[lengths > 0]), recording.rate)
    if calendar := calendar_of(recording):
        calendar = calendar._replace(starts=tuple(np.array(calendar.starts)[lengths > 0] + start))
    return dated(cut, calendar), rows


def in_window(whole: Adjustments, rows: Ints) -> dict[str, list[int]]:
    """The arguments `steps` and `outliers` of a fit to these rows of the record.

    A season or a cycle needs no such care: the window starts at the same place in every trial, and
    their terms span every phase.
    """
    steps = np.unique(np.searchsorted(rows, whole.steps))
    return {
        "steps": steps[(steps > 0) & (steps < len(rows))].tolist(),
        "outliers": np.flatnonzero(np.isin(rows, whole.outliers)).tolist(),
    }


def in_record(diagnoses: Iterable[Diagnosis], whole: Adjustments, rows: Ints) -> list[Diagnosis]:
    """A window's diagnoses with the record's rows, and remedies that keep what was given."""

    def renumbered(found: re.Match[str]) -> str:
        local = [int(row) for row in found["rows"].split(",")]
        if max(local) >= len(rows):  # part of a series' name
            return found[0]
        meant = set(rows[local].tolist())
        if argument := found["argument"]:
            meant -= set(rows[in_window(whole, rows)[argument]].tolist())
            meant |= set(getattr(whole, argument))
        return found["lead"] + ", ".join(map(str, sorted(meant)))

    return [
        replace(each, advice="", finding=_ROWS.sub(renumbered, each.message))
        if each.kind in ("shift", "outliers")
        else each
        for each in diagnoses
    ]
