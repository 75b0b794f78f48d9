"""From a column's text to its numbers or its categories."""

import unicodedata
from typing import NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.wording import listed, say
from cvxgranger.reading.cells import (
    MISSING,
    NO_NUMBER,
    NUMBER,
    PLAIN_NUMBER,
    UNCOMPUTED,
    Piece,
    bare,
    is_blank,
    is_number,
    is_stamp,
)

_TO_PLAIN = {
    point: str.maketrans(point + "d", ".e", group + " '\u2019") for point, group in (".,", ",.")
}
_LONGEST_BLANK = max(map(len, MISSING))


class WrongGuess(Exception):
    """These columns were parsed as numbers, but their text is needed after all."""

    def __init__(self, names: list[str]) -> None:
        self.names = names


class Notation(NamedTuple):
    mark: str | None  # the decimal mark, if it is known
    delimiter: str


def is_parsed(piece: Piece) -> bool:
    return piece.dtype.kind in "if"


def is_empty(pieces: list[Piece], filler: str = "") -> bool:
    return all(
        np.isnan(piece).all()
        if is_parsed(piece)
        else all(cell.strip() in ("", filler) for cell in piece)
        for piece in pieces
    )


def proven_mark(columns: list[list[str]]) -> str | None:
    """The decimal mark that some columns need, if none needs the other."""
    suits = ([mark for mark in ".," if _suits(cells, mark)] for cells in columns)
    proven = {marks[0] for marks in suits if len(marks) == 1}
    return proven.pop() if len(proven) == 1 else None


def numbers_in(cells: np.ndarray) -> np.ndarray:
    """The values of some text that is all numbers and blanks."""
    if all(map(is_blank, cells)):
        return np.full(len(cells), np.nan)
    by_mark = {mark: parts[0] for mark, parts in _readings([cells], None).items()}
    first, *others = by_mark.values() or [None]
    example = next((cell for cell in cells if "," in cell), None)
    if first is None or (others and example):
        raise InputError(
            f"{example!r} could have a decimal mark or a thousands separator, and stands among "
            "flags or labels. Write the numbers with decimal points alone.",
            kind="reading",
        )
    return first


def _suits(cells: list[str], mark: str) -> bool:
    return all(_number(cell, mark) is not None for cell in cells)


def typed_columns(
    columns: dict[str, list[Piece]], notation: Notation, notes: list[Diagnosis]
) -> pd.DataFrame:
    """Make each column numeric if it can be, and else categorical. The pieces are used up."""
    mark = notation.mark
    parsed = [name for name, pieces in columns.items() if any(map(is_parsed, pieces))]
    readings = {name: _readings(pieces, mark) for name, pieces in columns.items()}
    if wrong := [name for name in parsed if (mark or ".") not in readings[name]]:
        raise WrongGuess(wrong)
    if mark is None:
        proven = {next(iter(by_mark)) for by_mark in readings.values() if len(by_mark) == 1}
        numeric = (pieces for name, pieces in columns.items() if readings[name])
        if parsed and ("," in proven or any(map(_has_comma, numeric))):
            raise WrongGuess(parsed)  # the proof of the mark may lie in them
        mark = proven.pop() if len(proven) == 1 else None

    table: dict[str, Piece] = {}
    for name, pieces in columns.items():
        by_mark = {m: np.concatenate(parts, dtype=float) for m, parts in readings.pop(name).items()}
        if by_mark:
            table[name] = _choose(name, pieces, by_mark, mark, notation.delimiter, notes)
            blanks = {cell.strip() for cell in _distinct_text(pieces) if is_blank(cell)}
        else:
            table[name], blanks = _labels(name, _as_text(pieces), notes)
        notes += _blank_notes(name, blanks)
        pieces.clear()
    return pd.DataFrame(table, copy=False)


def _blank_notes(name: str, blanks: set[str]) -> list[Diagnosis]:
    notes = []
    if spelled := sorted(blanks - {"", UNCOMPUTED}):
        message = say("Read {} in {series} as missing.", listed(spelled))
        notes.append(note("missing values", message, [name]))
    if UNCOMPUTED in blanks:
        finding = (
            f"Some cells of {name!r} are formulas with no stored values, and count as missing."
        )
        advice = "Open the workbook in a spreadsheet program, and save it."
        notes.append(warning("missing values", finding, [name], advice=advice))
    return notes


def _distinct_text(pieces: list[Piece]) -> set[str]:
    return {cell for piece in pieces if not is_parsed(piece) for cell in piece.tolist()}


def _has_comma(pieces: list[Piece]) -> bool:
    return any("," in cell for cell in _distinct_text(pieces))


def _as_text(pieces: list[Piece]) -> pd.Series:
    return pd.concat([pd.Series(piece, dtype=str) for piece in pieces], ignore_index=True)


def _number(cell: str, mark: str) -> float | None:
    if PLAIN_NUMBER[mark].fullmatch(cell):
        return float(cell.replace(",", "."))
    if is_blank(cell):
        return np.nan
    cell = bare(cell.strip())
    return float(cell.translate(_TO_PLAIN[mark])) if NUMBER[mark].fullmatch(cell) else None


def _numbers(pieces: list[Piece], mark: str) -> list[np.ndarray] | None:
    parts = []
    for piece in pieces:
        if is_parsed(piece):
            parts.append(np.asarray(piece))
            continue
        codes, distinct = pd.factorize(piece)
        values = []
        for cell in distinct.tolist():
            if (value := _number(cell, mark)) is None:
                return None
            values.append(value)
        parts.append(np.array(values)[codes])
    return None if all(np.isnan(part).all() for part in parts) else parts


def _readings(pieces: list[Piece], mark: str | None) -> dict[str, list[np.ndarray]]:
    """A column's values under the known mark if that suits it, and else under each that does."""
    marks = ",." if mark == "," else ".,"
    if any(map(is_parsed, pieces)):
        marks = marks[0]  # the one that they were parsed with
    readings = {}
    for candidate in marks:
        if (parts := _numbers(pieces, candidate)) is not None:
            readings[candidate] = parts
            if mark:
                break
    return readings


def _choose(
    name: str,
    pieces: list[Piece],
    by_mark: dict[str, np.ndarray],
    mark: str | None,
    delimiter: str,
    notes: list[Diagnosis],
) -> np.ndarray:
    """Settle whether 1,234 or 1.234 is a thousand: by the file's other numbers, else its delimiter."""
    first = next(iter(by_mark.values()))
    if len(by_mark) == 1:
        return first
    differ = np.flatnonzero(np.nan_to_num(first) != np.nan_to_num(by_mark[","]))
    if not len(differ):
        return first
    if mark:
        return by_mark[mark]
    example = _as_text(pieces).iloc[differ[0]].strip()
    if "." in example and delimiter != ";":
        return by_mark["."]
    if "," in example and delimiter == ",":
        finding = f"Read {example!r} in {name!r} as thousands."
        advice = say("If it is a fraction, set {decimal} to ','.")
        notes.append(warning("reading", finding, [name], advice=advice))
        return by_mark["."]
    raise InputError(
        f"{example!r} in column {name!r} could have a decimal mark or a thousands separator.",
        advice=say("Set {decimal} to '.' or ','."),
        kind="reading",
        series=[name],
    )


def _labels(name: str, cells: pd.Series, notes: list[Diagnosis]) -> tuple[pd.Series, set[str]]:
    """A column of time stamps or categories, and how it wrote "missing"."""
    sample = cells[:: len(cells) // 100 + 1].tolist()
    stamps = [cell.strip() for cell in sample if not is_blank(cell)]
    if not stamps or not all(is_stamp(cell) and cell == _tidy(cell) for cell in stamps):
        return _categories(name, cells, notes)
    # Stamps are too many to be looked at one by one.
    cells = cells.str.strip()
    short = cells[cells.str.len() <= _LONGEST_BLANK]
    blanks = short[short.str.lower().isin(MISSING)]
    return cells.mask(cells.index.isin(blanks.index)) if len(blanks) else cells, set(blanks)


def _tidy(label: str) -> str:
    return " ".join(unicodedata.normalize("NFC", label).split())


def _categories(name: str, cells: pd.Series, notes: list[Diagnosis]) -> tuple[pd.Series, set[str]]:
    codes, uniques = pd.factorize(cells)
    distinct = [cell.strip() for cell in uniques.tolist()]
    # A stray word among measurements is reported by the model; their other blanks must not be.
    sample = distinct[:100]
    measured = len(distinct) > 12 and sum(map(is_number, sample)) > len(sample) / 2
    absent = NO_NUMBER if measured else MISSING
    labels = [None if c.lower() in absent else _tidy(c) for c in distinct]
    known = {label for label in labels if label is not None}
    folded = {unicodedata.normalize("NFKC", label).lower().rstrip(".") for label in known}
    values: list[object] = list(labels)
    if {label.lower() for label in known} <= {"true", "false"}:
        values = [label and label.lower() == "true" for label in labels]
    elif len(folded) < len(known):
        finding = say(
            "Some categories of {series} differ only in case, width or a full stop, and count as "
            "different."
        )
        notes.append(warning("reading", finding, [name]))
    blanks = {cell for cell, label in zip(distinct, labels, strict=True) if label is None}
    return pd.Series(np.array(values, dtype=object)).take(codes).reset_index(drop=True), blanks
