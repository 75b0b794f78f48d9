"""The cells of one sheet of an xlsx workbook, through openpyxl."""

import re
import zipfile
from collections import Counter
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any, BinaryIO

from cvxgranger._base.checks import position
from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.wording import listed, say
from cvxgranger.reading import limits
from cvxgranger.reading.cells import HEAD, UNCOMPUTED, Cursor, Sheet, is_number, is_stamp
from cvxgranger.reading.limits import as_damaged

_Values = list[list[Any]]
_COVER = re.compile(
    r"read ?me|cover|about|info\w*|notes?|(table of )?contents|meta ?data.*|code ?book|legend"
    r"|descriptions?|definitions?|documentation|summary|structure|inhalt",
    re.IGNORECASE,
)


def read_workbook(path: Path, sheet: str | None) -> Sheet:
    notes: list[Diagnosis] = []
    with (
        as_damaged("xlsx"),
        path.open("rb") as file,
    ):  # given a name, openpyxl would go by its suffix
        limits.check_unpacked_size(path, limits.WORKBOOK_BYTES)
        book = _book(file, data_only=True)
        name = _chosen_sheet(book, sheet, notes)
        rows = [list(row) for row in book[name].iter_rows(values_only=True)]
        width = max(map(len, rows), default=0)
        limits.check_size(width * len(rows), limits.CELLS / 10, "cells")
        for row in rows:
            row += [None] * (width - len(row))
        tags = _tags(file)
        if b"f" in tags:
            _mark_uncomputed(rows, book[name], _book(file, data_only=False)[name])
        if b"mergeCell" in tags:
            notes += _fill_merged(rows, file, name)

    def start() -> Cursor:
        return Cursor(enumerate(([*map(_as_text, row)] for row in rows), 1))

    return Sheet(start, "\t", notes)


def _book(file: BinaryIO, data_only: bool) -> Any:
    import openpyxl

    book = openpyxl.load_workbook(file, read_only=True, data_only=data_only)
    for page in book.worksheets:
        page.reset_dimensions()  # some writers state them wrongly
    return book


def _chosen_sheet(book: Any, sheet: str | None, notes: list[Diagnosis]) -> str:
    names = [page.title for page in book.worksheets]
    if sheet is not None:
        return names[position("sheet", sheet, names)]
    heads = {
        name: [row for row in islice(book[name].values, HEAD) if any(v is not None for v in row)]
        for name in names
    }

    def suitability(name: str) -> tuple[bool, ...]:
        """A short or wordy sheet is likely a cover, and a hidden one a workshop."""
        head = heads[name]
        is_long = len(head) > 10 or (len(head) > 2 and len(head[-1]) > 10)
        is_visible = book[name].sheet_state == "visible"
        return is_long, _holds_data(head), is_visible, not _COVER.fullmatch(name.strip())

    name = max(names, key=suitability)
    if others := [other for other in names if other != name and heads[other]]:
        finding = f"Read the sheet {name!r}, and not {listed(others)}."
        notes.append(note("reading", finding, advice=say("Set {sheet} for another.")))
    return name


def _holds_data(rows: list[tuple[Any, ...]]) -> bool:
    """Whether most cells are numbers, times, or labels that recur in their column."""
    data = prose = 0
    for column in islice(zip_longest(*rows), 50):
        for cell, count in Counter(map(_as_text, column)).items():
            if is_number(cell) or is_stamp(cell) or (cell and count > 1):
                data += count
            elif cell:
                prose += count
    return data > 1.5 * prose


def _tags(file: BinaryIO) -> set[bytes]:
    """Whether any sheet has formulas (f) or merged cells. Each costs another pass."""
    found: set[bytes] = set()
    archive = zipfile.ZipFile(file)
    for member in archive.namelist():
        if "worksheets/" in member and member.endswith(".xml"):
            with archive.open(member) as part:
                text = b""
                while chunk := part.read(2**20):
                    text = text[-20:] + chunk
                    found.update(re.findall(rb"[<:](f|mergeCell)[ >]", text))
    return found


def _mark_uncomputed(rows: _Values, stored: Any, written: Any) -> None:
    """A library that writes a formula stores no value for it, or 0 for each."""
    formulas = {
        (cell.row - 1, cell.column - 1): value
        for cells, values in zip(written.iter_rows(), stored.iter_rows(), strict=True)
        for cell, value in zip(cells, values, strict=True)
        if cell.data_type == "f"
    }
    all_zero = len(formulas) > 10 and all(cell.value == 0 for cell in formulas.values())
    for (row, column), cell in formulas.items():
        if all_zero or (cell.value is None and cell.data_type == "n"):
            rows[row][column] = UNCOMPUTED


def _fill_merged(rows: _Values, file: BinaryIO, name: str) -> list[Diagnosis]:
    """A cell merged down several rows belongs to each. One merged sideways is a heading."""
    import openpyxl

    areas = openpyxl.load_workbook(file, data_only=True)[name].merged_cells.ranges
    filled = []
    for area in sorted(areas, key=lambda area: area.bounds):
        column, covered = area.min_col - 1, rows[area.min_row - 1 : area.max_row]
        if area.min_col == area.max_col and len(covered) > 1 and column < len(covered[0]):
            filled.append(area.coord)
            for row in covered:
                row[column] = covered[0][column]
    message = f"The merged cells {listed(filled, 4)} count in each of their rows."
    return [note("reading", message)] if filled else []


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.17e}"  # the exponent keeps a true number from being read as thousands
    return "" if value is None else str(value)
