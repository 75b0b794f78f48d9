"""EDF and BDF through edfio, and FIF through MNE."""

import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from cvxgranger._checks import listed, positions
from cvxgranger._errors import InputError
from cvxgranger.data.mne_objects import from_mne
from cvxgranger.data.reading import limits
from cvxgranger.data.reading.formats.binary import as_damaged, optional
from cvxgranger.data.reading.layout.grid import distinct_names
from cvxgranger.data.recording import Recording


def read_signals(
    path: Path, kind: str, columns: Sequence[str] | None, drop: Sequence[str] | None
) -> Recording:
    limits.check_size(path.stat().st_size / 2, limits.CELLS, "values")
    with as_damaged(kind.upper()), warnings.catch_warnings():
        if kind != "fif":
            warnings.simplefilter("error", UserWarning)  # edfio only warns of a file cut short
            warnings.filterwarnings(
                "ignore", r".*indicates -1 data records"
            )  # allowed while recording
            return _edf(path, kind, columns, drop)
        mne = optional("mne", "mne")
        reader = mne.read_epochs if path.stem.lower().endswith("epo") else mne.io.read_raw_fif
        return from_mne(reader(path, verbose="error"))


def _edf(
    path: Path, kind: str, columns: Sequence[str] | None, drop: Sequence[str] | None
) -> Recording:
    """Channels at different rates cannot share rows, and resampling would invent lagged effects."""
    import edfio

    file = (edfio.read_edf if kind == "edf" else edfio.read_bdf)(path, header_encoding="latin-1")
    if file.reserved.endswith("+D") and not file.is_continuous:
        raise InputError(
            "The recording has interruptions (EDF+D). Export each stretch, and pass them as trials."
        )
    notes: list[str] = []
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
    notes += [f"Left out {listed(group, 99)}: {why}." for why, group in reasons.items() if group]
    table = pd.DataFrame({name: signals[name].data for name in wanted if name not in others})
    return Recording(table, rate=float(rate), notes=tuple(notes))
