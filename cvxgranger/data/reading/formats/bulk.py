"""Many lines at once, through pandas' compiled parser, if it splits them just as `csv` would."""

import io
from collections.abc import Collection, Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from cvxgranger.data.reading.formats.text import padding

Piece = np.ndarray | pd.Series  # of one column: numbers, or its cells as text


def parse_block(
    block: str, delimiter: str, width: int, mark: str, blanks: Mapping[int, Collection[str]]
) -> list[Piece] | None:
    """The columns of these lines, or None unless each line is one record of `width` cells.

    A column in `blanks` comes as numbers if it holds only plain ones and the blanks listed for it.
    """
    if delimiter == "\0":
        delimiter = "\x01"  # pandas needs one; a line that holds it is then too wide
    if not delimiter.isascii() or block.startswith("\ufeff"):
        return None
    if '" ' in block and delimiter != " " and padding(delimiter).search(block):
        return None
    # pandas fills a short row in silence. One more cell at the end of each line gives it away.
    content = block.encode().replace(b"\n", f"{delimiter}0\n".encode())
    lines = (len(content) - len(block if block.isascii() else block.encode())) // 2
    if '"' in block and not _quotes_enclose_cells(content, delimiter):
        return None
    try:
        table = _parse(
            content,
            delimiter,
            decimal=mark,
            dtype={k: str for k in range(width) if k not in blanks},
            na_values={k: list(spellings) for k, spellings in blanks.items()},
        )
    except (ValueError, OverflowError):
        return None
    if table.shape != (lines, width + 1) or table[width].dtype.kind != "i":
        return None
    columns = [column for _, column in table.items()][:width]
    pieces: list[Piece] = list(columns)
    wordy = [k for k in blanks if columns[k].dtype.kind not in "if"]
    for k in blanks.keys() - wordy:
        pieces[k] = columns[k].to_numpy()
    if wordy:
        text = _parse(content, delimiter, usecols=wordy, dtype=str)
        for k in wordy:
            pieces[k] = text[k]
    return pieces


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
    before = opening - 1  # -1 is the block's last newline
    if delimiter != " ":
        before -= codes[before] == ord(" ")
        if ((codes[before] == ord('"')) & (before < opening - 1)).any():
            return False
    return bool(is_border[codes[before]].all())
