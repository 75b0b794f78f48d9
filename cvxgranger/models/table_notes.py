"""Hand on, with a table, what the fits behind it found."""

import json
from collections.abc import Sequence

import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, messages
from cvxgranger._base.errors import warn


def attach_notes(table: pd.DataFrame, diagnoses: Sequence[Diagnosis]) -> None:
    """Only text goes into the attrs, so that the table can go to Parquet.

    The facts are one string, for pandas copies the attrs deeply at every step.
    """
    table.attrs["notes"] = messages(diagnoses)
    table.attrs["warnings"] = messages(each for each in diagnoses if not each.handled)
    table.attrs["_diagnoses"] = json.dumps([each.record() for each in diagnoses])


def diagnoses_in(table: pd.DataFrame) -> list[Diagnosis]:
    """Those that were attached. A table that an earlier release stored has only their text."""
    if "_diagnoses" in table.attrs:
        return list(map(Diagnosis.from_record, json.loads(table.attrs["_diagnoses"])))
    doubts, texts = set(table.attrs.get("warnings", ())), table.attrs.get("notes", ())
    return [Diagnosis("windows", text, handled=text not in doubts) for text in texts]


def with_notes(table: pd.DataFrame, diagnoses: Sequence[Diagnosis], depth: int = 1) -> pd.DataFrame:
    """The table with every message in its attrs. The first warning of each kind is also raised.

    `depth` counts our calls between the user's line and this one.
    """
    diagnoses = list(dict.fromkeys(diagnoses))
    attach_notes(table, diagnoses)
    doubts = [each for each in diagnoses if not each.handled]
    for kind in dict.fromkeys(doubt.kind for doubt in doubts):
        warn(next(each for each in doubts if each.kind == kind), stacklevel=2 + depth)
    return table
