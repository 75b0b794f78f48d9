"""A recording's real values, checked and measured without copying them."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from cvxgranger._base.checks import named
from cvxgranger._base.diagnosis import warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Floats, Ints
from cvxgranger._base.wording import Words, say
from cvxgranger.data.recording import Recording
from cvxgranger.data.refusals import refusal
from cvxgranger.data.runs import Gaps, find_gaps, place_of

BLOCK_ENTRIES = 2**20
_FOR_TEXT = "Correct it or leave the series out; categories need an MTD or mLTD model."


def blocks(rows: int, width: int) -> Iterator[slice]:
    """Cut rows into blocks that are small in memory, yet tall enough for efficient algebra."""
    height = max(BLOCK_ENTRIES // max(width, 1), 4 * min(width, 2048))
    return (slice(start, start + height) for start in range(0, rows, height))


def real_values(recording: Recording, for_text: Words = _FOR_TEXT) -> tuple[Floats, Gaps]:
    """The values [row, series], each finite or NaN, and where the missing ones cut them.

    `for_text` is the advice on a cell that is no number.
    """
    values = _numbers(recording, for_text)
    complete = np.ones(len(values), dtype=bool)
    missing = np.zeros(values.shape[1], dtype=int)
    for block in blocks(*values.shape):
        finite = np.isfinite(values[block])
        if not finite.all():
            _refuse_infinity(recording, values, block)
            complete[block] = finite.all(axis=1)
            missing += np.count_nonzero(~finite, axis=0)
    return values, find_gaps(recording, complete, missing)


def moments(values: Floats, runs: Ints, names: Sequence[str]) -> tuple[Floats, Floats]:
    """Each series' mean and standard deviation over the runs."""
    marks = np.zeros(len(values) + 1, dtype=np.int8)
    marks[runs[:, 0]] += 1
    marks[runs[:, 1]] -= 1
    complete = np.cumsum(marks[:-1], dtype=np.int8) > 0

    def kept() -> Iterator[Floats]:
        for block in blocks(*values.shape):
            part = values[block] if complete[block].all() else values[block][complete[block]]
            yield np.ascontiguousarray(part.T, dtype=float)

    count = np.count_nonzero(complete)
    # Measuring from one of the values keeps a large offset from eating the digits.
    origin = values[complete.argmax()].astype(float)
    with np.errstate(over="ignore", invalid="ignore"):
        mean = origin + sum((part - origin[:, None]).sum(axis=1) for part in kept()) / count
        squares = sum(np.square(part - mean[:, None]).sum(axis=1) for part in kept())
    deviation = np.sqrt(squares / count)
    if huge := named(names, ~np.isfinite(deviation)):
        finding = say("Series {series} [is|are] too large to square. Rescale [it|them].")
        raise InputError(finding, kind="values", series=huge)
    return mean, deviation


def _refuse_infinity(recording: Recording, values: Floats, block: slice) -> None:
    for row, column in np.argwhere(np.isinf(values[block]))[:1]:
        raise InputError(
            f"Series {recording.names[column]!r} is infinite in "
            f"{place_of(recording, block.start + row)}. Correct the value, or mark it missing (NaN).",
            kind="values",
            series=[recording.names[column]],
            rows=[block.start + row],
        )


def _numbers(recording: Recording, for_text: Words) -> Floats:
    table = recording.table
    if all(isinstance(dtype, np.dtype) and dtype.kind in "fiu" for dtype in table.dtypes):
        return table.to_numpy()
    values = np.empty(table.shape)
    for k, (name, column) in enumerate(table.items()):
        if column.dtype.kind in "cmM":
            raise InputError(
                f"Series {name!r} holds {column.dtype} values, not real numbers.",
                kind="values",
                series=[str(name)],
            )
        numbers = pd.to_numeric(column.astype(object), errors="coerce")
        text = np.flatnonzero(numbers.isna() & column.notna())
        if len(text) or numbers.dtype.kind == "c":
            row = int(text[0]) if len(text) else 0
            fault = (
                f"Series {name!r} holds {column.iloc[row]!r} in {place_of(recording, row)}, which is "
                "not a real number."
            )
            cause = warning("values", fault, [str(name)], advice=for_text, rows=[row])
            raise refusal(recording, cause)
        values[:, k] = numbers.to_numpy(dtype=float, na_value=np.nan)
    return values
