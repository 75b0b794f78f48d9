"""Many lines at once, through pandas' compiled parser, if it splits them just as `csv` would."""

import io
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from cvxgranger.reading.formats.lines import Lines, padding, rows_of
from cvxgranger.reading.rows import Piece


class TextBlocks(Lines):
    """The `Blocks` of a delimited text."""

    def __init__(self, chunks: Iterator[str], delimiter: str) -> None:
        super().__init__(chunks)
        self._delimiter = delimiter

    def parse(
        self, block: str, width: int, mark: str, blanks: Mapping[int, Collection[str]]
    ) -> list[Piece] | None:
        return _columns(block, self._delimiter, width, mark, blanks)

    def split(self, lines: Iterable[str]) -> Iterator[list[str]]:
        ended = Lines(line + "\n" for line in lines)
        return (cells for _, cells in rows_of(ended, self._delimiter))


def _columns(
    block: str, delimiter: str, width: int, mark: str, blanks: Mapping[int, Collection[str]]
) -> list[Piece] | None:
    if delimiter == "\0":
        delimiter = "\x01"  # pandas needs one; a line that holds it is then too wide
    if not delimiter.isascii():
        return None
    is_quoted = '"' in block
    if is_quoted and delimiter != " " and '" ' in block and padding(delimiter).search(block):
        return None
    # A first row of our own sets the width, and keeps text as text more quickly than a dtype does.
    model = delimiter.join("0" if k in blanks else "x" for k in range(width))
    content = f"{model}\n".encode() + block.encode()
    lines = _count("\n", content)
    # pandas refuses a long row, but fills a short one in silence. The delimiters' count gives that
    # away, or if not all of them delimit, one more cell at the end of each line.
    is_simple = not is_quoted and delimiter != " "
    if is_simple and _count(delimiter, content) != lines * (width - 1):
        return None
    if not is_simple:
        content = content.replace(b"\n", f"{delimiter}0\n".encode())
        if not _quotes_enclose_cells(content, delimiter):
            return None
    try:
        table = _parse(
            content, delimiter, decimal=mark, na_values={k: [*blanks[k]] for k in blanks}
        )
    except (ValueError, OverflowError):
        return None
    if len(table) != lines or not (is_simple or table[width].dtype.kind == "i"):
        return None
    columns = dict(table.items())
    if wordy := [k for k in blanks if columns[k].dtype.kind not in "if"]:
        columns.update(_parse(content, delimiter, usecols=wordy, dtype=str).items())
    return [
        columns[k].to_numpy()[1:] if columns[k].dtype.kind in "if" else columns[k].iloc[1:]
        for k in range(width)
    ]


def _count(character: str, content: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(content, dtype=np.uint8) == ord(character)))


def _parse(content: bytes, delimiter: str, **options: Any) -> pd.DataFrame:
    return pd.read_csv(
        io.BytesIO(content),
        sep=r"\s+" if delimiter == " " else delimiter,
        header=None,
        engine="c",
        low_memory=False,
        skipinitialspace=True,
        skip_blank_lines=False,
        keep_default_na=False,
        **_exact_floats(),
        **options,
    )


@cache
def _exact_floats() -> dict[str, Any]:
    """Older pandas counts leading zeros among its 17 digits, unless it is told to be exact."""
    small = "0.00000000000000000001234"
    exact = pd.read_csv(io.StringIO(f"x\n{small}"))["x"][0] == float(small)
    return {} if exact else {"float_precision": "round_trip"}


def _quotes_enclose_cells(content: bytes, delimiter: str) -> bool:
    """Whether each quote opens a cell, closes one or is doubled. On others, parsers disagree."""
    codes = np.frombuffer(content, dtype=np.uint8)
    quotes = np.flatnonzero(codes == ord('"'))
    is_border = np.zeros(256, dtype=bool)
    is_border[list(f'{delimiter}\n"'.encode())] = True
    opening, closing = quotes[0::2], quotes[1::2]
    if len(opening) != len(closing) or not is_border[codes[closing + 1]].all():
        return False
    before = opening - 1
    if delimiter != " ":
        before -= codes[before] == ord(" ")
        if ((codes[before] == ord('"')) & (before < opening - 1)).any():
            return False
    return bool(is_border[codes[before]].all())
