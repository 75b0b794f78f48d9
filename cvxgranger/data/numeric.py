"""A recording of real-valued series, checked and measured without copying it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cvxgranger._checks import listed
from cvxgranger._errors import InputError
from cvxgranger._types import Floats, Ints
from cvxgranger.data.recording import Recording
from cvxgranger.data.runs import complete_runs

_BLOCK_ENTRIES = 2**20


@dataclass(frozen=True, eq=False)
class Signals:
    """Real-valued series, with each one's mean and standard deviation over the complete rows."""

    names: tuple[str, ...]
    values: Floats
    runs: Ints
    borders: Ints  # of the trials
    mean: Floats
    deviation: Floats
    rate: float | None
    notes: tuple[str, ...]


def blocks(rows: int, width: int) -> Iterator[slice]:
    """Cut rows into blocks that are small in memory, yet tall enough for efficient algebra."""
    height = max(_BLOCK_ENTRIES // max(width, 1), 4 * min(width, 2048))
    return (slice(start, start + height) for start in range(0, rows, height))


def as_signals(recording: Recording) -> Signals:
    values, names = _numbers(recording), np.array(recording.names, dtype=object)
    complete, missing = np.empty(len(values), dtype=bool), np.zeros(len(names), dtype=int)
    for block in blocks(*values.shape):
        finite = np.isfinite(values[block])
        complete[block] = True
        if not finite.all():
            _refuse_infinity(recording, values, block)
            complete[block] = finite.all(axis=1)
            missing += np.count_nonzero(~finite, axis=0)
    runs, notes = complete_runs(recording, complete, missing)

    def kept() -> Iterator[Floats]:
        for block in blocks(*values.shape):
            part = values[block] if complete[block].all() else values[block][complete[block]]
            yield np.ascontiguousarray(part.T, dtype=float)

    # Measuring from one of the values keeps a large offset from eating the digits.
    count, origin = np.count_nonzero(complete), values[runs[0, 0]].astype(float)
    with np.errstate(over="ignore", invalid="ignore"):
        mean = origin + sum((part - origin[:, None]).sum(axis=1) for part in kept()) / count
        squares = sum(np.square(part - mean[:, None]).sum(axis=1) for part in kept())
    deviation = np.sqrt(squares / count)
    if not np.isfinite(deviation).all():
        huge = listed(names[~np.isfinite(deviation)])
        raise InputError(f"Series {huge} is too large to square. Rescale it.")
    return Signals(
        recording.names, values, runs, recording._borders, mean, deviation, recording.rate, notes
    )


def _refuse_infinity(recording: Recording, values: Floats, block: slice) -> None:
    for row, column in np.argwhere(np.isinf(values[block]))[:1]:
        raise InputError(
            f"Series {recording.names[column]!r} is infinite in "
            f"{recording._place(block.start + row)}. Correct the value, or mark it missing (NaN)."
        )


def _numbers(recording: Recording) -> Floats:
    table = recording.table
    if all(isinstance(dtype, np.dtype) and dtype.kind in "fiu" for dtype in table.dtypes):
        return table.to_numpy()
    values = np.empty(table.shape)
    for k, (name, column) in enumerate(table.items()):
        if column.dtype.kind in "cmM":
            raise InputError(f"Series {name!r} holds {column.dtype} values, not real numbers.")
        numbers = pd.to_numeric(column.astype(object), errors="coerce")
        text = np.flatnonzero(numbers.isna() & column.notna())
        if len(text) or numbers.dtype.kind == "c":
            row = int(text[0]) if len(text) else 0
            raise InputError(
                f"Series {name!r} holds {column.iloc[row]!r} in {recording._place(row)}, which is "
                "not a real number. Correct it or leave the series out; categories need an MTD or "
                "mLTD model."
            )
        values[:, k] = numbers.to_numpy(dtype=float, na_value=np.nan)
    return values
