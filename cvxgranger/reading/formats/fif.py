"""FIF, gzipped or not, through MNE."""

from pathlib import Path
from typing import Any

from cvxgranger._base.checks import optional
from cvxgranger._base.errors import InputError
from cvxgranger.reading import limits
from cvxgranger.reading.formats.damage import as_damaged
from cvxgranger.reading.marks import Marked
from cvxgranger.reading.mne_objects import marked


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
        "It holds neither Raw nor Epochs. Open an average in MNE, and pass the Evoked.", kind="file"
    )
