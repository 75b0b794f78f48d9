"""The quick way through a text: whole blocks of lines, where every row is seen to be plain.

A block that holds anything else is halved, and a small one is left to the careful way, row by row.
So the two ways give one answer, and an odd row costs only the time of its neighbours.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd

from cvxgranger._base.types import Bools
from cvxgranger.reading.cells import Blocks, Piece, is_blank
from cvxgranger.reading.layout.body import FOOT, Body
from cvxgranger.reading.layout.dtypes import is_parsed
from cvxgranger.reading.layout.kinds import STARTS_AS_DATE, Judge, Kind

SMALLEST = 2**15  # characters in a block
LARGEST = 2**22


class Bulk:
    """`numeric` are the columns guessed to hold plain numbers with the decimal `mark`."""

    def __init__(self, lines: Blocks, judge: Judge, mark: str, numeric: Collection[int]) -> None:
        self._lines, self._judge, self._mark = lines, judge, mark
        # A blank is left to the parser only once its column has shown it, so that it gets its note.
        self._blanks = {k: {""} for k in numeric}
        self._learned = 0  # pieces
        self._scale = min(1 + judge.profile.width // 200, 8)  # each column has a cost per block

    def take(self, body: Body) -> int:
        """Add blocks to the body while they are plain. Return the line up to which to go by rows."""
        size, grows = SMALLEST * self._scale, True
        while True:
            block = self._lines.peek(size)
            # The last lines may be the table's foot, so they are checked, but left for later.
            end = len(block.rsplit("\n", FOOT + 1)[0]) + 1
            if pieces := self._plain_pieces(block, body):
                body.pack()
                body.extend([_without_foot(piece) for piece in pieces])
                self._lines.skip(end, len(pieces[0]) - FOOT)
                size = min(4 * size, LARGEST * self._scale) if grows else size
            elif len(block) > 2 * SMALLEST * self._scale and block.count("\n") > 4 * FOOT:
                size, grows = min(size, len(block)) // 4, False
            elif grows and len(block) >= size and block.count("\n") <= 2 * FOOT:
                size *= 2  # the lines are long
            else:
                return self._lines.number + max(block.count("\n"), FOOT)

    def _plain_pieces(self, block: str, body: Body) -> list[Piece] | None:
        if len(block.split("\n", 2 * FOOT + 1)) <= 2 * FOOT + 1:
            return None
        self._learn_blanks(body)
        width = self._judge.profile.width
        pieces = self._lines.parse(block, width, self._mark, self._blanks)
        if pieces is None:
            return None
        if len(suspects := np.flatnonzero(~self._evidently_plain(pieces))):
            lines = block.split("\n")
            rows = self._lines.split({lines[k] for k in suspects})
            if any(self._judge.kind(cells) is not Kind.PLAIN for cells in rows):
                return None
        return pieces

    def _learn_blanks(self, body: Body) -> None:
        for k, blanks in self._blanks.items():
            for piece in body.columns[k][self._learned :]:
                if not is_parsed(piece):
                    blanks.update(filter(is_blank, piece.tolist()))
        self._learned = len(body.columns[0])

    def _evidently_plain(self, pieces: list[Piece]) -> Bools:
        """Rows that the judge would find plain. It must be asked about the others."""
        judge, profile = self._judge, self._judge.profile
        lead = pieces[profile.lead]
        if isinstance(lead, np.ndarray):
            plain = ~np.isnan(lead)
            # A blank leads no comment and no total, but may lead the header again.
            harmless = np.full(len(lead), not judge.has_blank_header)
        else:
            plain = ((lead >= "0") & (lead < ":")).to_numpy(dtype=bool, copy=True)  # a digit first
            if profile.lead in profile.keys and not plain.all():
                plain |= lead.str.match(STARTS_AS_DATE).to_numpy(dtype=bool)
            codes, distinct = pd.factorize(lead[~plain])
            cells = [cell.strip() for cell in distinct.tolist()]
            harmless = plain.copy()
            harmless[~plain] = ~np.array([*map(judge.warns, cells)], dtype=bool)[codes]
            plain[~plain] = np.array([*map(judge.vouches, cells)], dtype=bool)[codes]
        if plain.all():
            return plain
        if not profile.measured:
            filled = sum(
                np.asarray(p.str.strip() != "") for p in pieces if isinstance(p, pd.Series)
            )
            return plain | (harmless & (filled > 1))
        for k in profile.measured:
            if isinstance(values := pieces[k], np.ndarray):
                plain |= harmless & ~np.isnan(values)
        return plain


def _without_foot(piece: Piece) -> Piece:
    return piece[:-FOOT] if isinstance(piece, np.ndarray) else piece.iloc[:-FOOT]
