"""The datasets of EEGLAB and FieldTrip, which are MATLAB structs.

EEGLAB's data are (channel, time, trial), in the struct or in a .fdt file. FieldTrip's raw and
time-locked trials are each (channel, time).

SciPy and pymatreader each give MATLAB's values in a form of their own, so the first functions here
make one of them. Both drop the axes of length 1: a list of one item comes as the item itself.
"""

from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.errors import InputError
from cvxgranger.data.names import distinct_names
from cvxgranger.data.recording import Recording, diagnosed, positioned
from cvxgranger.reading import limits
from cvxgranger.reading.events import Mark, Marked, without_triggers
from cvxgranger.reading.limits import absent

Struct = dict[str, Any]
_NUMERIC_BOUNDARY = "-99"  # where the events' types are numbers
_IN_TIME = ("chan_time", "rpt_chan_time", "subj_chan_time")
_SIGNALS = ("trial", "individual", "avg")


def is_cell(value: Any) -> bool:
    return isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object)


def cells(value: Any) -> list[Any]:
    """The items of a cell array."""
    if not is_cell(value):
        return [value]
    return value if isinstance(value, list) else list(value.flat)


def _field(structs: Any, name: str, beside: str) -> list[Any]:
    """One field of each struct in an array of them. All have the field `beside`."""
    if not isinstance(structs, dict):
        return [each.get(name) for each in cells(structs) if isinstance(each, dict)]
    if beside not in structs:
        return []
    return cells(structs[name]) if name in structs else [None] * len(cells(structs[beside]))


def _number(value: Any) -> float | None:
    """None for what is empty, not finite or no single number."""
    array = np.asarray(value)
    known = array.size == 1 and array.dtype.kind in "iuf" and np.isfinite(array).all()
    return float(array.item()) if known else None


def _text(value: Any) -> str:
    """A label, which may be a number, or empty."""
    if isinstance(value, str):
        return value.strip()
    return "" if (code := _number(value)) is None else f"{code:.15g}"


def _texts(value: Any) -> list[str]:
    """A cell array of labels, or a matrix of characters with one in each row."""
    padded = isinstance(value, np.ndarray) and value.dtype.kind == "U"
    return [_text(each) for each in (value.flat if padded else cells(value))]


def is_eeglab(struct: Struct) -> bool:
    """People borrow EEGLAB's names for a plain matrix too, so the channels must come first."""
    if not struct.keys() >= {"data", "srate"} or is_cell(struct["data"]):
        return False
    channels = _number(struct.get("nbchan")) or len(_eeglab_labels(struct))
    shape = np.shape(struct["data"])
    return bool(channels) and (not shape or channels in (1, shape[0]))


def _eeglab_labels(eeg: Struct) -> list[str]:
    return [_text(label) for label in _field(eeg.get("chanlocs"), "labels", beside="labels")]


def _positions(eeg: Struct) -> list[list[float]]:
    """EEGLAB's X points to the nose, and its Y to the left ear."""
    axes = (_field(eeg.get("chanlocs"), axis, beside="labels") for axis in "XYZ")
    return [
        [-(_number(y) or 0.0), _number(x) or 0.0, _number(z) or 0.0]
        for x, y, z in zip(*axes, strict=False)
    ]


def from_eeglab(eeg: Struct, path: Path) -> Marked:
    notes: list[Diagnosis] = []
    values = _values(eeg, path, notes)
    channels, rows, trials = values.shape
    labels = _eeglab_labels(eeg)
    if labels and len(labels) != channels:
        raise ValueError(f"it has {len(labels)} labels for {channels} channels")
    names = [label or f"x{k}" for k, label in enumerate(labels or [""] * channels)]
    table = pd.DataFrame(
        values.T.reshape(-1, channels), columns=distinct_names(names, notes), dtype=float
    )
    recording = Recording(table, (rows,) * trials, _number(eeg["srate"]))
    recording = positioned(recording, dict(zip(recording.names, _positions(eeg), strict=False)))
    events = _events(eeg)
    if trials > 1 and recording.rate and (first := _number(eeg.get("xmin"))) is not None:
        zero = -first * recording.rate
        events = [each._replace(locks=abs(each.onset % rows - zero) <= 1) for each in events]
    types = map(_text, _field(eeg.get("chanlocs"), "type", beside="labels"))
    marked = Marked(diagnosed(recording, notes), events)
    return without_triggers(marked, dict(zip(recording.names, types, strict=False)))


def _values(eeg: Struct, path: Path, notes: list[Diagnosis]) -> np.ndarray:
    """(channel, time, trial), checked against the sizes that the dataset states."""
    stated = [int(_number(eeg.get(size)) or 0) for size in ("nbchan", "pnts", "trials")]
    if isinstance(eeg["data"], str):
        shape = (stated[0], stated[1], stated[2] or 1)
        return _from_fdt(_data_file(eeg["data"], path, notes), shape)
    data = np.asarray(eeg["data"])
    values = np.atleast_3d(data[None] if stated[0] == 1 else data)
    if any(size not in (0, actual) for size, actual in zip(stated, values.shape, strict=True)):
        raise ValueError(f"its data are {values.shape}, but nbchan, pnts and trials are {stated}")
    return values


def _data_file(stated: str, path: Path, notes: list[Diagnosis]) -> Path:
    """The file of the dataset's own name comes first: a renamed copy still names its original's."""
    named = path.with_name(PureWindowsPath(stated).name)
    if named.suffix.lower() != ".fdt":
        raise InputError(
            f"Its data are in {named.name!r}, an old format. Save it again in EEGLAB.", kind="file"
        )
    own = path.with_suffix(named.suffix)
    if own.is_file() and own != named:
        notes.append(note("reading", f"Read the data from {own.name!r}, not {named.name!r}."))
        return own
    if not named.is_file():
        raise absent(named.name)
    return named


def _from_fdt(path: Path, shape: tuple[int, int, int]) -> np.ndarray:
    count = shape[0] * shape[1] * shape[2]
    limits.check_size(count, limits.CELLS, "values")
    if path.stat().st_size != 4 * count:
        raise ValueError(f"{path.name} has {path.stat().st_size} bytes, not {4 * count}")
    return np.fromfile(path, "<f4").reshape(shape, order="F")


def _events(eeg: Struct) -> list[Mark]:
    """Latencies count samples from 1, through all trials."""
    fields = (_field(eeg.get("event"), name, "latency") for name in ("type", "latency", "duration"))
    marks = []
    for kind, latency, duration in zip(*fields, strict=True):
        if (sample := _number(latency)) is not None:
            name = "boundary" if _text(kind) == _NUMERIC_BOUNDARY else _text(kind)
            marks.append(Mark(name, sample - 1, _number(duration) or 0))
    return marks


def is_fieldtrip(struct: Struct) -> bool:
    """A plain table may have the columns trial, label and time too, but only as vectors."""
    trial = struct.get("trial", 0)
    if is_cell(trial):
        return any(isinstance(each, np.ndarray) and each.size > 1 for each in cells(trial))
    labelled = "label" in struct and any(isinstance(each, str) for each in cells(struct["label"]))
    return labelled and ("dimord" in struct or np.ndim(trial) > 1)


def from_fieldtrip(data: Struct) -> Marked:
    notes: list[Diagnosis] = []
    names = distinct_names(_fieldtrip_labels(data), notes)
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
    return dict(zip(_texts(header["label"]), _texts(header["chantype"]), strict=False))


def _fieldtrip_labels(data: Struct) -> list[str]:
    if "label" in data:
        return _texts(data["label"])
    return [f"x{k}" for k in range(len(np.atleast_2d(cells(data["trial"])[0])))]


def _trials(data: Struct, channels: int, notes: list[Diagnosis]) -> list[np.ndarray]:
    order = _text(data.get("dimord")) or _IN_TIME[0]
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
    stated = _number(data.get("fsample"))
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
        Mark(_text(code), start, delay=delay)
        for code, start, delay in zip(codes, starts, delays, strict=True)
    ]
