"""Refuse a series without advising to drop the column that puts the rows in order.

Rows that run backward reverse every edge, and nothing can notice once their time is gone.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import named_in
from cvxgranger._base.errors import InputError
from cvxgranger.data.recording import Recording, diagnoses_of, rows_of

_FEWEST_STEPS = 4
_MOST_STEPS = 0.75  # the others may be where a panel's next unit starts


def refusal(recording: Recording, names: Sequence[str], fault: str, advice: str) -> InputError:
    """The error for these series. `advice` gives way if one of them looks like a time or a unit."""
    return InputError(f"{fault} {_as_key(recording, names) or _hedged(recording, names, advice)}")


def _as_key(recording: Recording, names: Sequence[str]) -> str:
    diagnoses = diagnoses_of(recording)
    doubts = [d.message for d in diagnoses if d.kind == "roles" and set(d.series) & set(names)]
    if doubts:
        return " ".join(doubts)
    # Once it is named as exogenous, a time is no longer doubted, but it still sorts the rows.
    for each in diagnoses:
        if each.kind == "time" and "sorted by" in each.message and named_in(each.message, names):
            return f"{each.message} So do not drop the time. Move it to the index, and out of exog."
    return ""


def _hedged(recording: Recording, names: Sequence[str], advice: str) -> str:
    if rows_of(recording).times is not None:
        return advice
    for name in names:
        if name in recording.names and _counts_down(recording.table[name]):
            return (
                f"Column {name!r} looks like a time that runs backward, and rows in that order "
                "reverse every edge. If it is one, move it to the index and name that time, or sort "
                f"the rows by it. If not, {advice[0].lower()}{advice[1:]}"
            )
    return advice


def _counts_down(column: pd.Series) -> bool:
    """Whether it never rises, or mostly falls by one amount."""
    if column.dtype.kind not in "iuf":
        return False
    steps = np.diff(column.dropna().to_numpy(dtype=float))
    steps = steps[steps != 0]
    if len(steps) < _FEWEST_STEPS or (usual := np.median(steps)) >= 0:
        return False
    return bool((steps < 0).all() or np.isclose(steps, usual, 0.1, 0).mean() >= _MOST_STEPS)
