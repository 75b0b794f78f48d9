"""From a column's text to its numbers or its categories."""

import unicodedata
from typing import NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._checks import listed
from cvxgranger._diagnosis import Diagnosis, note, warning
from cvxgranger._errors import InputError
from cvxgranger.data.reading.rows import DecimalMark
from cvxgranger.data.reading.spelling import MISSING, NO_NUMBER, NUMBER, bare, is_blank, is_number

_SENTINELS = (-999.0, -999.9, -9999.0, -99999.0)


class _Readings(NamedTuple):
    """A column's values under each decimal mark that suits all of it, and how it wrote "missing"."""

    by_mark: dict[str, np.ndarray]
    blanks: list[str]


def _readings(cells: np.ndarray) -> _Readings:
    try:
        values = cells.astype(float)
        # The quick way is safe once a point shows that it is no thousands separator.
        sample = cells[:: len(cells) // 100 + 1].tolist()
        if not any("_" in cell for cell in sample):
            if not all(NUMBER[","].fullmatch(cell) or is_blank(cell) for cell in sample):
                return _Readings({".": values}, [])
            if (np.strings.find(cells, ".") < 0).all():
                return _Readings({".": values, ",": values}, [])
    except ValueError:
        pass
    codes, distinct = pd.factorize(cells.astype(object))
    blanks = [cell for cell in distinct if is_blank(cell)]
    numbers = ["nan" if is_blank(cell) else bare(cell) for cell in distinct]
    if len(blanks) == len(distinct):
        return _Readings({}, blanks)
    by_mark = {}
    for point, group in (".,", ",."):
        if all(cell == "nan" or NUMBER[point].fullmatch(cell) for cell in numbers):
            plain = str.maketrans(point + "d", ".e", group + " '\u2019")
            by_mark[point] = np.array([float(cell.translate(plain)) for cell in numbers])[codes]
    return _Readings(by_mark, blanks)


def typed_columns(
    columns: dict[str, np.ndarray],
    decimal: DecimalMark | None,
    delimiter: str,
    notes: list[Diagnosis],
) -> pd.DataFrame:
    """Make each column of stripped text numeric if it can be, and else categorical."""
    readings = {name: _readings(cells) for name, cells in columns.items()}
    proven = {next(iter(r.by_mark)) for r in readings.values() if len(r.by_mark) == 1}
    mark = decimal or (proven.pop() if len(proven) == 1 else None)
    table = {}
    for name, (by_mark, blanks) in readings.items():
        if by_mark:
            values = _choose(name, columns[name], by_mark, mark, delimiter, notes)
            if (sentinel := _sentinel(values)) is not None:
                values = np.where(values == sentinel, np.nan, values)
                blanks = [*blanks, f"{sentinel:g}"]
            table[name] = _whole_if_possible(values)
        else:
            table[name], blanks = _categories(name, columns[name], notes)
        if spelled := [blank for blank in blanks if blank]:
            message = f"Read {listed(spelled)} in {name!r} as missing."
            notes.append(note("missing values", message, [name]))
    return pd.DataFrame(table)


def _sentinel(values: np.ndarray) -> float | None:
    """A code for "missing" such as -999, if it lies far below all the other values."""
    known = np.unique(values[np.isfinite(values)])
    if len(known) <= 2 or known[0] not in _SENTINELS:
        return None
    lowest, rest = known[0], known[1:]
    return lowest if rest[0] - lowest > np.ptp(rest) else None


def _whole_if_possible(values: np.ndarray) -> np.ndarray:
    whole = np.all(np.abs(values) < 2**53) and np.all(values == np.round(values))
    return values.astype(np.int64) if whole else values


def _choose(
    name: str,
    cells: np.ndarray,
    by_mark: dict[str, np.ndarray],
    mark: str | None,
    delimiter: str,
    notes: list[Diagnosis],
) -> np.ndarray:
    """Settle whether 1,234 or 1.234 is a thousand: by the file's other numbers, else its delimiter."""
    first = next(iter(by_mark.values()))
    differ = np.flatnonzero(np.nan_to_num(first) != np.nan_to_num(by_mark.get(",", first)))
    if not len(differ):
        return first
    if mark:
        return by_mark[mark]
    example = cells[differ[0]]
    if "." in example and delimiter != ";":
        return by_mark["."]
    if "," in example and delimiter == ",":
        message = (
            f"Read {example!r} in {name!r} as thousands. If it is a fraction, set decimal to ','."
        )
        notes.append(warning("reading", message, [name]))
        return by_mark["."]
    raise InputError(
        f"{example!r} in column {name!r} could have a decimal mark or a thousands separator. Set "
        "decimal to '.' or ','."
    )


def _categories(
    name: str, cells: np.ndarray, notes: list[Diagnosis]
) -> tuple[np.ndarray, list[str]]:
    codes, distinct = pd.factorize(cells.astype(object))
    # A stray word among measurements is reported by the model; their other blanks must not be.
    sample = distinct[:100]
    measured = len(distinct) > 12 and sum(map(is_number, sample)) > len(sample) / 2
    absent = NO_NUMBER if measured else MISSING
    labels = [
        None if c.lower() in absent else " ".join(unicodedata.normalize("NFC", c).split())
        for c in distinct
    ]
    known = {label for label in labels if label is not None}
    folded = {label.lower() for label in known}
    values: list[object] = list(labels)
    if folded <= {"true", "false"}:
        values = [label and label.lower() == "true" for label in labels]
    elif len(folded) < len(known):
        message = f"Some categories of {name!r} differ only in case, and count as different."
        notes.append(warning("reading", message, [name]))
    blanks = [cell for cell, label in zip(distinct, labels, strict=True) if label is None]
    return np.array(values, dtype=object)[codes], blanks
