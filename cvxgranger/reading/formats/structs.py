"""MATLAB's values in one form, since SciPy and pymatreader each give them in their own.

Both drop the axes of length 1, so a list of one item comes as the item itself.
"""

from typing import Any

import numpy as np

Struct = dict[str, Any]


def is_cell(value: Any) -> bool:
    return isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object)


def cells(value: Any) -> list[Any]:
    """The items of a cell array."""
    if not is_cell(value):
        return [value]
    return value if isinstance(value, list) else list(value.flat)


def field(structs: Any, name: str, beside: str) -> list[Any]:
    """One field of each struct in an array of them. All have the field `beside`."""
    if not isinstance(structs, dict):
        return [each.get(name) for each in cells(structs) if isinstance(each, dict)]
    if beside not in structs:
        return []
    return cells(structs[name]) if name in structs else [None] * len(cells(structs[beside]))


def number(value: Any) -> float | None:
    """None for what is empty, not finite or no single number."""
    array = np.asarray(value)
    known = array.size == 1 and array.dtype.kind in "iuf" and np.isfinite(array).all()
    return float(array.item()) if known else None


def text(value: Any) -> str:
    """A label, which may be a number, or empty."""
    if isinstance(value, str):
        return value.strip()
    return "" if (code := number(value)) is None else f"{code:.15g}"


def texts(value: Any) -> list[str]:
    """A cell array of labels, or a matrix of characters with one in each row."""
    padded = isinstance(value, np.ndarray) and value.dtype.kind == "U"
    return [text(each) for each in (value.flat if padded else cells(value))]
