"""Which rows have a whole past: a lag never crosses a trial's border or a missing value."""

from collections.abc import Callable

import numpy as np

from cvxgranger._checks import listed
from cvxgranger._errors import InputError
from cvxgranger._types import Bools, Ints
from cvxgranger.data.recording import Recording


def complete_runs(
    recording: Recording, complete: Bools, missing: Ints
) -> tuple[Ints, tuple[str, ...]]:
    """The unbroken stretches, and the notes so far. `missing` counts each series' absent values."""
    names = np.array(recording.names, dtype=object)
    if (missing == len(complete)).any():
        empty = names[missing == len(complete)]
        raise InputError(f"Series {listed(empty)} has no values at all. Leave it out.")
    if not complete.any():
        raise InputError(
            f"No row is complete: each lacks one of {listed(names[missing > 0])}. "
            "Leave out the series with the most gaps."
        )
    notes = recording.notes
    if not complete.all():
        notes += (
            f"Dropped {np.count_nonzero(~complete)} of {len(complete)} rows for missing values in "
            f"{listed(names[missing > 0])}. No lag crosses such a gap.",
        )
    return recording._runs(complete), notes


def count_rows(runs: Ints, order: int) -> int:
    return int(np.maximum(runs[:, 1] - runs[:, 0] - order, 0).sum())


def usable_rows(runs: Ints, order: int) -> Ints:
    """The rows that have `order` rows before them in their own run."""
    counts = np.maximum(runs[:, 1] - runs[:, 0] - order, 0)
    rows = np.repeat(runs[:, 1] - np.cumsum(counts), counts)
    rows += np.arange(len(rows))
    return rows


def short_run_notes(runs: Ints, order: int) -> tuple[str, ...]:
    short = np.count_nonzero(runs[:, 1] - runs[:, 0] <= order)
    note = (
        f"{short} of {len(runs)} trials or stretches are too short for order {order}, and unused."
    )
    return (note,) if short else ()


def largest_order(runs: Ints, needed: Callable[[int], float]) -> int:
    """The largest order that leaves at least needed(order) rows; -1 if not even order 0 does."""
    fits, too_large = -1, int(np.max(runs[:, 1] - runs[:, 0]))
    while too_large - fits > 1:
        order = (fits + too_large) // 2
        fits, too_large = (
            (order, too_large) if count_rows(runs, order) >= needed(order) else (fits, order)
        )
    return fits


def check_order(
    argument: str, order: int, runs: Ints, series: int, needed: Callable[[int], float]
) -> None:
    """Refuse an order that leaves too few rows, and name the largest that fits."""
    rows = count_rows(runs, order)
    if rows >= needed(order):
        return
    largest = largest_order(runs, needed)
    remedy = f"The largest order that fits is {largest}."
    if largest < 1:
        remedy = "No order fits: use more rows or fewer series."
    if series > np.max(runs[:, 1] - runs[:, 0]):
        remedy += " With more series than rows, the data may be (series, time): transpose them."
    raise InputError(
        f"Too few rows: {argument}={order} leaves {rows} usable rows, and {series} series need "
        f"{needed(order):.0f}. {remedy}"
    )
