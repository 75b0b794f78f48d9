"""Which rows have a whole past: a lag never crosses a trial's border or a missing value."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._base.checks import named
from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger._base.wording import counting, given, listed, say
from cvxgranger.data.recording import Recording, calendar_of, diagnoses_of, times_of

_TRIALS_A_DATE = 3
_MOST_DATES = 1500


class Gaps(NamedTuple):
    complete: Bools  # the rows in which no series is missing
    runs: Ints  # the (start, stop) of each stretch with no border and no gap inside it
    diagnoses: tuple[Diagnosis, ...]  # the recording's own, and one of the rows dropped


def trial_phases(recording: Recording) -> Ints:
    """By the dates, how many rows each trial starts after the last one. Zeros if there are none."""
    if (calendar := calendar_of(recording)) is None:
        return np.zeros(len(recording.lengths), dtype=int)
    return np.array(calendar.starts) - calendar.starts[-1]


def shared_starts(recording: Recording) -> Ints | None:
    """Each trial's first date, counted in rows, if trials start apart and yet share their dates."""
    times, lengths = times_of(recording), np.array(recording.lengths)
    if times is None or len(lengths) < _TRIALS_A_DATE or not lengths.all():
        return None
    firsts = trial_borders(recording)[:-1]
    if times[firsts].nunique() == 1:
        return None
    date, known = pd.factorize(times, sort=True)
    starts, span = date[firsts], len(known)
    is_one_calendar = np.mean(date[firsts + lengths - 1] - starts == lengths - 1) > 0.9
    is_shared = len(times) >= _TRIALS_A_DATE * span and span + lengths.max() <= _MOST_DATES
    return starts if is_one_calendar and is_shared and starts.min() >= 0 else None


def trial_borders(recording: Recording) -> Ints:
    """Trial k has the rows from borders[k] to borders[k + 1] - 1."""
    return np.concatenate([[0], np.cumsum(recording.lengths)])


def place_of(recording: Recording, row: int) -> str:
    """Where a row of the table lies, in words, counting from 0."""
    if len(recording.lengths) == 1:
        return f"row {row}"
    borders = trial_borders(recording)
    trial = int(np.searchsorted(borders, row, side="right")) - 1
    return f"row {row - borders[trial]} of trial {trial}"


def gaps_of(recording: Recording) -> Gaps:
    absent = recording.table.isna().to_numpy()
    return find_gaps(recording, absent.sum(axis=1) == 0, absent.sum(axis=0))


def find_gaps(recording: Recording, complete: Bools, missing: Ints) -> Gaps:
    """Cut the trials at the incomplete rows. `missing` counts each series' absent values."""
    if empty := named(recording.names, missing == len(complete)):
        raise InputError(
            say("Series {series} [has|have] no values at all. Leave [it|them] out."),
            kind="missing values",
            series=empty,
        )
    gappy = named(recording.names, missing > 0)
    if not complete.any():
        raise InputError(
            f"No row is complete: each lacks one of {listed(gappy)}. "
            "Leave out the series with the most gaps.",
            kind="missing values",
            series=gappy,
        )
    diagnoses = diagnoses_of(recording)
    if gappy:
        message = (
            f"Dropped {np.count_nonzero(~complete)} of {len(complete)} rows for missing values in "
            f"{listed(gappy)}. No lag crosses such a gap."
        )
        diagnoses += (note("missing values", message, gappy),)
    return Gaps(complete, runs_of(complete, trial_borders(recording)), diagnoses)


def runs_of(usable: Bools, borders: Ints) -> Ints:
    dropped = np.flatnonzero(~usable)
    starts = np.sort(np.concatenate([borders[:-1], dropped + 1]))
    stops = np.sort(np.concatenate([borders[1:], dropped]))
    return np.column_stack([starts, stops])[stops > starts]


def in_canonical_order(runs: Ints, borders: Ints, marks: Floats) -> Ints:
    """The runs with their trials in an order that depends on the trials' contents alone.

    Placebos, jackknives and folds pair or group trials, and would otherwise change with the order in
    which a user lists them. `marks` has a number for each row that no change of names or units moves.
    Long trials come first. Equal ones are scrambled, so that neighbours are no more alike than others.
    """
    lengths = np.diff(borders)
    trial = np.repeat(np.arange(len(lengths)), lengths)
    weighted = marks * np.cos(np.arange(len(marks)) - borders[trial])
    scrambled = (
        10 * np.bincount(trial, weighted, len(lengths)) / np.sqrt(np.maximum(lengths, 1)) % 1
    )
    of_run = trial[runs[:, 0]]
    return runs[np.lexsort([of_run, scrambled[of_run], -lengths[of_run]])]


def count_rows(runs: Ints, order: int) -> int:
    return int(np.maximum(runs[:, 1] - runs[:, 0] - order, 0).sum())


def usable_rows(runs: Ints, order: int) -> Ints:
    """The rows that have `order` rows before them in their own run."""
    counts = np.maximum(runs[:, 1] - runs[:, 0] - order, 0)
    rows = np.repeat(runs[:, 1] - np.cumsum(counts), counts)
    rows += np.arange(len(rows))
    return rows


def short_runs(runs: Ints, order: int) -> list[Diagnosis]:
    short = np.count_nonzero(runs[:, 1] - runs[:, 0] <= order)
    message = counting(
        short,
        f"{{}} of {len(runs)} trials or stretches [is|are] too short for order {order}, and unused.",
    )
    said = [note("short trials", message)] if short else []
    single = np.count_nonzero(runs[:, 1] - runs[:, 0] == order + 1)
    if order and single > max(0.8 * count_rows(runs, order), 10):
        message = (
            f"Most trials have just {order + 1} rows in a row, so lasting differences between them "
            "cannot be told from causes. Any such difference that series share makes edges, which no "
            "placebo shows."
        )
        advice = say("Use longer trials, or allow for what the trials differ in with {exog}.")
        said.append(warning("unit means", message, advice=advice))
    return said


def largest_order(runs: Ints, needed: Callable[[int], float]) -> int:
    """The largest order that leaves at least needed(order) rows; -1 if not even order 0 does."""
    fits, too_large = -1, int(np.max(runs[:, 1] - runs[:, 0]))
    while too_large - fits > 1:
        order = (fits + too_large) // 2
        if count_rows(runs, order) >= needed(order):
            fits = order
        else:
            too_large = order
    return fits


def check_order(
    argument: str,
    order: int,
    runs: Ints,
    series: int,
    needed: Callable[[int], float],
    extra: int = 0,
) -> None:
    """Refuse an order that leaves too few rows, and name the largest that fits.

    `extra` untested lags, for `integration`, come on top of it.
    """
    rows = count_rows(runs, order + extra)
    if rows >= needed(order + extra):
        return
    largest = largest_order(runs, needed) - extra
    advice = f"The largest order that fits is {largest}."
    if largest < 1:
        advice = "No order fits: use more rows or fewer series."
    if series > np.max(runs[:, 1] - runs[:, 0]):
        advice += " With more series than rows, the data may be (series, time): transpose them."
    asked = given(**{argument: order} | ({"integration": extra} if extra else {}))
    text = "Too few rows: {} leaves {} usable rows, and {} series need {}."
    raise InputError(
        say(text, asked, rows, series, f"{needed(order + extra):.0f}"),
        advice=advice,
        kind="few rows",
        remedy={argument: largest} if largest >= 1 else None,
    )
