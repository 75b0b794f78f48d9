"""From rows of cells to a table: find the header, and set aside what is not data."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from cvxgranger._checks import listed
from cvxgranger._diagnosis import Diagnosis, note, warning
from cvxgranger._errors import InputError
from cvxgranger.data.reading import limits
from cvxgranger.data.reading.layout.cells import typed_columns
from cvxgranger.data.reading.layout.header import clean_names, find_header
from cvxgranger.data.reading.names import INDEX, distinct_names
from cvxgranger.data.reading.rows import HEAD, Cells, DecimalMark, Row
from cvxgranger.data.reading.spelling import is_number
from cvxgranger.data.recording import Recording, diagnosed

_TEXT = np.dtypes.StringDType()
_SUMMARY = {"total", "totals", "sum", "mean", "average", "grand total", "summe", "gesamt"}


def table_of(source: Cells, decimal: DecimalMark | None) -> Recording:
    notes = list(source.diagnoses)
    empty: list[int] = []
    filled = _without_empty(source.rows, empty)
    head = [(number, [cell.strip() for cell in cells]) for number, cells in islice(filled, HEAD)]
    width = _width(head)
    header, first = find_header([cells for _, cells in head], width)
    if above := [number for k, (number, _) in enumerate(head[:first]) if k != header]:
        notes.append(_skipped(above, "a title, comments or units"))
    if header is None:
        message = "There is no header, so the columns are named x0, x1 and so on."
        notes.append(note("reading", message))
        names = [""] * width
    else:
        names = _names(head[header], head[first:], width)

    body = _body(chain(head[first:], filled), names, notes)
    if not len(body):
        raise InputError("It has a header, but no rows under it.")
    if inside := [number for number in empty if number > head[first][0]]:
        message = (
            f"Skipped the empty {_lines(inside)}. If a sample is missing there, write NA in it."
        )
        notes.append(warning("missing values", message))
    columns = _named_columns(body, names, header is None, notes)
    table = typed_columns(columns, decimal, source.delimiter, notes)
    return diagnosed(Recording(table), notes)


def _width(head: list[Row]) -> int:
    """The commonest number of cells in a row."""
    if not head:
        raise InputError(
            "It is empty. A table needs a column for each series, and a row for each time."
        )
    widths = Counter(len(cells) for _, cells in head)
    width = max(widths, key=lambda size: (widths[size], size))
    limits.check_size(width, limits.COLUMNS, "columns")
    return width


def _names(header: Row, below: list[Row], width: int) -> list[str]:
    names = clean_names(header[1], width)
    if len(names) == width - 1 and any(cells[-1] for _, cells in below):
        names.insert(0, "")  # R writes no name for its row names
    return names + [""] * (width - len(names))


def _lines(numbers: list[int]) -> str:
    noun = "lines" if len(numbers) > 1 else "line"
    return f"{noun} {listed(numbers)}"


def _skipped(numbers: list[int], what: str) -> Diagnosis:
    return note("reading", f"Skipped {_lines(numbers)}: {what}.")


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


def _body(rows: Iterator[Row], names: list[str], notes: list[Diagnosis]) -> np.ndarray:
    """The cells as (row, column), less comments and any footer."""
    width = len(names)
    named = max((k + 1 for k, name in enumerate(names) if name), default=width)
    chunks: list[np.ndarray] = []  # packed as they fill, since lists of strings take far more room
    chunk: list[list[str]] = []
    aside: list[int] = []
    doubtful: list[Row] = []
    for number, cells in rows:
        if _is_comment_or_header(cells, names):
            aside.append(number)
            continue
        if len(cells) != width and len(cells) >= named and not "".join(cells[width:]).strip():
            cells = (cells + [""] * width)[:width]  # only trailing delimiters differ
        if len(cells) != width or _reads_like_footer(cells):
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
        notes.append(_skipped(aside, "comments, or the header again"))
    if footer := [row[0] for row in doubtful if row not in late]:
        notes.append(_skipped(footer, "a footer or a total"))
    if not late:
        return body
    return np.concatenate([body, _as_text([_of_width(row, width) for row in late], width)])


def _is_comment_or_header(cells: list[str], names: list[str]) -> bool:
    lead = cells[0].strip()
    if lead.startswith("# ") or (lead.startswith("#") and len(cells) != len(names)):
        return True
    return len(names) > 1 and lead == names[0] and [cell.strip() for cell in cells] == names


def _reads_like_footer(cells: list[str]) -> bool:
    lead = cells[0].strip()
    sentence = lead[:1].isalpha() and " " in lead and not "".join(cells[1:]).strip()
    return len(cells) > 1 and (sentence or lead.lower() in _SUMMARY)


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
    body: np.ndarray, names: list[str], made_up: bool, notes: list[Diagnosis]
) -> dict[str, np.ndarray]:
    filled = [k for k in range(len(names)) if (body[:, k] != "").any()]
    if unused := [names[k] or k + 1 for k in range(len(names)) if k not in filled]:
        message = f"Left out the empty columns {listed(unused, 99)}."
        notes.append(note("reading", message, [name for name in unused if isinstance(name, str)]))
    kept = []
    for place, k in enumerate(filled):
        stand_in = f"x{place}" if made_up or place > 0 else INDEX
        kept.append(names[k] or stand_in)
    return dict(zip(distinct_names(kept, notes), (body[:, k].copy() for k in filled), strict=True))
