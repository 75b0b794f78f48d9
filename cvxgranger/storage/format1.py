"""Format 1 of a saved fit, read as a record of format 2.

It wrote an object as {"$": its class, "value": its fields}, each array as a list of numbers, and
notes as bare sentences. The names below are that format's, whatever the classes call them now.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cvxgranger.storage.labels import KINDS
from cvxgranger.storage.schema import Record

_EVERY_FIT = ("model", "names", "order", "rows", "settings", "_edges", "_path", "_last_rows")
_VAR = (
    "coefs", "intercept", "slope", "exog_names", "exog_coefs", "noise_cov", "spectral_radius",
    "orders", "alpha", "lam", "rate", "_whiteness", "_next_time", "_centre", "_scale", "_span",
    "_least_squares",
)  # fmt: skip

# Words by which each note of that format is known: its kind, and whether it was handled.
_NOTES = [
    ("may have a unit root", "unit root", False),
    ("are autocorrelated, not white", "autocorrelation", False),
    ("is not stable", "stability", False),
    ("The spectral radius was", "stability", True),
    ("Each hides the others' effects", "redundancy", False),
    ("could not be tested", "untested", False),
    (r"Drop it|\. Drop |Downsample it", "degeneracy", False),
    ("more series than rows", "axes", False),
    ("fits exactly|rejects too often", "few rows", False),
    ("by double selection", "few rows", True),
    ("p-values are not valid|No permutation p-value", "test", False),
    ("The permutation test used", "test", True),
    ("too thin for the test", "thin tables", False),
    ("end of the grid|tunes for prediction", "tuning", False),
    ("chose lam|chose alpha", "tuning", True),
    ("chose order|reach the bound|At order 0", "order", True),
    ("too short for order", "short trials", True),
    ("for missing values in|as missing", "missing values", True),
    ("which never occur|fills only", "unused levels", True),
    ("is constant, so", "constant", True),
    ("penalties of your own", "customized", True),
    ("are uneven|unevenly spaced|could not order the rows", "time", False),
    ("were sorted by|coarser than the rows|repeat the row before", "time", True),
    ("as thousands|differ only in case|Skipped the empty", "reading", False),
]


def decode(content: dict[str, Any]) -> Record:
    arrays = [np.array(a["data"], a["dtype"]).reshape(a["shape"]) for a in content["arrays"]]
    for array in arrays:
        array.flags.writeable = False
    old = _untag(content["fit"], arrays)
    fit = _renamed(old, _EVERY_FIT) | {
        "diagnoses": diagnoses(old["notes"], old["names"], old["settings"]),
        "solved": [_solved(*pair) for pair in old["_solved"]],
        "custom": old["_custom"] and _certificate(old["_custom"]),
    }
    return fit | {"VarFit": _var, "CategoricalFit": _categorical}[old["kind"]](old)


def diagnoses(
    notes: Sequence[str], names: Sequence[str], settings: Mapping[str, Any]
) -> list[Record]:
    """Notes as diagnoses, so that what was a warning still is one."""
    # Whether an order at a limit is a warning depends on who set that limit.
    doubts = []
    if settings["max_order"] is None:
        doubts.append(("a larger max_order may fit better", "order", False))
    if settings.get("order") != 0:
        doubts.append(("At order 0", "order", False))
    records = []
    for text in notes:
        known = (entry[1:] for entry in doubts + _NOTES if re.search(entry[0], text))
        kind, handled = next(known, ("reading", True))
        series = _named_in(text, names)
        records.append({"kind": kind, "message": text, "series": series, "handled": handled})
    return records


def _untag(value: Any, arrays: list[np.ndarray]) -> Any:
    """Plain values again. An object becomes a dict of its fields, with its class as "kind"."""
    if isinstance(value, list):
        return [_untag(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    tag, parts = value["$"], value["value"]
    if tag in KINDS:
        return KINDS[tag].put_together(_untag(parts, arrays))
    if tag == "array":
        return arrays[parts]
    if tag == "table":
        columns = _untag(parts, arrays)
        return pd.DataFrame({name: _column(column) for name, column in columns.items()})
    return {"kind": tag} | {name: _untag(part, arrays) for name, part in parts.items()}


def _column(values: list[Any] | np.ndarray) -> np.ndarray:
    return np.fromiter(values, dtype=object) if isinstance(values, list) else values


def _renamed(old: Record, names: Sequence[str]) -> Record:
    return {name.removeprefix("_"): old[name] for name in names}


def _certificate(old: Record) -> Record:
    return _renamed(old, ("status", "objective", "gap", "iterations", "seconds"))


def _solved(program: Record, solution: Record) -> Record:
    certificate = _certificate(solution["certificate"])
    return {"program": program, "x": solution["x"], "certificate": certificate}


def _var(old: Record) -> Record:
    factor = {"factor": old["_factor"]["L"], "fixed_terms": old["_factor"]["fixed"]}
    return {"kind": "var"} | _renamed(old, _VAR) | factor


def _categorical(old: Record) -> Record:
    equations = [
        {
            "target": target,
            "lam": old["lam"][target],
            "intercept": old["intercepts"][target],
            "tables": [old["tables"][target, source] for source in old["names"]],
        }
        for target in old["targets"]
    ]
    return {
        "kind": "categorical",
        "categories": [old["categories"][name] for name in old["names"]],
        "equations": equations,
        "log_likelihood": old["log_likelihood"],
        "lags": old["_lags"],
    }


def _named_in(message: str, names: Iterable[str]) -> tuple[str, ...]:
    """The series that a message quotes, alone or at either end of an arrow."""

    def is_quoted(name: str) -> bool:
        quoted = repr(name)
        forms = quoted, f"{quoted[:-1]} -> ", f" -> {quoted[1:]}"
        return any(form in message for form in forms)

    return tuple(filter(is_quoted, names))
