"""What a format of cells hands to the layout."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from cvxgranger._diagnosis import Diagnosis

Row = tuple[int, list[str]]  # a line's number, and its cells
DecimalMark = Literal[".", ","]

HEAD = 300  # the lines from which the delimiter and the layout are worked out


class Cells(NamedTuple):
    rows: Iterable[Row]  # to be gone through once
    delimiter: str  # a hint at the decimal mark
    diagnoses: list[Diagnosis]
