"""EDF and BDF through edfio.

edfio only warns of a file that is cut short or not calibrated. A warning cannot be made an error
for one thread alone, so both are checked here first.
"""

from collections import Counter
from collections.abc import Sequence
from math import isclose
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.wording import about, either, listed, say
from cvxgranger.data.names import distinct_names, left_out, named_by
from cvxgranger.data.recording import Recording, diagnosed
from cvxgranger.reading import limits
from cvxgranger.reading.events import Mark, Marked, is_trigger, trigger_marks
from cvxgranger.reading.limits import as_damaged

# Where the header keeps its numbers, as text. The fields of the signals follow the fixed part.
_FIXED_BYTES = 256
_HEADER_BYTES = slice(184, 192)
_RECORDS = slice(236, 244)
_SIGNALS = slice(252, 256)
_BYTES_BEFORE_SAMPLE_COUNTS = 216  # for each signal
_SAMPLE_BYTES = {"EDF": 2, "BDF": 3}
_CODE_BITS = 0xFFFF


def read_edf(
    path: Path,
    kind: str,
    columns: Sequence[str] | None,
    drop: Sequence[str] | None,
    rate: float | None,
) -> Marked:
    limits.check_size(path.stat().st_size / 2, limits.CELLS, "values")
    with as_damaged(kind.upper()):
        return _at_one_rate(_open(path, kind.upper()), columns, drop, rate)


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
    if file.reserved.startswith(("EDF+D", "BDF+D")) and not file.is_continuous:
        raise InputError(
            "The recording has interruptions (EDF+D). Export each stretch, and pass them as trials.",
            kind="time",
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


def _at_one_rate(
    file: Any, columns: Sequence[str] | None, drop: Sequence[str] | None, rate: float | None
) -> Marked:
    """Channels at different rates cannot share rows, and resampling would invent lagged effects."""
    notes: list[Diagnosis] = []
    names = distinct_names([signal.label.strip().rstrip(".") for signal in file.signals], notes)
    signals: dict[str, Any] = dict(zip(names, file.signals, strict=True))
    dropped = named_by("drop", drop or None, names)
    asked = named_by("columns", columns, names) or names
    spare = [name for name in names if columns is None and name not in dropped]
    reasons = {
        "a trigger channel is not a series": [name for name in spare if is_trigger(name)],
        "uncalibrated and flat": [
            name for name in spare if _is_unused(signals[name]) and not is_trigger(name)
        ],
        "as asked": [name for name in names if name in dropped or name not in asked],
    }
    unwanted = {name for group in reasons.values() for name in group}
    rates = {
        name: float(signals[name].sampling_frequency) for name in asked if name not in unwanted
    }
    if not rates:
        raise InputError("It holds no signals, or all of them were left out.", kind="values")
    rate = _chosen_rate(rates, rate, notes)
    others = [name for name in rates if rates[name] != rate]
    if others and columns is not None:
        raise InputError(
            about(
                others,
                f"The [channel|channels] {{}} [is|are] not sampled at {rate:g} Hz like the rest.",
            ),
            advice=say("Choose {columns} of one rate."),
            kind="time",
            series=others,
        )
    notes += left_out({f"not sampled at {rate:g} Hz like the rest": others, **reasons})
    table = _table({name: signals[name] for name in rates if name not in others}, notes)
    marks = _annotations(file, rate, notes)
    for name in filter(is_trigger, names):
        marks += _triggers(signals[name], rate)
    return Marked(diagnosed(Recording(table, rate=rate), notes), marks)


def _chosen_rate(rates: dict[str, float], asked: float | None, notes: list[Diagnosis]) -> float:
    """The rate that was asked for if any channel has it, and else the commonest."""
    counts = Counter(rates.values())
    for rate in counts:
        if asked is not None and isclose(rate, asked, rel_tol=1e-5):
            return rate
    commonest, fastest = max(counts, key=lambda rate: (counts[rate], rate)), max(counts)
    if commonest < fastest:
        fast = [name for name in rates if rates[name] == fastest]
        finding = about(
            fast,
            f"Read the channels at {commonest:g} Hz, the commonest rate, but {{}} [is|are] faster.",
        )
        option = either(f"rate={fastest:g}", f"--rate {fastest:g}")  # 100, and not 100.0
        advice = about(fast, "To take [that|those], use ") + option + "."
        notes.append(warning("reading", finding, advice=advice))
    return commonest


def _table(signals: dict[str, Any], notes: list[Diagnosis]) -> pd.DataFrame:
    raw = [name for name, signal in signals.items() if not _is_calibrated(signal)]
    if raw:
        message = f"The header gives no scale for {listed(raw)}, so the stored numbers are used."
        notes.append(note("reading", message, raw))
    return pd.DataFrame({name: _values(signal) for name, signal in signals.items()})


def _values(signal: Any) -> np.ndarray:
    return signal.data if _is_calibrated(signal) else signal.digital.astype(float)


def _is_calibrated(signal: Any) -> bool:
    try:
        ranges = signal.digital_max - signal.digital_min, signal.physical_max - signal.physical_min
    except ValueError:  # left blank
        return False
    return 0 not in ranges


def _is_unused(signal: Any) -> bool:
    return not _is_calibrated(signal) and bool((signal.digital == signal.digital[:1]).all())


def _triggers(signal: Any, rate: float) -> list[Mark]:
    """BioSemi keeps the code in the lower 16 bits, and the amplifier's state above them."""
    if not signal.sampling_frequency:
        return []
    stored = signal.digital if signal.physical_dimension == "Boolean" else np.round(_values(signal))
    codes = stored.astype(np.int64) & _CODE_BITS
    return trigger_marks(codes, rate / signal.sampling_frequency)


def _annotations(file: Any, rate: float, notes: list[Diagnosis]) -> list[Mark]:
    try:
        annotations = file.annotations
    except (ValueError, IndexError):  # the signals may be sound all the same
        message = (
            "The annotations are damaged or not in UTF-8, so bad spans and events are unknown. "
            "Export the file again, or open it in MNE and pass the Raw."
        )
        notes.append(warning("reading", message))
        return []
    # MNE appends @@ and a channel's name to an annotation of that channel.
    return [
        Mark(text.partition("@@")[0], onset * rate, (duration or 0) * rate)
        for onset, duration, text in annotations
    ]
