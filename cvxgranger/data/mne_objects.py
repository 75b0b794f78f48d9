"""MNE's Raw and Epochs as a Recording. They bring MNE with them, so it is not imported here."""

from typing import Any

import numpy as np
import pandas as pd

from cvxgranger._checks import listed
from cvxgranger._errors import InputError
from cvxgranger.data.recording import Recording

_NOT_SIGNALS = {"stim", "syst", "chpi", "exci", "ias", "ref_meg"}


def is_mne(data: Any) -> bool:
    return any(kind.__module__.startswith("mne.") for kind in type(data).__mro__)


def from_mne(data: Any) -> Recording:
    """Bad channels and trigger channels are left out, and bad spans become missing values."""
    if not hasattr(data, "get_channel_types") or not hasattr(data, "get_data"):
        raise InputError(f"data from MNE must be Raw or Epochs, not {type(data).__name__}.")
    kinds = dict(zip(data.ch_names, data.get_channel_types(), strict=True))
    left_out = {
        "marked bad": list(data.info["bads"]),
        "triggers or system channels": [name for name in kinds if kinds[name] in _NOT_SIGNALS],
    }
    notes = [f"Left out {listed(names, 99)}: {why}." for why, names in left_out.items() if names]
    names = [name for name in kinds if not any(name in group for group in left_out.values())]
    if not names:
        raise InputError("Every channel is marked bad or is a trigger, so none is left to fit.")
    picks = [data.ch_names.index(name) for name in names]
    if hasattr(data, "n_times") and hasattr(data, "first_samp"):
        values = data.get_data(picks, reject_by_annotation="NaN", verbose="error").T
        # Joined recordings are marked by annotations of no duration, which blank no sample.
        joins = [
            round((mark["onset"] - data.first_time) * data.info["sfreq"])
            for mark in data.annotations
            if "boundary" in mark["description"].lower()
            or mark["description"].lower().startswith("edge")
        ]
        lengths = tuple(np.diff(np.unique(np.clip([0, *joins, len(values)], 0, len(values)))))
    else:
        epochs = data.get_data(picks)
        epochs = epochs.reshape(-1, *epochs.shape[-2:])
        values, lengths = np.hstack(list(epochs)).T, (epochs.shape[2],) * len(epochs)
    return Recording(
        pd.DataFrame(values, columns=names), lengths, float(data.info["sfreq"]), tuple(notes)
    )
