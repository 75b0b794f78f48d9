"""Refuse a series without advising to drop the column that puts the rows in order.

Rows that run backward reverse every edge, and nothing can notice once their time is gone.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, warning
from cvxgranger._base.errors import InputError, refusal_for
from cvxgranger._base.wording import Words, about, either, say
from cvxgranger.data.recording import Recording, diagnoses_of, rows_of

_FEWEST_STEPS = 4
_MOST_STEPS = 0.75  # the others may be where a panel's next unit starts


def dropping(names: Sequence[str]) -> Words:
    """The advice to drop them, without its full stop."""
    return either(about(names, "Drop [it|them]"), about(names, "Leave [it|them] out with --drop"))


def degenerate(
    recording: Recording, names: Sequence[str], fault: Words, advice: Words = ""
) -> InputError:
    """The error for series with which no model has a meaning. By default they are to be dropped."""
    advice = advice or dropping(names) + "."
    return refusal(recording, warning("degeneracy", fault, names, advice=advice))


def refusal(recording: Recording, cause: Diagnosis, spare: Sequence[str] = ()) -> InputError:
    """The advice gives way if a series that it would drop looks like a time or a unit.

    Those are the `spare` ones, or else all that it concerns.
    """
    names = spare or cause.series
    advice = _as_key(recording, names) or _as_backward_time(recording, names)
    return refusal_for(cause, advice=advice, remedy=None) if advice else refusal_for(cause)


def _as_key(recording: Recording, names: Sequence[str]) -> Words:
    on_these = [each for each in diagnoses_of(recording) if set(each.series) & set(names)]
    if doubts := [each.words for each in on_these if each.kind == "roles"]:
        return say(" ".join(["{}"] * len(doubts)), *doubts)
    # Once it is named as exogenous, a time is no longer doubted, but it still sorts the rows.
    for each in on_these:
        if each.kind == "time" and each.handled:
            text = "{} So do not drop the time. Move it to the index, and out of {exog}."
            return say(text, each.words)
    return ""


def _as_backward_time(recording: Recording, names: Sequence[str]) -> str:
    if rows_of(recording).times is not None:
        return ""
    for name in names:
        if name in recording.names and _counts_down(recording.table[name]):
            return (
                f"Column {name!r} looks like a time that runs backward, and rows in that order "
                "reverse every edge. If it is one, move it to the index and name that time, or sort "
                "the rows by it. If not, drop it."
            )
    return ""


def _counts_down(column: pd.Series) -> bool:
    """Whether it never rises, or mostly falls by one amount."""
    if column.dtype.kind not in "iuf":
        return False
    steps = np.diff(column.dropna().to_numpy(dtype=float))
    steps = steps[steps != 0]
    if len(steps) < _FEWEST_STEPS or (usual := np.median(steps)) >= 0:
        return False
    return bool((steps < 0).all() or np.isclose(steps, usual, 0.1, 0).mean() >= _MOST_STEPS)
