"""EDF and BDF through edfio.

edfio only warns of a file that is cut short or not calibrated. A warning cannot be made an error
for one thread alone, so both are checked here first.
"""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from cvxgranger._checks import listed, positions
from cvxgranger._diagnosis import Diagnosis
from cvxgranger._errors import InputError
from cvxgranger.data.reading import limits
from cvxgranger.data.reading.formats.damage import as_damaged
from cvxgranger.data.reading.names import distinct_names, left_out
from cvxgranger.data.recording import Recording, diagnosed

# Where the header keeps its numbers, as text. The fields of the signals follow the fixed part.
_FIXED_BYTES = 256
_HEADER_BYTES = slice(184, 192)
_RECORDS = slice(236, 244)
_SIGNALS = slice(252, 256)
_BYTES_BEFORE_SAMPLE_COUNTS = 216  # for each signal
_SAMPLE_BYTES = {"EDF": 2, "BDF": 3}


def read_edf(
    path: Path, kind: str, columns: Sequence[str] | None, drop: Sequence[str] | None
) -> Recording:
    limits.check_size(path.stat().st_size / 2, limits.CELLS, "values")
    with as_damaged(kind.upper()):
        return _at_one_rate(_open(path, kind.upper()), columns, drop)


def _open(path: Path, kind: str) -> Any:
    import edfio

    stated, present = _count_records(path, kind)
    source: Path | bytes = path
    if stated == -1:  # allowed while recording
        content = bytearray(path.read_bytes())
        content[_RECORDS] = b"%-8d" % present
        source = bytes(content)
    elif stated != present:
        raise ValueError(
            f"{kind} header indicates {stated} data records, but file contains {present} records"
        )
    reader = edfio.read_edf if kind == "EDF" else edfio.read_bdf
    file = reader(source, header_encoding="latin-1")
    if file.reserved.endswith("+D") and not file.is_continuous:
        raise InputError(
            "The recording has interruptions (EDF+D). Export each stretch, and pass them as trials."
        )
    return file


def _count_records(path: Path, kind: str) -> tuple[int, int]:
    """The data records that the header states, and those that the file has room for."""
    with path.open("rb") as file:
        header = file.read(_FIXED_BYTES)
        signals = int(header[_SIGNALS])
        file.seek(_FIXED_BYTES + _BYTES_BEFORE_SAMPLE_COUNTS * signals)
        samples = sum(int(file.read(8)) for _ in range(signals))
    data_bytes = path.stat().st_size - int(header[_HEADER_BYTES])
    present, spare = divmod(data_bytes, samples * _SAMPLE_BYTES[kind])
    if spare:
        raise ValueError(f"Incomplete data record at the end of the {kind} file")
    return int(header[_RECORDS]), present


def _at_one_rate(file: Any, columns: Sequence[str] | None, drop: Sequence[str] | None) -> Recording:
    """Channels at different rates cannot share rows, and resampling would invent lagged effects."""
    notes: list[Diagnosis] = []
    names = distinct_names([signal.label.strip().rstrip(".") for signal in file.signals], notes)
    signals: dict[str, Any] = dict(zip(names, file.signals, strict=True))
    dropped = [names[k] for k in positions("drop", drop, names)] if drop else []
    triggers = [name for name in names if name.lower() in ("status", "trigger") and columns is None]
    asked = names if columns is None else [names[k] for k in positions("columns", columns, names)]
    wanted = [name for name in asked if name not in dropped + triggers]
    if not wanted:
        raise InputError("It holds no signals, or all of them were left out.")
    rates = Counter(signals[name].sampling_frequency for name in wanted)
    rate = max(rates, key=lambda rate: (rates[rate], rate))
    others = [name for name in wanted if signals[name].sampling_frequency != rate]
    if others and columns is not None:
        raise InputError(
            f"The channels {listed(others)} are not sampled at {rate:g} Hz like the rest. "
            "Choose columns of one rate."
        )
    reasons = {
        f"not sampled at {rate:g} Hz like the rest": others,
        "a trigger channel is not a series": triggers,
        "as asked": [name for name in names if name in dropped or name not in asked],
    }
    table = pd.DataFrame({name: _values(signals[name]) for name in wanted if name not in others})
    return diagnosed(Recording(table, rate=float(rate)), notes + left_out(reasons))


def _values(signal: Any) -> Any:
    flat = False
    with suppress(ValueError):  # where the ranges are left blank, edfio gives the raw values
        digital = signal.digital_max - signal.digital_min
        physical = signal.physical_max - signal.physical_min
        flat = digital == 0 or physical == 0
    if flat:
        raise ValueError(f"The minimum equals the maximum for {signal.label}, so it has no scale")
    return signal.data
