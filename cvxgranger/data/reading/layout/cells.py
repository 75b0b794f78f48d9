"""From a column's text to its numbers or its categories."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._checks import listed
from cvxgranger._errors import InputError

# Missing in any column. The wider set has fine names for categories, so it holds only among numbers.
MISSING = {
    "",
    "na",
    "n/a",
    "n.a.",
    "nan",
    "-nan",
    "nat",
    "null",
    "<na>",
    "\\n",
    "?",
    ".",
    "..",
    "...",
}
MISSING |= {
    "#n/a",
    "#na",
    "#nv",
    "#null!",
    "#div/0!",
    "#value!",
    "#ref!",
    "#num!",
    "#name?",
    "(null)",
}
_NO_NUMBER = MISSING | {
    "none",
    "nil",
    "missing",
    "unknown",
    "n.d.",
    "nd",
    ":",
    "-",
    "--",
    "---",
    "\u2013",
    "\u2014",
}
_SENTINELS = (-999.0, -999.9, -9999.0, -99999.0)

_ORNAMENTS = re.compile(r"[$€£¥%]|^'|^=?\"|\"$|\b(?:USD|EUR|GBP|CHF)\b")
_NUMBER = {
    point: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{2}})*(?:[{group} '\u2019]\d{{3}})+)"
        rf"(?:[{point}]\d*)?|[{point}]\d+)(?:[ed][+-]?\d+)?|[+-]?inf(?:inity)?",
        re.ASCII,
    )
    for point, group in (".,", ",.")
}


def _bare(cell: str) -> str:
    """A number without its currency, and with a plain minus and plain spaces."""
    cell = _ORNAMENTS.sub("", unicodedata.normalize("NFKC", cell)).strip().lower()
    cell = cell.replace("\u2212", "-").replace("\u2013", "-")
    negative = re.fullmatch(r"\((.+)\)|(.*\d)-|- +(.+)", cell)
    return "-" + "".join(negative.groups("")).strip() if negative else cell


def is_number(cell: str) -> bool:
    return len(cell) < 400 and any(pattern.fullmatch(_bare(cell)) for pattern in _NUMBER.values())


def is_blank(cell: str) -> bool:
    """Whether, among numbers, this stands for a missing one."""
    return cell.strip().lower() in _NO_NUMBER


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
            if not all(_NUMBER[","].fullmatch(cell) or is_blank(cell) for cell in sample):
                return _Readings({".": values}, [])
            if (np.strings.find(cells, ".") < 0).all():
                return _Readings({".": values, ",": values}, [])
    except ValueError:
        pass
    codes, distinct = pd.factorize(cells.astype(object))
    blanks = [cell for cell in distinct if is_blank(cell)]
    bare = ["nan" if is_blank(cell) else _bare(cell) for cell in distinct]
    by_mark = {}
    for point, group in (".,", ",."):
        if len(blanks) < len(distinct) and all(
            c == "nan" or _NUMBER[point].fullmatch(c) for c in bare
        ):
            plain = str.maketrans(point + "d", ".e", group + " '\u2019")
            by_mark[point] = np.array([float(cell.translate(plain)) for cell in bare])[codes]
    return _Readings(by_mark, blanks)


def typed_columns(
    columns: dict[str, np.ndarray], decimal: str | None, delimiter: str
) -> tuple[pd.DataFrame, list[str]]:
    """Make each column of stripped text numeric if it can be, and else categorical."""
    readings = {name: _readings(cells) for name, cells in columns.items()}
    proven = {next(iter(r.by_mark)) for r in readings.values() if len(r.by_mark) == 1}
    mark = decimal or (proven.pop() if len(proven) == 1 else None)
    table, notes = {}, list[str]()
    for name, (by_mark, blanks) in readings.items():
        if not by_mark:
            table[name], blanks = _categories(name, columns[name], notes)
        else:
            values = _choose(name, columns[name], by_mark, mark, delimiter, notes)
            known = np.unique(values[np.isfinite(values)])
            if (
                len(known) > 2
                and known[0] in _SENTINELS
                and known[1] - known[0] > np.ptp(known[1:])
            ):
                values, blanks = (
                    np.where(values == known[0], np.nan, values),
                    [*blanks, f"{known[0]:g}"],
                )
            whole = np.all(np.abs(values) < 2**53) and np.all(values == np.round(values))
            table[name] = values.astype(np.int64) if whole else values
        if spelled := [blank for blank in blanks if blank]:
            notes.append(f"Read {listed(spelled)} in {name!r} as missing.")
    return pd.DataFrame(table), notes


def _choose(
    name: str,
    cells: np.ndarray,
    by_mark: dict[str, np.ndarray],
    mark: str | None,
    delimiter: str,
    notes: list[str],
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
        notes.append(
            f"Read {example!r} in {name!r} as thousands. If it is a fraction, set decimal to ','."
        )
        return by_mark["."]
    raise InputError(
        f"{example!r} in column {name!r} could have a decimal mark or a thousands separator. Set "
        "decimal to '.' or ','."
    )


def _categories(name: str, cells: np.ndarray, notes: list[str]) -> tuple[np.ndarray, list[str]]:
    codes, distinct = pd.factorize(cells.astype(object))
    # A stray word among measurements is reported by the model; their other blanks must not be.
    measured = (
        len(distinct) > 12 and sum(map(is_number, distinct[:100])) > min(len(distinct), 100) / 2
    )
    absent = _NO_NUMBER if measured else MISSING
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
        notes.append(f"Some categories of {name!r} differ only in case, and count as different.")
    blanks = [cell for cell, label in zip(distinct, labels, strict=True) if label is None]
    return np.array(values, dtype=object)[codes], blanks
