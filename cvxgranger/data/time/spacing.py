"""Which times are skipped between rows that are in order. A closed market skips none."""

from typing import Literal, NamedTuple

import numpy as np

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.data.time.clock import DAY, Clock
from cvxgranger.data.time.patterns import distinct, usual_step

_LONGEST_HOLIDAY = 4  # in working days
_HOLIDAYS = 0.1  # the largest share of working days that any exchange takes off


class Spacing(NamedTuple):
    kind: Literal["even", "loose", "uneven"]  # loose stamps are coarse, or came in bursts
    skipped: Ints  # the time stamps that are absent between each row and the next
    closed: Bools  # the steps that pass over holidays or closed hours
    step: float | None = None  # in ticks, unless the steps are uneven or there are none


def spacing_of(clock: Clock, rows: Ints, within: Bools) -> Spacing:
    """A long step among even ones is a gap. Where many steps are odd, none is.

    `within` says of each step from one of `rows` to the next whether it stays in a trial.
    """
    steps = np.diff(clock.ticks[rows])
    none, never = np.zeros(len(steps), dtype=np.int64), np.zeros(len(steps), dtype=bool)
    if not within.any():
        return Spacing("even", none, never)
    usual = usual_step(steps[within])
    long = within & (steps > 1.6 * usual)
    short = within & (steps < 0.4 * usual)
    if usual == 0 or not steps[within].all() or are_bursts(clock, steps[within]):
        step = _mean_step(steps, within)
        return Spacing("loose" if step else "uneven", none, never, step)
    closed = never
    if long.any() and clock.open_days is not None and usual == 1:
        closed = _holidays(steps, long)
    elif long.any() and clock.wall is not None:
        closed = _closed_hours(clock.wall[rows], long, usual)
    gaps = long & ~closed
    if gaps.sum() + short.sum() > 0.3 * within.sum():
        return Spacing("uneven", none, never)
    none[gaps] = np.round(np.minimum(steps[gaps] / usual, 1e15)) - 1
    return Spacing("even", none, closed, float(steps[within & ~long & ~short].mean()))


def are_bursts(clock: Clock, steps: Floats) -> bool:
    """Whether a fast recorder stamped its rows as they arrived, so that many come at once."""
    mean = steps.mean()
    is_fast = mean * clock.seconds < 1 if clock.seconds else clock.unit is None
    early = np.count_nonzero(steps < 0.4 * min(mean, usual_step(steps) or mean))
    # Where most rows come within a packet, the usual step is no guide, but the brief pauses are.
    pauses = steps[steps > mean]
    in_packets = usual_step(steps) < mean / 5 and len(pauses) >= 5
    in_packets = in_packets and np.median(pauses) * (clock.seconds or np.inf) < 1
    return bool(is_fast and (in_packets or early >= max(3, 0.02 * len(steps))))


def _mean_step(steps: Floats, within: Bools) -> float | None:
    """That of stamps which stay near a steady clock, as those of chance events do not."""
    steps = steps[within]
    mean = steps.mean()
    if mean == 0:
        return None
    lateness = np.cumsum(steps - mean)
    if np.ptp(lateness) > 3 * np.median(steps[steps >= 0.999 * mean]):
        return None
    if not within.all():
        return float(mean)
    drift = np.polyfit(np.arange(len(steps) + 1), np.append(0, lateness), 1)[0]
    return float(mean + drift)


def _holidays(steps: Floats, long: Bools) -> Bools:
    brief = long & (steps <= _LONGEST_HOLIDAY + 1)
    rare = (steps[brief] - 1).sum() <= max(5, _HOLIDAYS * len(steps))
    return brief & rare


def _closed_hours(wall: Floats, long: Bools, usual: float) -> Bools:
    """The pauses that begin or end when the record stops on most days, or in most weeks."""
    places = np.flatnonzero(long)
    # The record's own end and start are one more closing and opening.
    stops = np.round(np.append(wall[places], wall[-1]) / usual)
    starts = np.round(np.append(wall[places + 1], wall[0]) / usual)
    closed = np.zeros(len(stops), dtype=bool)
    for cycle, shortest, surely in ((DAY, 1.6 * usual, DAY / 6), (7 * DAY, DAY, DAY)):
        slots = max(round(cycle / usual), 1)
        closing, opening = stops % slots, starts % slots
        pause = (opening - closing) % slots * usual
        _, which, tally = np.unique(
            closing * slots + opening, return_inverse=True, return_counts=True
        )
        cycles = len(distinct(wall // cycle))
        # Summer time splits the nights between two pairs of hours. Chance hits only brief pauses.
        needed = np.where(pause >= surely, max(2, 0.25 * cycles), max(3, 0.8 * cycles))
        recurs = (pause >= shortest) & (tally[which] >= needed)
        closed |= np.isin(closing, closing[recurs]) | np.isin(opening, opening[recurs])
    closed &= (starts - stops) * usual < (_LONGEST_HOLIDAY + 3) * DAY
    result = np.zeros(len(long), dtype=bool)
    result[places] = closed[:-1]
    return result
