"""The Bach Choral Harmony data of Radicioni and Esposito, prepared as in Tank et al., section 7.2.

UCI Machine Learning Repository, data set 298, doi:10.24432/C5B61F, CC BY 4.0.
"""

import hashlib
import os
import zipfile
from io import BytesIO
from pathlib import Path

import pandas as pd

from cvxgranger._base.errors import InputError
from cvxgranger.data.recording import Recording

_URL = "https://archive.ics.uci.edu/static/public/298/bach+choral+harmony.zip"
_FILE = "jsbach_chorals_harmony.data"
_SHA256 = "81554b251ca9183686b0aa207f214ea92fd48dbb73ef89fa1678a257d3a57457"
_PITCHES = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"]
_SHARPS = {"Db": "C#", "Eb": "D#", "Gb": "F#", "Ab": "G#", "Bb": "A#"}
_COMMON = 200


def load_bach(path: str | os.PathLike[str] | None = None) -> Recording:
    """60 chorales as trials: whether each of 12 pitch classes sounds, the bass, meter and chord.

    The bass's 16 spellings become 12 pitch classes, and chords heard under 200 times become
    "other". That leaves 11 chords, where the paper reports 12.

    `path` is the data file or its archive. Without one, the file is sought in the `bach` folder of
    $CVXGRANGER_DATA, and then downloaded once into the user's cache.
    """
    folder = os.environ.get("CVXGRANGER_DATA")
    if path is None and folder and Path(folder, "bach", _FILE).is_file():
        path = Path(folder, "bach", _FILE)
    content = _download() if path is None else _verified(Path(path))
    names = ["chorale", "event", *_PITCHES, "bass", "meter", "chord"]
    table = pd.read_csv(BytesIO(content), names=names, dtype=str).apply(lambda c: c.str.strip())
    lengths = tuple(table.groupby("chorale", sort=False).size())
    chords = table["chord"]
    prepared = (table[_PITCHES] == "YES").assign(
        bass=table["bass"].replace(_SHARPS),
        meter=table["meter"].astype(int),
        chord=chords.where(chords.map(chords.value_counts()) >= _COMMON, "other"),
    )
    return Recording(prepared, lengths)


def _verified(path: Path) -> bytes:
    try:
        content = path.read_bytes()
        if content.startswith(b"PK"):
            with zipfile.ZipFile(BytesIO(content)) as archive:
                members = [name for name in archive.namelist() if Path(name).name == _FILE]
                content = archive.read(members[0]) if members else b""
    except (OSError, zipfile.BadZipFile) as error:
        raise InputError(f"Cannot read {path}: {error}.", kind="file") from None
    if hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest() != _SHA256:
        raise InputError(
            f"{path} is not {_FILE}: its hash differs. Get it anew from {_URL}.", kind="file"
        )
    return content


def _download() -> bytes:
    import pooch

    try:
        # The hash on record is that of the file inside the archive, so it is checked below.
        archive = Path(pooch.retrieve(_URL, None, "bach.zip", pooch.os_cache("cvxgranger")))
    except OSError as error:
        raise InputError(
            f"Cannot download {_URL} ({error}). Fetch it, and pass its path.", kind="file"
        ) from None
    try:
        return _verified(archive)
    except InputError:
        archive.unlink()
        raise
