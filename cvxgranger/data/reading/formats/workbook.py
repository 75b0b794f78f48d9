"""The cells of one sheet of an xlsx workbook, through openpyxl."""

from pathlib import Path
from typing import Any

from cvxgranger._checks import listed, position
from cvxgranger._diagnosis import note
from cvxgranger.data.reading import limits
from cvxgranger.data.reading.formats.damage import as_damaged
from cvxgranger.data.reading.rows import Cells

_Sheet = list[tuple[Any, ...]]


def read_workbook(path: Path, sheet: str | None) -> Cells:
    with as_damaged("xlsx"):
        limits.check_unpacked_size(path, limits.WORKBOOK_BYTES)
        sheets, visible = _sheets(path, sheet)
        # A short sheet is likely a cover, and a hidden one a workshop.
        name = max(sheets, key=lambda name: (len(sheets[name]) > 10, name in visible))
    notes = []
    if others := [other for other in sheets if other != name and sheets[other]]:
        message = f"Read the sheet {name!r}, and not {listed(others)}. Set sheet for another."
        notes.append(note("reading", message))
    rows = sheets[name]
    width = max(map(len, rows), default=0)
    limits.check_size(width * len(rows), limits.CELLS / 10, "cells")
    padded = ([*map(_as_text, row)] + [""] * (width - len(row)) for row in rows)
    return Cells(enumerate(padded, 1), "\t", notes)


def _sheets(path: Path, sheet: str | None) -> tuple[dict[str, _Sheet], set[str]]:
    """The sheet asked for or else all, and the names of those that are visible."""
    import openpyxl

    with path.open("rb") as file:  # given a name, openpyxl would go by its suffix
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        names = [page.title for page in book.worksheets]
        for page in book.worksheets:
            page.reset_dimensions()  # some writers state them wrongly
        chosen = names if sheet is None else [names[position("sheet", sheet, names)]]
        sheets = {name: list(book[name].iter_rows(values_only=True)) for name in chosen}
    return sheets, {name for name in chosen if book[name].sheet_state == "visible"}


def _as_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.17e}"  # the exponent keeps a true number from being read as thousands
    return "" if value is None else str(value)
