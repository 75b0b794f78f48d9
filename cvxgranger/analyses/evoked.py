"""Where the event lies in a trial, and whether the trials respond to it alike."""

import os

import numpy as np

from cvxgranger._base.checks import named
from cvxgranger._base.diagnosis import Diagnosis, warning
from cvxgranger._base.wording import listed
from cvxgranger.data.design import Design
from cvxgranger.data.recording import Recording, first_time_of
from cvxgranger.reading.inputs import Data, as_recording
from cvxgranger.reading.mne_objects import is_mne

_READ = (Recording, str, os.PathLike)
_FEWEST_TRIALS = 5


def first_time(data: Data) -> float | None:
    """The seconds from the event to a trial's first row, if the data say."""
    if isinstance(data, list | tuple):
        if not all(is_mne(each) or isinstance(each, _READ) for each in data):
            return None
        times = {first_time(each) for each in data}
        return times.pop() if len(times) == 1 else None
    if is_mne(data):
        return getattr(data, "tmin", None)
    return first_time_of(as_recording(data)) if isinstance(data, _READ) else None


def uneven_response(design: Design) -> list[Diagnosis]:
    """Taking out the mean response leaves what varies in it, which swells the trials' spread there."""
    lengths = np.diff(design.borders)
    if len(lengths) < _FEWEST_TRIALS:
        return []
    rows = design.borders[:-1, None] + np.arange(max(lengths.min(), 2))
    trials = design.values[np.minimum(rows, len(design.values) - 1), : design.series]
    trials = trials[np.isfinite(trials).all(axis=(1, 2))]
    if len(trials) < _FEWEST_TRIALS:
        return []
    trials = trials - np.median(trials, axis=1, keepdims=True)
    squared_mean, spread = trials.mean(axis=0) ** 2, trials.var(axis=0)  # [position, series]
    usual = np.median(spread, axis=0)
    in_response = squared_mean > usual * (1 + 10 / len(trials))
    there = np.sum(spread * in_response, axis=0) / np.maximum(in_response.sum(axis=0), 1)
    uneven = named(design.names, there > usual * (1 + 2 * np.sqrt(2 / len(trials))))
    if len(uneven) < 2:
        return []
    message = (
        f"The evoked response of {listed(uneven, 6)} seems to vary between trials in size or time. "
        "Only its mean is taken out, so an early response can seem to drive a later one. Do not "
        "trust edges in the windows that hold the response."
    )
    return [warning("evoked response", message, uneven)]
