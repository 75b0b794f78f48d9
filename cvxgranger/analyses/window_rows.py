"""The rows of a window. A user counts steps and outliers in the whole record, and a fit in its own."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cvxgranger._base.checks import check_count
from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.errors import InputError
from cvxgranger._base.options import ADJUSTMENTS, Options
from cvxgranger._base.types import Ints
from cvxgranger._base.wording import counting, given
from cvxgranger.data import adjustments
from cvxgranger.data.recording import Recording, calendar_of, dated
from cvxgranger.data.runs import trial_borders


def window_starts(recording: Recording, window: int, step: int | None) -> range:
    check_count("window", window, least=2)
    step = window // 2 if step is None else step
    check_count("step", step)
    longest = max(recording.lengths)
    if window > longest:
        raise InputError(
            given(window=window) + f" is longer than the longest trial, {longest} rows.",
            kind="few rows",
            remedy={"window": longest},
        )
    return range(0, longest - window + 1, step)


def rows_unused(recording: Recording, starts: range, window: int) -> list[Diagnosis]:
    unused = max(recording.lengths) - starts[-1] - window
    message = counting(
        unused, "The last [row does|{} rows do] not fill a window, and [is|are] unused."
    )
    return [note("windows", message)] if unused else []


def whole_options(recording: Recording, arguments: Mapping[str, Any]) -> Options:
    """Those about the data, checked once, and against the whole record."""
    options = Options.for_data(arguments)
    adjustments.for_data(options, recording.names, recording.lengths)
    return options


def cut_window(recording: Recording, start: int, window: int) -> tuple[Recording, Ints]:
    """The window, and where its rows are in the record."""
    lengths = np.clip(np.array(recording.lengths) - start, 0, window)
    firsts = trial_borders(recording)[:-1] + start
    rows = np.concatenate([first + np.arange(n) for first, n in zip(firsts, lengths, strict=True)])
    cut = Recording(recording.table.iloc[rows], tuple(lengths[lengths > 0]), recording.rate)
    if calendar := calendar_of(recording):
        calendar = calendar._replace(starts=tuple(np.array(calendar.starts)[lengths > 0] + start))
    return dated(cut, calendar), rows


def in_window(whole: Options, rows: Ints) -> dict[str, list[int]]:
    """The arguments `steps` and `outliers` of a fit to these rows of the record.

    A season or a cycle needs no such care: the window starts at the same place in every trial, and
    their terms span every phase.
    """
    steps = np.unique(np.searchsorted(rows, whole.steps))
    return {
        "steps": steps[(steps > 0) & (steps < len(rows))].tolist(),
        "outliers": np.flatnonzero(np.isin(rows, whole.outliers)).tolist(),
    }


def in_record(diagnoses: Iterable[Diagnosis], whole: Options, rows: Ints) -> list[Diagnosis]:
    """A window's diagnoses with the record's rows, and remedies that keep what was given."""
    passed = in_window(whole, rows)

    def renumbered(diagnosis: Diagnosis) -> Diagnosis:
        remedy = dict(diagnosis.remedy or {})
        for name in remedy.keys() & passed:
            new = [int(rows[row]) for row in remedy[name] if row not in passed[name]]
            remedy[name] = sorted({*getattr(whole, name), *new})
        return replace(diagnosis, rows=tuple(rows[list(diagnosis.rows)]), remedy=remedy)

    return list(map(renumbered, diagnoses))


def as_checked(whole: Options) -> dict[str, Any]:
    """The adjustments in their plain forms. A user's iterator could serve only one window."""
    return {name: getattr(whole, name) for name in ADJUSTMENTS}
