"""EEGLAB's dataset: a MATLAB struct whose data are (channel, time, trial), in it or in a .fdt file."""

from pathlib import Path, PureWindowsPath

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.errors import InputError
from cvxgranger.data.names import distinct_names
from cvxgranger.data.recording import Recording, diagnosed, positioned
from cvxgranger.reading import limits
from cvxgranger.reading.formats.damage import absent
from cvxgranger.reading.formats.structs import Struct, field, is_cell, number, text
from cvxgranger.reading.marks import Mark, Marked, without_triggers

_NUMERIC_BOUNDARY = "-99"  # where the events' types are numbers


def is_eeglab(struct: Struct) -> bool:
    """People borrow EEGLAB's names for a plain matrix too, so the channels must come first."""
    if not struct.keys() >= {"data", "srate"} or is_cell(struct["data"]):
        return False
    channels = number(struct.get("nbchan")) or len(_labels(struct))
    shape = np.shape(struct["data"])
    return bool(channels) and (not shape or channels in (1, shape[0]))


def _labels(eeg: Struct) -> list[str]:
    return [text(label) for label in field(eeg.get("chanlocs"), "labels", beside="labels")]


def _positions(eeg: Struct) -> list[list[float]]:
    """EEGLAB's X points to the nose, and its Y to the left ear."""
    axes = (field(eeg.get("chanlocs"), axis, beside="labels") for axis in "XYZ")
    return [
        [-(number(y) or 0.0), number(x) or 0.0, number(z) or 0.0]
        for x, y, z in zip(*axes, strict=False)
    ]


def from_eeglab(eeg: Struct, path: Path) -> Marked:
    notes: list[Diagnosis] = []
    values = _values(eeg, path, notes)
    channels, rows, trials = values.shape
    labels = _labels(eeg)
    if labels and len(labels) != channels:
        raise ValueError(f"it has {len(labels)} labels for {channels} channels")
    names = [label or f"x{k}" for k, label in enumerate(labels or [""] * channels)]
    table = pd.DataFrame(
        values.T.reshape(-1, channels), columns=distinct_names(names, notes), dtype=float
    )
    recording = Recording(table, (rows,) * trials, number(eeg["srate"]))
    recording = positioned(recording, dict(zip(recording.names, _positions(eeg), strict=False)))
    events = _events(eeg)
    if trials > 1 and recording.rate and (first := number(eeg.get("xmin"))) is not None:
        zero = -first * recording.rate
        events = [each._replace(locks=abs(each.onset % rows - zero) <= 1) for each in events]
    types = map(text, field(eeg.get("chanlocs"), "type", beside="labels"))
    marked = Marked(diagnosed(recording, notes), events)
    return without_triggers(marked, dict(zip(recording.names, types, strict=False)))


def _values(eeg: Struct, path: Path, notes: list[Diagnosis]) -> np.ndarray:
    """(channel, time, trial), checked against the sizes that the dataset states."""
    stated = [int(number(eeg.get(size)) or 0) for size in ("nbchan", "pnts", "trials")]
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
    fields = (field(eeg.get("event"), name, "latency") for name in ("type", "latency", "duration"))
    marks = []
    for kind, latency, duration in zip(*fields, strict=True):
        if (sample := number(latency)) is not None:
            name = "boundary" if text(kind) == _NUMERIC_BOUNDARY else text(kind)
            marks.append(Mark(name, sample - 1, number(duration) or 0))
    return marks
