"""The formats that are read through MNE: FIF, gzipped or not, and BrainVision.

MNE reads on without a word where BrainVision's data are cut short or are no signals, so that is
checked here.
"""

import re
from pathlib import Path
from typing import Any

from cvxgranger._base.checks import optional
from cvxgranger._base.diagnosis import Diagnosis, warning
from cvxgranger._base.errors import InputError
from cvxgranger.data.recording import diagnosed
from cvxgranger.reading import limits
from cvxgranger.reading.events import Marked, without_triggers
from cvxgranger.reading.limits import absent, as_damaged
from cvxgranger.reading.mne_objects import marked

_SAMPLE_BYTES = {"INT_16": 2, "INT_32": 4, "IEEE_FLOAT_32": 4}


def read_fif(path: Path) -> Marked:
    limits.check_size(path.stat().st_size / 2, limits.CELLS, "values")
    with as_damaged("FIF"):
        data = _open_fif(path)
        samples = data.n_times if hasattr(data, "n_times") else len(data.events) * len(data.times)
        limits.check_size(int(samples) * len(data.ch_names), limits.CELLS, "values")
        return marked(data)


def _open_fif(path: Path) -> Any:
    """Raw or Epochs, by what the file holds and not by its name."""
    mne = optional("mne", "mne")
    try:
        return mne.io.read_raw_fif(path, verbose="error")
    except ValueError as error:
        if "No raw data" not in str(error):
            raise
    try:
        return mne.read_epochs(path, verbose="error")
    except ValueError as error:
        if "Could not find" not in str(error):
            raise
    raise InputError(
        "It holds neither Raw nor Epochs. Open an average in MNE, and pass the Evoked.", kind="file"
    )


def read_brainvision(path: Path) -> Marked:
    with as_damaged("BrainVision"):
        header = _header(path)
        _check_contents(header)
        try:
            raw = optional("mne", "mne").io.read_raw_brainvision(path, verbose="error")
        except FileNotFoundError as error:
            raise absent(Path(error.filename or header["datafile"]).name) from None
        _check_length(raw, header)
        recording, marks = marked(raw)
    # MNE exports its annotations, bad spans and joins among them, as comments.
    marks = [mark._replace(text=mark.text.removeprefix("Comment/")) for mark in marks]
    recording = diagnosed(recording, [] if marks else _lost_markers(path, header))
    return without_triggers(Marked(recording, marks), {})


def _header(path: Path) -> dict[str, str]:
    settings = re.findall(r"^(\w+) *=(.*)", path.read_text("utf-8", "replace"), re.MULTILINE)
    return {key.lower(): value.strip() for key, value in reversed(settings)}


def _check_contents(header: dict[str, str]) -> None:
    if header.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise InputError(
            f"It holds {header['datatype']} data, not signals in time. Export the signals.",
            kind="file",
        )
    if header.get("usebigendianorder", "").upper() == "YES":
        raise InputError(
            "Its data are big-endian, which MNE misreads. Export them in PC order.", kind="file"
        )


def _check_length(raw: Any, header: dict[str, str]) -> None:
    """Where one channel follows another, a wrong length would shift them against each other."""
    limits.check_size(int(raw.n_times) * len(raw.ch_names), limits.CELLS, "values")
    data = Path(raw.filenames[0])
    if header.get("dataformat") == "BINARY":
        row_bytes = _SAMPLE_BYTES[header["binaryformat"]] * len(raw.ch_names)
        if data.stat().st_size % row_bytes:
            raise ValueError(f"{data.name} ends within a sample")
    if (stated := int(header.get("datapoints") or 0)) and stated != raw.n_times:
        raise ValueError(f"{data.name} holds {raw.n_times} samples, not {stated}")


def _lost_markers(path: Path, header: dict[str, str]) -> list[Diagnosis]:
    name = header.get("markerfile")
    if not name or (path.parent / name).exists() or path.with_suffix(".vmrk").exists():
        return []
    message = (
        f"The marker file {name!r} is absent, so pauses and bad spans are unknown. "
        "Put it in the same folder."
    )
    return [warning("reading", message)]
