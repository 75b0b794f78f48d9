"""Summer time, in stamps that do not say their offset: an hour is skipped, and one comes twice."""

from contextlib import suppress
from datetime import datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from cvxgranger._base.types import Floats, Ints
from cvxgranger.data.time.clock import DAY, Clock
from cvxgranger.data.time.patterns import steps_within, usual_step

_HOUR = 3600.0
# One for each of the common calendars of changes.
_ZONES = (
    "Europe/Berlin",
    "Europe/London",
    "America/New_York",
    "America/Mexico_City",
    "America/Sao_Paulo",
    "America/Santiago",
    "Asia/Jerusalem",
    "Australia/Sydney",
    "Pacific/Auckland",
)


def without_changes(clock: Clock, trials: Ints) -> tuple[Clock, list[int]]:
    """The clock with ticks that run on through each change, and a row beside each."""
    if clock.wall is None or not clock.is_naive or len(trials) < 4:
        return clock, []
    steps = steps_within(clock.wall, trials)
    if not len(steps) or not abs(usual := usual_step(steps)) > 0:
        return clock, []
    odd = steps[np.abs(steps - usual) > _HOUR / 2]
    is_in_order = np.mean(steps * usual > 0) > 0.8
    if is_in_order and (
        abs(usual) > 1.01 * _HOUR or (steps.all() and not (abs(odd) < 3 * _HOUR).any())
    ):
        return clock, []
    ticks, found = clock.ticks.copy(), []
    if is_in_order:  # else nothing tells which of the two passes came first
        rows = np.argsort(trials, kind="stable")
        for own in np.split(rows, 1 + np.flatnonzero(np.diff(trials[rows]))):
            found += _set_back(clock.wall, own if usual > 0 else own[::-1], ticks)
    found += _set_forward(clock.wall, trials, ticks)
    return clock._replace(ticks=ticks), found


def _set_back(wall: Floats, rows: Ints, ticks: Floats) -> list[int]:
    """Put the second pass through an hour, and all that follows it, an hour later."""
    times, found = wall[rows], {}
    steps = np.diff(times)
    suspects = 1 + np.flatnonzero((steps <= 0) & (steps > -_HOUR))
    for place in suspects[times[suspects] % DAY < 4 * _HOUR]:
        day = int(times[place] // DAY)
        if day in found or -1 not in _changes_on(day):
            continue
        found[day] = int(rows[place])
        start = times[place]
        hour = np.flatnonzero((times >= start) & (times < start + _HOUR))
        # Rows that were sorted by the wall clock hold the two passes in turns.
        again = np.diff(times[hour], prepend=-np.inf) == 0
        again |= np.cumsum(np.diff(times[hour], prepend=-np.inf) < 0) > 0
        ticks[rows[hour[again]]] += _HOUR
        ticks[rows[times >= start + _HOUR]] += _HOUR
    return list(found.values())


def _set_forward(wall: Floats, trials: Ints, ticks: Floats) -> list[int]:
    """Close up the hour that never was."""
    rows = np.lexsort([wall, trials])
    steps, within = np.diff(wall[rows]), np.diff(trials[rows]) == 0
    usual = usual_step(steps[within])
    suspects = np.flatnonzero(
        within & (np.abs(steps - usual - _HOUR) <= usual / 2) & (usual <= 1.01 * _HOUR)
    )
    found = []
    for place in suspects:
        row, skipped = rows[place + 1], wall[rows[place]] + usual
        if skipped % DAY < 3.5 * _HOUR and 1 in _changes_on(int(skipped // DAY)):
            ticks[(trials == trials[row]) & (wall >= wall[row])] -= _HOUR
            found.append(int(row))
    return found


@lru_cache(maxsize=4096)
def _changes_on(day: int) -> set[int]:
    """The hours by which clocks somewhere moved in the night before this day."""
    changes = set()
    for zone in _ZONES:
        with suppress(ZoneInfoNotFoundError, OverflowError):
            noon = datetime(1970, 1, 5, 12, tzinfo=ZoneInfo(zone)) + timedelta(days=day)
            elapsed = noon.timestamp() - (noon - timedelta(days=1)).timestamp()
            changes.add(round((DAY - elapsed) / _HOUR))
    return changes
