"""FieldTrip's raw and time-locked data: a MATLAB struct whose trials are (channel, time)."""

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.errors import InputError
from cvxgranger.data.names import distinct_names
from cvxgranger.data.recording import Recording, diagnosed
from cvxgranger.reading.formats.structs import Struct, cells, is_cell, number, text, texts
from cvxgranger.reading.marks import Mark, Marked, without_triggers

_IN_TIME = ("chan_time", "rpt_chan_time", "subj_chan_time")
_SIGNALS = ("trial", "individual", "avg")


def is_fieldtrip(struct: Struct) -> bool:
    """A plain table may have the columns trial, label and time too, but only as vectors."""
    trial = struct.get("trial", 0)
    if is_cell(trial):
        return any(isinstance(each, np.ndarray) and each.size > 1 for each in cells(trial))
    labelled = "label" in struct and any(isinstance(each, str) for each in cells(struct["label"]))
    return labelled and ("dimord" in struct or np.ndim(trial) > 1)


def from_fieldtrip(data: Struct) -> Marked:
    notes: list[Diagnosis] = []
    names = distinct_names(_labels(data), notes)
    trials = _trials(data, len(names), notes)
    times = [np.ravel(each) for each in cells(data.get("time", []))]
    lengths = tuple(trial.shape[1] for trial in trials)
    table = pd.DataFrame(np.hstack(trials).T, columns=names, dtype=float)
    recording = Recording(table, lengths, _rate(data, times))
    marked = Marked(diagnosed(recording, notes), _conditions(data, recording, times))
    return without_triggers(marked, _types(data.get("hdr")))


def _types(header: object) -> dict[str, str]:
    if not isinstance(header, dict) or not header.keys() >= {"label", "chantype"}:
        return {}
    return dict(zip(texts(header["label"]), texts(header["chantype"]), strict=False))


def _labels(data: Struct) -> list[str]:
    if "label" in data:
        return texts(data["label"])
    return [f"x{k}" for k in range(len(np.atleast_2d(cells(data["trial"])[0])))]


def _trials(data: Struct, channels: int, notes: list[Diagnosis]) -> list[np.ndarray]:
    order = text(data.get("dimord")) or _IN_TIME[0]
    source = next((name for name in _SIGNALS if name in data), None)
    if order not in _IN_TIME or source is None:
        raise InputError(
            f"It holds FieldTrip data of the kind {order!r}, with no trials of signals in time. "
            "Save what ft_preprocessing returns.",
            kind="file",
        )
    if source == "avg":
        notes.append(note("reading", "The file holds only an average, which is read as one trial."))
    values = data[source]
    stacked = not is_cell(values) and np.ndim(values) == (3 if channels > 1 else 2)
    trials = [np.asarray(trial) for trial in (values if stacked else cells(values))]
    for k, trial in enumerate(trials):
        if trial.ndim > 1 and trial.shape[:-1] != (channels,):
            raise ValueError(f"trial {k + 1} is {trial.shape}, but there are {channels} labels")
    return [trial.reshape(channels, -1) for trial in trials]


def _rate(data: Struct, times: list[np.ndarray]) -> float | None:
    stated = number(data.get("fsample"))
    if stated or not times or len(times[0]) < 2:
        return stated
    rate = (len(times[0]) - 1) / float(times[0][-1] - times[0][0])
    return float(f"{rate:.9g}")


def _conditions(data: Struct, recording: Recording, times: list[np.ndarray]) -> list[Mark]:
    """By custom, the first column of trialinfo is the code of the event at each trial's time 0."""
    count, info = len(recording.lengths), data.get("trialinfo")
    if not isinstance(info, np.ndarray) or info.dtype.kind not in "iuf" or len(info) != count:
        return []
    codes = info.reshape(count, -1)[:, 0]
    if count < 2 or (codes != np.round(codes)).any():
        return []
    starts = np.cumsum([0, *recording.lengths[:-1]]).tolist()
    delays = [-float(each[0]) * (recording.rate or 0) for each in times] or [0.0]
    delays = delays if len(delays) == count else delays[:1] * count
    return [
        Mark(text(code), start, delay=delay)
        for code, start, delay in zip(codes, starts, delays, strict=True)
    ]
