"""Find the rows that more than one trial holds, as when epochs are cut to overlap."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from cvxgranger._base.types import Bools, Floats, Ints

_STRETCH = 8  # so many equal steps in a row are no accident


def repeated_rows(values: Floats, borders: Ints) -> Bools:
    """The rows that an earlier trial has too. Steps are compared, for a baseline may differ.

    The earlier trial is the one in which a shared row comes later, however the trials are listed.
    """
    repeated = np.zeros(len(values), dtype=bool)
    if len(borders) < 3 or len(values) <= _STRETCH:
        return repeated
    steps = np.diff(values, axis=0).astype(float)
    scale = np.nanstd(steps, axis=0)
    weights = np.sqrt(2.0 + np.arange(len(scale))) / np.where(scale > 0, scale, np.inf)
    stretches = sliding_window_view(np.round(steps @ weights, 5), _STRETCH)

    trial = np.searchsorted(borders, np.arange(len(values)), side="right")
    within = trial[:-_STRETCH] == trial[_STRETCH:]
    varied = (np.diff(np.sort(np.abs(stretches), axis=1), axis=1) > 0).all(axis=1)
    starts = np.flatnonzero(within & varied)
    starts = starts[np.argsort(borders[trial[starts] - 1] - starts, kind="stable")]
    marks = stretches[starts] @ np.sqrt(np.pi + np.arange(_STRETCH))
    first_seen_in = pd.Series(trial[starts]).groupby(np.round(marks, 11)).transform("first")
    again = starts[trial[starts] != first_seen_in.to_numpy()]
    repeated[again[:, None] + np.arange(_STRETCH + 1)] = True
    # A chance match among many rows is alone, whereas an overlap comes with every epoch.
    return repeated if repeated.mean() > 0.02 else np.zeros(len(values), dtype=bool)
