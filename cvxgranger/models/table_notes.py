"""Hand on, with a table, what the fits behind it found."""

import warnings
from collections.abc import Sequence

import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, messages


def attach_notes(table: pd.DataFrame, diagnoses: Sequence[Diagnosis]) -> None:
    """Only text goes into the attrs, so that the table can go to Parquet."""
    table.attrs["notes"] = messages(diagnoses)
    table.attrs["warnings"] = messages(each for each in diagnoses if not each.handled)


def with_notes(table: pd.DataFrame, diagnoses: Sequence[Diagnosis], depth: int = 1) -> pd.DataFrame:
    """The table with every message in its attrs. The first warning of each kind is also raised.

    `depth` counts our calls between the user's line and this one.
    """
    diagnoses = list(dict.fromkeys(diagnoses))
    attach_notes(table, diagnoses)
    doubts = [each for each in diagnoses if not each.handled]
    for kind in dict.fromkeys(doubt.kind for doubt in doubts):
        warnings.warn(next(d.message for d in doubts if d.kind == kind), stacklevel=2 + depth)
    return table
