"""A user counts steps and outliers in the whole record, and a window's fit in its own rows."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from cvxgranger._diagnosis import Diagnosis
from cvxgranger._types import Ints
from cvxgranger.data.adjustments import Adjustments

_ROWS = re.compile(r"(?P<lead>\bat row |\b(?P<argument>steps|outliers)=\[)(?P<rows>\d+(?:, \d+)*)")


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
        replace(each, message=_ROWS.sub(renumbered, each.message))
        if each.kind in ("shift", "outliers")
        else each
        for each in diagnoses
    ]
