"""Turn real-valued series into states."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, get_args

import numpy as np
import pandas as pd

from cvxgranger._checks import check_choice, check_count, positions
from cvxgranger._diagnosis import note
from cvxgranger._types import Floats
from cvxgranger.data.inputs import Data, as_recording
from cvxgranger.data.numeric import real_values
from cvxgranger.data.recording import Recording, diagnosed

Binning = Literal["quantile", "width"]


def discretize(
    data: Data,
    states: int = 3,
    *,
    method: Binning = "quantile",
    columns: Sequence[str] | None = None,
) -> Recording:
    """Bin each series, or those in `columns`, into the states 0 to `states` - 1, from low to high.

    `method` is "quantile" for equally common states, or "width" for equally wide ones. All trials
    share the bins, equal values share a state, and missing values stay missing.
    """
    check_count("states", states, least=2)
    check_choice("method", method, get_args(Binning))
    recording = as_recording(data)
    names = recording.names
    chosen = [names[k] for k in positions("columns", names if columns is None else columns, names)]
    table, diagnoses = recording.table.copy(), []
    for name in chosen:
        values, _ = real_values(replace(recording, table=table[[name]]))
        table[name] = _bin(values[:, 0].astype(float), states, method)
        if (found := table[name].nunique()) < states:
            message = f"Series {name!r} fills only {found} of {states} states."
            diagnoses.append(note("unused levels", message, [name]))
    return diagnosed(replace(recording, table=table), diagnoses)


def _bin(values: Floats, states: int, method: Binning) -> pd.arrays.IntegerArray:
    known = values[~np.isnan(values)]
    shares = np.arange(1, states) / states
    equally_wide = known.min() + np.ptp(known) * shares
    cuts = np.quantile(known, shares) if method == "quantile" else equally_wide
    codes = np.searchsorted(cuts, values, side="left")
    # A cut at the maximum would leave nothing above it, so there the ties go up instead.
    codes[values == known.max()] = states - 1
    return pd.arrays.IntegerArray(codes, np.isnan(values))
