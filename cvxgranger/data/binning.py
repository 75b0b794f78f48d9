"""Turn real-valued series into states."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cvxgranger._checks import check_choice, check_count, positions
from cvxgranger.data.inputs import as_recording
from cvxgranger.data.numeric import as_signals
from cvxgranger.data.recording import Recording


def discretize(
    data: Any, states: int = 3, *, method: str = "quantile", columns: Sequence[str] | None = None
) -> Recording:
    """Bin each series, or those in `columns`, into the states 0 to `states` - 1, from low to high.

    `method` is "quantile" for equally common states, or "width" for equally wide ones. All trials
    share the bins, equal values share a state, and missing values stay missing.
    """
    check_count("states", states, least=2)
    check_choice("method", method, ("quantile", "width"))
    recording = as_recording(data)
    names = recording.names
    chosen = [names[k] for k in positions("columns", names if columns is None else columns, names)]
    table, notes = recording.table.copy(), recording.notes
    for name in chosen:
        values = as_signals(replace(recording, table=table[[name]])).values[:, 0].astype(float)
        known, shares = values[~np.isnan(values)], np.arange(1, states) / states
        cuts = (
            np.quantile(known, shares)
            if method == "quantile"
            else known.min() + np.ptp(known) * shares
        )
        # A cut at the maximum would leave nothing above it, so there the ties go up instead.
        codes = np.searchsorted(cuts, values, side="left")
        codes[values == known.max()] = states - 1
        table[name] = pd.arrays.IntegerArray(codes, np.isnan(values))
        if (found := table[name].nunique()) < states:
            notes += (f"Series {name!r} fills only {found} of {states} states.",)
    return replace(recording, table=table, notes=notes)
