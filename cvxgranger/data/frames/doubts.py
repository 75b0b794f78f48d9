"""What a frame's owner is told of its index, its times and its units."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import InputError, cause_of, refusal_for
from cvxgranger._base.types import Ints
from cvxgranger._base.wording import counting, listed
from cvxgranger.data.names import ROW_NUMBER
from cvxgranger.data.time import choice, patterns
from cvxgranger.data.time.assembly import assembled
from cvxgranger.data.time.columns import parts_of
from cvxgranger.data.time.parts import Part, Timed
from cvxgranger.data.time.words import called

_FOR_TIMES = (
    "Give the frame an index of dates, or one of (unit, date). To take the rows as they stand, pass "
    "a frame with no times."
)


def on_row_numbers(index: pd.Index) -> Iterator[Diagnosis]:
    if index.dtype.kind not in "iuf" or len(index) < 3:
        return
    if index.is_monotonic_decreasing and index.is_unique:
        start = (
            "The index runs backward, but is not known to be a time, so the rows keep their order."
        )
        if (index.name is None and index[-1] < len(index)) or called(str(index.name), ROW_NUMBER):
            yield note("time", start)
        else:
            yield warning(
                "time", f"{start} If it is, name it time. If not, use reset_index(drop=True)."
            )
    if index.is_unique:
        return
    starts = np.count_nonzero(index == index[0])
    if starts > 1 and (np.diff(index) == 1).sum() == len(index) - starts >= 2 * starts:
        again = counting(starts - 1, "[once|{} times]")
        message = (
            f"The index starts again {again}, but the rows are taken as one trial. If "
            "they are several, pass a list of frames. If not, use reset_index(drop=True)."
        )
        yield warning("roles", message)


def on_left_out(stamped: list[str], marks: list[str], trials: Ints) -> Iterator[Diagnosis]:
    if stamped:
        yield note(
            "reading", f"Left out {listed(stamped)}: dates and times are not series.", stamped
        )
    if marks:
        count = trials.max() + 1
        message = f"Took {listed(marks)} to mark {count} trials. No lag crosses their borders."
        yield note("reading", message, marks)


def on_nameless_marks(levels: list[str]) -> Iterator[Diagnosis]:
    if levels:
        message = (
            f"The index level {listed(levels)} was taken to mark units. If it is a finer time, name "
            "it so, such as hour. If it marks units, name it unit."
        )
        yield warning("roles", message)


def on_times_as_series(timed: Timed, trials: Ints) -> Diagnosis:
    steps = patterns.steps_within(timed.clock.ticks, trials)
    order = ""
    if np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0):
        order = " It runs backward, so dropping it would reverse every edge."
    elif (steps < 0).any():
        order = " It does not always run forward, so do not drop it."
    message = (
        f"Column {listed(timed.columns)} looks like the time, but is taken as a series.{order} "
        f"Move it to the index with set_index({timed.columns!r}), after any column of units."
    )
    return warning("roles", message, timed.columns)


def on_nameless(finding: str) -> Diagnosis:
    """Numbers such as 1900 may be years, or what is left of a long frame's row numbers."""
    message = (
        f"The index has no name, and {finding}. If it holds years, name it year. If it only numbers "
        "the rows, use reset_index(drop=True)."
    )
    return warning("time", message)


def for_frames(diagnosis: Diagnosis) -> Diagnosis:
    """The same finding, without the ways out that only the reader of files has."""
    return replace(diagnosis, advice=_FOR_TIMES, remedy=None)


def on_unread(
    keys: pd.DataFrame, parts: list[Part], timed: Timed | None, trials: Ints
) -> list[Diagnosis]:
    """A faulty cell is forgiven with a warning, if the times around it run forward."""
    try:
        doubts = choice.doubts_on_unread(parts, timed, trials)
    except InputError as error:
        name = next(part.column for part in parts if part.values is error)
        if not _seems_forward(name, keys[name], trials):
            raise refusal_for(for_frames(cause_of(error))) from None
        doubts = [cause_of(error)]
    return [for_frames(doubt) for doubt in doubts]


def _seems_forward(name: str, column: pd.Series, trials: Ints) -> bool:
    known = np.flatnonzero(column.notna())
    for rows in (known, known[:20], known[-20:]):
        if timed := assembled(parts_of(name, column.iloc[rows], trials[rows]), trials[rows]):
            return choice.runs_forward(timed, trials[rows])
    return False
