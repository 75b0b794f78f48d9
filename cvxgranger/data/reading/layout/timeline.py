"""Put rows in order of trial and time, and deal with time stamps that repeat or skip."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cvxgranger._checks import listed
from cvxgranger._errors import InputError
from cvxgranger._types import Ints
from cvxgranger.data.reading.layout.stamps import Clock
from cvxgranger.data.recording import Recording

_MOST_FILLED = 1000  # missing rows put into one gap


def in_time_order(
    recording: Recording, trials: Ints, clock: Clock | None, stamps: pd.DataFrame, trusted: bool
) -> Recording:
    """`stamps` are the columns that `clock` came from, for the messages.

    Unless the clock is `trusted`, it may reorder rows only if it ticks evenly: a column called time
    can also be a measurement.
    """
    table, notes = recording.table, list(recording.notes)
    if clock is None:
        if (np.diff(trials) < 0).any():
            table = table.iloc[np.argsort(trials, kind="stable")].reset_index(drop=True)
        return replace(recording, table=table, lengths=tuple(np.bincount(trials)))

    def when(rows: Ints) -> str:
        return listed([" ".join(map(str, stamps.iloc[row])) for row in rows[:99]], 4)

    grouped = np.argsort(trials, kind="stable")
    steps = np.diff(clock.ticks[grouped])[np.diff(trials[grouped]) == 0]
    newest_first, in_order = (steps <= 0).all() and (steps < 0).any(), (steps >= 0).all()
    rows = np.lexsort([np.arange(len(trials)) * (-1 if newest_first else 1), clock.ticks, trials])
    if not in_order:
        how = "ran from the newest to the oldest" if newest_first else "were out of order"
        notes.append(f"The rows {how}, and were sorted by {listed(stamps.columns)}.")

    repeats = 1 + np.flatnonzero((np.diff(clock.ticks[rows]) == 0) & (np.diff(trials[rows]) == 0))
    later, earlier = (table.iloc[rows[repeats - k]].reset_index(drop=True) for k in (0, 1))
    copies = ((later == earlier) | (later.isna() & earlier.isna())).all(axis=1).to_numpy()
    coarse = len(repeats) > len(rows) / 3 and (in_order or newest_first) and not copies.all()
    if coarse and not _is_panel(table, clock):
        notes.append(
            f"The times in {listed(stamps.columns)} are coarser than the rows, which are taken "
            "as evenly spaced."
        )
        table = table.iloc[rows].reset_index(drop=True)
        return replace(
            recording, table=table, lengths=tuple(np.bincount(trials)), notes=tuple(notes)
        )
    if not copies.all():
        raise InputError(
            f"The time {when(rows[repeats[~copies]])} in {listed(stamps.columns)} is repeated, "
            "with different "
            "values. If the rows belong to several trials or subjects, name that column as trial. "
            "Otherwise correct them, or turn time off to keep the file's order."
        )
    if len(repeats):
        notes.append(
            f"Left out {len(repeats)} rows that repeat the row before them, at {when(rows[repeats])}."
        )
        rows = np.delete(rows, repeats)

    steps, within = np.diff(clock.ticks[rows]), np.diff(trials[rows]) == 0
    step = float(np.quantile(steps[within], 0.5, method="lower")) if within.any() else 1.0
    skipped = np.where(within & (steps > 1.6 * step), np.round(steps / step) - 1, 0).astype(int)
    uneven = within & (np.abs(steps - step) > 0.6 * step)
    rate = recording.rate
    if uneven.sum() > 0.3 * within.sum():
        if not (in_order or newest_first or trusted):
            raise InputError(
                f"Column {listed(stamps.columns)} is named like a time, but is neither in order nor "
                "evenly spaced. Name it as time to sort by it, or list it in columns if it is a series."
            )
        notes.append(
            f"The times in {listed(stamps.columns)} are unevenly spaced. Each row counts as one step."
        )
        skipped[:] = 0
    elif clock.seconds and within.any():
        rate = rate or float(f"{1 / (steps[within & ~uneven].mean() * clock.seconds):.6g}")
    if skipped.any():
        notes.append(
            f"{skipped.sum()} time stamps are skipped, after {when(rows[:-1][skipped > 0])}. "
            "They count as missing rows."
        )
    room = 1 + np.append(np.minimum(skipped, _MOST_FILLED), 0)
    if not in_order or len(rows) != room.sum() or (rows != np.arange(len(rows))).any():
        table = table.iloc[rows].set_axis(np.cumsum(room) - room).reindex(range(room.sum()))
    lengths = tuple(np.bincount(trials[rows], room).astype(int))
    return Recording(table, lengths, rate, tuple(notes))


def _is_panel(table: pd.DataFrame, clock: Clock) -> bool:
    """Whether the rows of one time differ by some column, as those of several subjects would."""
    group = np.unique(clock.ticks, return_counts=True)[1].max()
    return any(
        column.nunique() <= group
        and not pd.DataFrame({"t": clock.ticks, "v": column.to_numpy()}).duplicated().any()
        for _, column in table.items()
    )
