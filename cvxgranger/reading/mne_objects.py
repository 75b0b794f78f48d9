"""MNE's Raw, Epochs and Evoked as a Recording. They bring MNE with them, so it is not imported."""

from typing import Any

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.wording import listed
from cvxgranger.data.names import left_out
from cvxgranger.data.recording import Recording, diagnosed, positioned
from cvxgranger.reading.events import Mark, Marked, trigger_marks, with_gaps_and_joins

_NOT_SIGNALS = {"stim", "syst", "chpi", "exci", "ias", "ref_meg"}
_ON_THE_HEAD = {"eeg", "csd", "mag", "grad"}
_SUMS_OF_TRIGGERS = ("STI101", "STI 014")  # Neuromag's other trigger channels are their bits


def is_mne(data: Any) -> bool:
    return bool(_classes(data))


def _classes(data: Any) -> set[str]:
    return {kind.__name__ for kind in type(data).__mro__ if kind.__module__.startswith("mne.")}


def from_mne(data: Any) -> Recording:
    """Bad channels and trigger channels are left out, and bad spans become missing values."""
    recording = _signals(data)
    return with_gaps_and_joins(recording, _annotations(data))


def marked(data: Any) -> Marked:
    """The signals, with their annotations and events still to be applied."""
    recording = _signals(data)
    events = _triggers(data) if "BaseRaw" in _classes(data) else _conditions(data)
    return Marked(recording, _annotations(data) + events)


def _signals(data: Any) -> Recording:
    if _classes(data).isdisjoint({"BaseRaw", "BaseEpochs", "Evoked"}):
        why = " Its values run over frequencies, not time alone." if hasattr(data, "freqs") else ""
        raise InputError(f"data from MNE must be Raw or Epochs, not {type(data).__name__}.{why}")
    kinds = dict(zip(data.ch_names, data.get_channel_types(), strict=True))
    unwanted = {
        "marked bad": list(data.info["bads"]),
        "triggers or system channels": [name for name in kinds if kinds[name] in _NOT_SIGNALS],
    }
    names = [name for name in kinds if not any(name in group for group in unwanted.values())]
    if not names:
        raise InputError(
            "Every channel is marked bad or is a trigger, so none is left to fit.", kind="values"
        )
    values = data.get_data([data.ch_names.index(name) for name in names])
    if not values.size:
        raise InputError("Every epoch was dropped, so none is left to fit.", kind="values")
    trials = values.reshape(-1, *values.shape[-2:])  # (trial, series, time)
    table = pd.DataFrame(np.hstack(list(trials)).T, columns=names, copy=False)
    recording = Recording(table, (trials.shape[2],) * len(trials), float(data.info["sfreq"]))
    sensors = [each for each in data.info["chs"] if kinds[each["ch_name"]] in _ON_THE_HEAD]
    recording = positioned(
        recording, {each["ch_name"]: each["loc"][:3].tolist() for each in sensors}
    )
    return diagnosed(recording, left_out(unwanted) + _pending_projectors(data, names))


def _pending_projectors(data: Any, names: list[str]) -> list[Diagnosis]:
    """They are not applied unasked, since each leaves the channels linearly dependent."""
    pending = [
        projector["desc"]
        for projector in data.info["projs"]
        if not projector["active"] and not set(names).isdisjoint(projector["data"]["col_names"])
    ]
    message = (
        f"The projectors {listed(pending)} are not applied, so the signals still hold what they "
        "would remove. Call MNE's apply_proj() and drop one channel for each, or call del_proj()."
    )
    return [warning("reading", message)] if pending else []


def _annotations(data: Any) -> list[Mark]:
    if "BaseEpochs" in _classes(data):
        return _flaws_in_epochs(data)
    if "BaseRaw" not in _classes(data):
        return []
    rate, marks = data.info["sfreq"], data.annotations
    onsets, durations = (marks.onset - data.first_time) * rate, np.nan_to_num(marks.duration) * rate
    return list(map(Mark, map(str, marks.description), onsets.tolist(), durations.tolist()))


def _flaws_in_epochs(epochs: Any) -> list[Mark]:
    """The bad spans and joins that are left if MNE was told not to reject by annotation."""
    rate, rows, marks = epochs.info["sfreq"], len(epochs.times), []
    for k, annotations in enumerate(epochs.get_annotations_per_epoch()):
        for onset, duration, text in annotations:
            ends = (np.array([onset, onset + np.nan_to_num(duration)]) - epochs.times[0]) * rate
            start, stop = np.clip(ends, 0, rows).tolist()
            marks.append(Mark(str(text), k * rows + start, stop - start))
    return [mark for mark in marks if mark.is_bad or mark.is_join]


def _triggers(raw: Any) -> list[Mark]:
    kinds = zip(raw.ch_names, raw.get_channel_types(), strict=True)
    names = [name for name, kind in kinds if kind == "stim"]
    names = [name for name in _SUMS_OF_TRIGGERS if name in names][:1] or names
    channels = (raw.get_data([raw.ch_names.index(name)])[0] for name in names)
    return [mark for codes in channels for mark in trigger_marks(codes)]


def _conditions(epochs: Any) -> list[Mark]:
    """Each epoch's event, at its time 0."""
    names = {code: name for name, code in epochs.event_id.items()}
    rows, zero = len(epochs.times), -epochs.times[0] * epochs.info["sfreq"]
    codes = enumerate(epochs.events[:, 2].tolist())
    return [Mark(names.get(code, str(code)), k * rows, delay=zero) for k, code in codes]
