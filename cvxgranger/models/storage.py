"""Fits as versioned JSON. Loading builds only the classes listed here, and runs no code from the file.

A value that JSON lacks is written as {"$": its kind, "value": its parts}. The field names of the
classes are part of the format: to change one, raise FORMAT and migrate the older files in `load`.
"""

import hashlib
import json
import os
from collections.abc import Callable, Mapping
from dataclasses import fields
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cvxgranger import programs
from cvxgranger._errors import InputError
from cvxgranger._files import write_atomically
from cvxgranger.data.lagged import Factor
from cvxgranger.solving.solution import Certificate, Solution

FORMAT = 1
_LABEL = "cvxgranger-fit"

# What a category can be, beyond JSON's own types: how to take it apart, and put it together.
_VALUES: dict[str, tuple[type, Callable[[Any], Any], Callable[[Any], Any]]] = {
    "float": (float, repr, float),
    "tuple": (tuple, list, tuple),
    "mapping": (Mapping, lambda v: [list(item) for item in v.items()], dict),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "decimal": (Decimal, str, Decimal),
    "datetime": (datetime, lambda v: v.isoformat(), pd.Timestamp),
    "date": (date, date.isoformat, date.fromisoformat),
    "time": (time, time.isoformat, time.fromisoformat),
    "timedelta": (timedelta, str, pd.Timedelta),
    "period": (pd.Period, lambda v: [str(v), v.freqstr], lambda parts: pd.Period(*parts)),
    "interval": (
        pd.Interval,
        lambda v: [v.left, v.right, v.closed],
        lambda parts: pd.Interval(*parts),
    ),
}


def _classes() -> dict[str, Any]:
    # The fits import this module for their `save`.
    from cvxgranger.models.categorical.result import CategoricalFit
    from cvxgranger.models.var.result import VarFit

    kinds = [VarFit, CategoricalFit, Factor, Solution, Certificate]
    return {
        kind.__name__: kind for kind in (*kinds, *(getattr(programs, k) for k in programs.__all__))
    }


class _Encoder:
    """Arrays are stored apart, so that one which many programs share is written once."""

    def __init__(self) -> None:
        self.classes = tuple(_classes().values())
        self.arrays: list[dict[str, Any]] = []
        self.known: dict[int, tuple[int, np.ndarray]] = {}

    def __call__(self, value: Any) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if (
            value is None
            or isinstance(value, str | int)
            or (isinstance(value, float) and np.isfinite(value))
        ):
            return value
        if isinstance(value, list):
            return [self(item) for item in value]
        if isinstance(value, np.ndarray):
            return {"$": "array", "value": self._array(value)}
        if isinstance(value, pd.DataFrame):
            columns = {
                k: v.to_numpy() if v.dtype.kind in "biuf" else v.tolist() for k, v in value.items()
            }
            return {"$": "table", "value": self(columns)}
        if isinstance(value, self.classes):
            parts = {field.name: self(getattr(value, field.name)) for field in fields(value)}
            return {"$": type(value).__name__, "value": parts}
        for name, (kind, take_apart, _) in _VALUES.items():
            if isinstance(value, kind):
                return {"$": name, "value": self(take_apart(value))}
        raise InputError(f"The category {value!r} is of a type that cannot be saved. Make it text.")

    def _array(self, array: np.ndarray) -> int:
        if id(array) not in self.known:
            self.known[id(array)] = len(self.arrays), array
            data = array.ravel() if np.isfinite(array).all() else array.ravel().astype(str)
            self.arrays.append(
                {"dtype": array.dtype.name, "shape": array.shape, "data": data.tolist()}
            )
        return self.known[id(array)][0]


def _decode(value: Any, arrays: list[np.ndarray], classes: dict[str, Any]) -> Any:
    if isinstance(value, list):
        return [_decode(item, arrays, classes) for item in value]
    if not isinstance(value, dict):
        return value
    kind, parts = value["$"], value["value"]
    if kind in classes:
        return classes[kind](
            **{name: _decode(part, arrays, classes) for name, part in parts.items()}
        )
    parts = _decode(parts, arrays, classes)
    if kind == "table":
        return pd.DataFrame(
            {
                k: np.array(v, dtype=object) if len(v) == 0 and isinstance(v, list) else v
                for k, v in parts.items()
            }
        )
    return arrays[parts] if kind == "array" else _VALUES[kind][2](parts)


def _checksum(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def dumps(fit: Any) -> bytes:
    from cvxgranger import __version__

    encode = _Encoder()
    content = {"fit": encode(fit), "arrays": encode.arrays}
    head = {
        "format": _LABEL,
        "version": FORMAT,
        "written_by": __version__,
        "sha256": _checksum(content),
    }
    return json.dumps(head | content, separators=(",", ":"), allow_nan=False).encode()


def save(fit: Any, path: str | os.PathLike[str]) -> None:
    write_atomically(Path(path), dumps(fit), lambda old: not old or _LABEL.encode() in old[:40])


def load(path: str | os.PathLike[str]) -> Any:
    """The fit that `fit.save(path)` wrote, whole."""
    try:
        record = json.loads(Path(path).read_bytes())
        if record["format"] != _LABEL:
            raise ValueError("it has another format")
        version = record["version"]
        if version == FORMAT:
            if _checksum({key: record[key] for key in ("fit", "arrays")}) != record["sha256"]:
                raise ValueError("its checksum does not match")
            arrays = [np.array(a["data"], a["dtype"]).reshape(a["shape"]) for a in record["arrays"]]
            for array in arrays:
                array.flags.writeable = False
            return _decode(record["fit"], arrays, _classes())
        if not version > FORMAT:
            raise ValueError(f"there is no format {version}")
    except OSError as error:
        raise InputError(f"Cannot open {path}: {error.strerror}. Check the path.") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path} is damaged, or is not a saved fit ({error}). Save the fit again."
        ) from None
    raise InputError(
        f"{path} has the newer format {version}; this version reads {FORMAT}. Upgrade cvxgranger."
    )
