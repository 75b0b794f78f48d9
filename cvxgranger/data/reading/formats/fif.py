"""FIF, gzipped or not, through MNE."""

from pathlib import Path
from typing import Any

from cvxgranger._errors import InputError
from cvxgranger._optional import optional
from cvxgranger.data.marks import Marked
from cvxgranger.data.mne_objects import marked
from cvxgranger.data.reading import limits
from cvxgranger.data.reading.formats.damage import as_damaged


def read_fif(path: Path) -> Marked:
    limits.check_size(path.stat().st_size / 2, limits.CELLS, "values")
    with as_damaged("FIF"):
        data = _open(path)
        samples = data.n_times if hasattr(data, "n_times") else len(data.events) * len(data.times)
        limits.check_size(int(samples) * len(data.ch_names), limits.CELLS, "values")
        return marked(data)


def _open(path: Path) -> Any:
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
        "It holds neither Raw nor Epochs. Open an average in MNE, and pass the Evoked."
    )
