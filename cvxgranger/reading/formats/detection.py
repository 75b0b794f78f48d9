"""Tell which format a file has."""

from pathlib import Path

from cvxgranger._base.errors import InputError

_SIGNATURES = {b"PAR1": "parquet", b"\x93NUMPY": "npy", b"MATLAB ": "mat", b"\xffBIOSEMI": "bdf"}
_SUFFIXES = ("xlsx", "parquet", "npy", "npz", "mat", "edf", "bdf", "fif", "vhdr", "dta")
_HEADERS = {"fdt": ".set", "eeg": ".vhdr", "vmrk": ".vhdr"}  # of the files that cannot stand alone


def kind_of(path: Path) -> str:
    """What a file is: by its first bytes where they tell, and else by its suffix."""
    if path.exists() and not path.is_file():
        raise InputError("It is a folder or a device. Name a file.", kind="file")
    with path.open("rb") as file:
        start = file.read(8)
    suffix = path.suffix.lower().lstrip(".")
    if path.name.lower().endswith(".fif.gz"):
        return "fif"
    if suffix in _HEADERS and (header := path.with_suffix(_HEADERS[suffix])).is_file():
        raise InputError(
            f"It is only a part of a recording. Name its header, {header.name!r}.", kind="file"
        )
    if start.startswith(b"\xd0\xcf\x11\xe0") or suffix in ("ods", "numbers"):
        raise InputError(
            "It is an old, protected or foreign workbook. Save it as .xlsx or CSV.", kind="file"
        )
    if start.startswith(b"PK\x03\x04"):
        if suffix == "zip":
            raise InputError("It is a zip archive. Unpack it first.", kind="file")
        return "npz" if suffix == "npz" else "xlsx"
    known = (kind for signature, kind in _SIGNATURES.items() if start.startswith(signature))
    return next(known, suffix if suffix in _SUFFIXES else "text")
