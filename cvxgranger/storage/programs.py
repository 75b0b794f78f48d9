"""A program as a file for other languages, and their answer back."""

import json
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from scipy import io

from cvxgranger import programs
from cvxgranger._base.errors import InputError
from cvxgranger._base.files import write_atomically
from cvxgranger._base.types import FilePath, Floats
from cvxgranger.programs.base import Program, arguments_of

_FORMAT = "cvxgranger-program"
_VERSION = 1
_LAGGED = ("H", "Y", "free")
_COUNTED = ("contexts", "counts", "sizes", "lam", "weights")
_FIELDS = {
    "LeastSquares": _LAGGED,
    "InfinityVar": (*_LAGGED, "radius"),
    "LyapunovVar": (*_LAGGED, "L", "inside", "radius"),
    "SparseVar": (*_LAGGED, "lam", "gamma"),
    "Mtd": (*_COUNTED, "penalty"),
    "Mltd": (*_COUNTED, "coding"),
    "MixedMltd": ("X", "counts", "sizes", "lam", "weights"),
}
_MATRICES = ("H", "Y", "free", "L", "inside", "X", "contexts", "counts")
_UNREADABLE = (OSError, ValueError, KeyError, TypeError, io.matlab.MatReadError)


def _is_mat(path: Path) -> bool:
    if path.suffix.lower() not in (".mat", ".json"):
        raise InputError(f"path must end in .mat or .json, not {path.name!r}.")
    return path.suffix.lower() == ".mat"


def write_program(program: Program, path: FilePath) -> None:
    """Write a program's fields, its `kind` and the `shape` of x, as .mat or .json.

    MATLAB, R (R.matlab or jsonlite) and Julia (MAT.jl or JSON.jl) read both. All numbers are
    doubles, and the codes in `contexts` count from 0.
    """
    if not isinstance(program, Program):
        raise InputError(f"program must be a program, not a {type(program).__name__}.")
    header = {
        "format": _FORMAT,
        "version": _VERSION,
        "kind": type(program).__name__,
        "shape": program.shape,
    }
    record = {name: _encode(value) for name, value in (header | arguments_of(program)).items()}
    if _is_mat(Path(path)):
        buffer = BytesIO()
        io.savemat(buffer, record)
        content = buffer.getvalue()
    else:
        content = json.dumps(record, default=np.ndarray.tolist).encode()
    write_atomically(Path(path), content, is_ours=lambda old: _FORMAT.encode() in old[:400])


def read_program(path: FilePath) -> Program:
    """The program that `write_program` wrote."""
    path = Path(path)
    is_mat = _is_mat(path)
    try:
        record = io.loadmat(path) if is_mat else json.loads(path.read_bytes())
        kind = _kind_of(record)
        arguments = {name: _decode(name, record[name]) for name in _FIELDS[kind]}
        return getattr(programs, kind)(**arguments)
    except _UNREADABLE as error:
        raise InputError(
            f"Cannot read {path} as a file of write_program: {error}.", kind="file"
        ) from None


def _kind_of(record: dict[str, Any]) -> str:
    """The kind of program that a file's header names."""
    label, version, name = (_decode(key, record[key]) for key in ("format", "version", "kind"))
    if label != _FORMAT or name not in _FIELDS:
        raise KeyError("kind")
    if version > _VERSION:
        raise InputError(
            f"it has format {version:g}, so upgrade cvxgranger to read it", kind="file"
        )
    return name


def _encode(value: object) -> str | Floats:
    return value if isinstance(value, str) else np.asarray(value, dtype=float)


def _decode(name: str, value: Any) -> Any:
    """A .mat file keeps everything as a matrix, so vectors and scalars must be unwrapped."""
    if name in _MATRICES:
        return value
    if name == "sizes":
        return tuple(np.ravel(value).astype(int))
    if name == "weights":
        return tuple(np.ravel(value).astype(float))
    return np.asarray(value).item()


def read_answer(path: FilePath) -> Floats:
    """A matrix x: the variable `x` of a .mat file, nested lists in .json, or a CSV with no header."""
    path = Path(path)
    try:
        if path.suffix.lower() == ".mat":
            return np.asarray(io.loadmat(path)["x"], dtype=float)
        if path.suffix.lower() == ".json":
            content = json.loads(path.read_bytes())
            rows = content["x"] if isinstance(content, dict) else content
            return np.array(rows, dtype=float, ndmin=2)
        return np.loadtxt(path, delimiter=",", ndmin=2, encoding="utf-8-sig")
    except _UNREADABLE as error:
        raise InputError(
            f"Cannot read a matrix x from {path} ({error}). Save it as the variable x of a .mat "
            "file, as JSON, or as CSV without names.",
            kind="file",
        ) from None
