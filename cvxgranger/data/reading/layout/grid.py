"""From rows of cells to a table: find the header, and set aside what is not data."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from cvxgranger._checks import listed
from cvxgranger._errors import InputError
from cvxgranger.data.reading import limits
from cvxgranger.data.reading.layout.cells import is_number, typed_columns
from cvxgranger.data.reading.layout.header import clean_names, find_header
from cvxgranger.data.recording import Recording

Row = tuple[int, list[str]]  # a line's number, and its cells

HEAD = 300  # the lines from which the layout is worked out
INDEX = "(index)"  # the name given to a first column that has none
_TEXT = np.dtypes.StringDType()
_SUMMARY = {"total", "totals", "sum", "mean", "average", "grand total", "summe", "gesamt"}


def table_of(
    rows: Iterable[Row], decimal: str | None, delimiter: str, notes: list[str]
) -> Recording:
    empty: list[int] = []
    filled = _without_empty(rows, empty)
    head = [(number, [cell.strip() for cell in cells]) for number, cells in islice(filled, HEAD)]
    if not head:
        raise InputError(
            "It is empty. A table needs a column for each series, and a row for each time."
        )
    widths = Counter(len(cells) for _, cells in head)
    width = max(widths, key=lambda size: (widths[size], size))
    limits.check_size(width, limits.COLUMNS, "columns")
    header, first = find_header([cells for _, cells in head], width)
    if above := [number for k, (number, _) in enumerate(head[:first]) if k != header]:
        notes.append(f"Skipped {_lines(above)}: a title, comments or units.")
    if header is None:
        notes.append("There is no header, so the columns are named x0, x1 and so on.")
    names = [""] * width if header is None else clean_names(head[header][1], width)
    if len(names) == width - 1 and any(cells[-1] for _, cells in head[first:]):
        names.insert(0, "")  # R writes no name for its row names
    names += [""] * (width - len(names))

    body = _body(chain(head[first:], filled), names, notes)
    if not len(body):
        raise InputError("It has a header, but no rows under it.")
    if inside := [number for number in empty if number > head[first][0]]:
        notes.append(
            f"Skipped the empty {_lines(inside)}. If a sample is missing there, write NA in it."
        )
    columns = _named_columns(body, names, header is None, notes)
    table, more = typed_columns(columns, decimal, delimiter)
    return Recording(table, notes=(*notes, *more))


def _lines(numbers: list[int]) -> str:
    return f"line{'s' * (len(numbers) > 1)} {listed(numbers)}"


def _without_empty(rows: Iterable[Row], empty: list[int]) -> Iterator[Row]:
    """Collects the empty lines that have more rows after them. A lone "" is a missing value."""
    waiting: list[tuple[int, bool]] = []
    for number, cells in rows:
        if "".join(cells).strip():
            for blank, was_quoted in waiting:
                if was_quoted and len(cells) == 1:
                    yield blank, ["NA"]
                else:
                    empty.append(blank)
            waiting = []
            yield number, cells
        else:
            waiting.append((number, len(cells) == 1))


def _as_text(rows: list[list[str]], width: int) -> np.ndarray:
    return np.strings.strip(np.array(rows, dtype=_TEXT).reshape(-1, width))


def _body(rows: Iterator[Row], names: list[str], notes: list[str]) -> np.ndarray:
    """The cells as (row, column), less comments and any footer."""
    width, named = (
        len(names),
        max((k + 1 for k, name in enumerate(names) if name), default=len(names)),
    )
    chunks, chunk, aside, doubtful = [], list[list[str]](), list[int](), list[Row]()
    for number, cells in rows:
        lead = cells[0].strip()
        comment = lead.startswith("# ") or (lead.startswith("#") and len(cells) != width)
        if comment or (
            width > 1 and lead == names[0] and [cell.strip() for cell in cells] == names
        ):
            aside.append(number)
            continue
        if len(cells) != width and len(cells) >= named and not "".join(cells[width:]).strip():
            cells = (cells + [""] * width)[:width]  # only trailing delimiters differ
        sentence = lead[:1].isalpha() and " " in lead and not "".join(cells[1:]).strip()
        if len(cells) != width or (width > 1 and (sentence or lead.lower() in _SUMMARY)):
            doubtful.append((number, cells))  # a footer, if no data follow it
            continue
        chunk += [*(_of_width(row, width) for row in doubtful), cells]
        doubtful = []
        if len(chunk) * width > 10**6:
            chunks.append(_as_text(chunk, width))
            chunk = []
    body = np.concatenate([*chunks, _as_text(chunk, width)])

    late = [row for row in doubtful if _starts_like_data(row[1][0].strip(), body)]
    if aside:
        notes.append(f"Skipped {_lines(aside)}: comments, or the header again.")
    if footer := [row[0] for row in doubtful if row not in late]:
        notes.append(f"Skipped {_lines(footer)}: a footer or a total.")
    return (
        np.concatenate([body, _as_text([_of_width(row, width) for row in late], width)])
        if late
        else body
    )


def _starts_like_data(lead: str, body: np.ndarray) -> bool:
    """Such a last row is no footer: it is data, or it was cut short."""
    return (
        lead in "+-"
        or lead[0].isdigit()
        or is_number(lead)
        or bool(np.strings.startswith(body[:, 0], lead).any())
    )


def _of_width(row: Row, width: int) -> list[str]:
    number, cells = row
    if len(cells) != width:
        raise InputError(
            f"Line {number} has {len(cells)} fields, where the table has {width}. The file is "
            "truncated, or a field holds an unquoted delimiter. Correct or remove that line."
        )
    return cells


def _named_columns(
    body: np.ndarray, names: list[str], made_up: bool, notes: list[str]
) -> dict[str, np.ndarray]:
    filled = [k for k in range(len(names)) if (body[:, k] != "").any()]
    if unused := [names[k] or k + 1 for k in range(len(names)) if k not in filled]:
        notes.append(f"Left out the empty columns {listed(unused, 99)}.")
    kept = [
        f"x{j}" if made_up else names[k] or (f"x{j}" if j else INDEX) for j, k in enumerate(filled)
    ]
    return dict(zip(distinct_names(kept, notes), (body[:, k].copy() for k in filled), strict=True))


def distinct_names(names: list[str], notes: list[str]) -> list[str]:
    """Number the repeats of a name: a, a.2, a.3."""
    result, taken = dict[str, None](), set(names)
    for name in names:
        new, number = name, 1
        while new in result or (number > 1 and new in taken):
            number += 1
            new = f"{name}.{number}"
        if new != name:
            notes.append(f"The name {name!r} is repeated, so one column is called {new!r}.")
        result[new] = None
    return list(result)
