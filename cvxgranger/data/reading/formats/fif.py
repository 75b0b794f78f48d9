"""FIF, through MNE."""

from pathlib import Path

from cvxgranger._optional import optional
from cvxgranger.data.mne_objects import from_mne
from cvxgranger.data.reading import limits
from cvxgranger.data.reading.formats.damage import as_damaged
from cvxgranger.data.recording import Recording


def read_fif(path: Path) -> Recording:
    limits.check_size(path.stat().st_size / 2, limits.CELLS, "values")
    with as_damaged("FIF"):
        mne = optional("mne", "mne")
        reader = mne.read_epochs if path.stem.lower().endswith("epo") else mne.io.read_raw_fif
        return from_mne(reader(path, verbose="error"))
