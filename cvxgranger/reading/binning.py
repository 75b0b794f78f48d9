"""Turn real-valued series into states."""

from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd

from cvxgranger._base.checks import check_choice, check_count, positions
from cvxgranger._base.diagnosis import note
from cvxgranger._base.wording import listed
from cvxgranger.data.numeric import real_values
from cvxgranger.data.recording import Recording, diagnosed
from cvxgranger.data.states import Binning, binned
from cvxgranger.reading.inputs import Data
from cvxgranger.reading.sequences import as_labelled

_FEW = 12  # this many distinct values may be labels, whatever they look like


def discretize(
    data: Data,
    states: int = 3,
    *,
    method: Binning = "quantile",
    columns: Sequence[str] | None = None,
) -> Recording:
    """Bin each measurement, or those in `columns`, into the states 0 to `states` - 1, low to high.

    `method` is "quantile" for equally common states, or "width" for equally wide ones. All trials
    share the bins, equal values share a state, and missing values stay missing.

    Without `columns`, labels are kept as they are: text, booleans, pandas categoricals, and whole
    numbers that take no more than `states` values.
    """
    check_count("states", states, least=2)
    check_choice("method", method, get_args(Binning))
    recording = as_labelled(data)
    names = recording.names
    chosen = [names[k] for k in positions("columns", names if columns is None else columns, names)]
    table, diagnoses = recording.table.copy(), []
    if columns is None and (kept := [name for name in names if _is_labels(table[name], states)]):
        chosen = [name for name in names if name not in kept]
        diagnoses.append(note("labels", f"Did not bin {listed(kept)}, of labels already.", kept))
    for name in chosen:
        if columns is None and _is_codes(table[name], _FEW):
            message = (
                f"Binned {name!r}, which takes only {table[name].nunique()} whole values. If they "
                "are labels, write them as text, or bin only the other series."
            )
            diagnoses.append(note("labels", message, [name]))
        values, _ = real_values(replace(recording, table=table[[name]]))
        table[name] = binned(values[:, 0].astype(float), states, method)
        if (found := table[name].nunique()) < states:
            message = f"Series {name!r} fills only {found} of {states} states."
            diagnoses.append(note("unused levels", message, [name]))
    return diagnosed(replace(recording, table=table), diagnoses)


def _is_labels(column: pd.Series, states: int) -> bool:
    if column.dtype.kind == "b":
        return True
    if column.dtype.kind == "O":
        distinct = column.dropna().astype(str).drop_duplicates()
        words = pd.to_numeric(distinct, errors="coerce").isna()
        few = len(distinct) <= _FEW
        if words.any():  # many numbers with a stray word are measurements, and the word a mistake
            return bool(few or words.mean() > 0.5)
        if few and isinstance(column.dtype, pd.CategoricalDtype):
            return True
    return _is_codes(column, states)


def _is_codes(column: pd.Series, most: int) -> bool:
    """Whether the series repeats a few whole numbers."""
    if column.dtype.kind not in "iufO":
        return False
    values = pd.to_numeric(column.dropna(), errors="coerce")
    distinct = np.asarray(values.unique())
    if not 0 < len(distinct) <= min(most, len(values) / 2) or distinct.dtype.kind not in "iuf":
        return False
    return bool(np.all(np.isfinite(distinct) & (distinct == distinct.round())))
