"""Where a series changes its level: for good (a step), or for a while (a spell)."""

from typing import NamedTuple

import numpy as np

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.inference.assumptions import noise

_SHORTEST = 6  # rows in a spell; fewer are outliers
_PLAIN = 5.0
_CHANCE = 1.3  # times louder, which a short stretch of steady noise may well seem


class LevelChanges(NamedTuple):
    """Running sums over the rows, from which a new level for any stretch is tested at once."""

    residuals: Floats  # [series, row]
    lags: Floats  # [series, lag - 1, row]
    fixed: Floats  # [term, row]
    loudness: Floats  # [series, row], of the noise
    df: Ints

    @property
    def rows(self) -> int:
        return self.residuals.shape[1] - 1

    def statistics(self, starts: Ints, stops: Ints) -> Floats:
        """The F statistic [series, stretch] of a level for the rows from each start to its stop."""

        def inside(sums: Floats) -> Floats:
            return sums[..., stops] - sums[..., starts]

        own = stops - starts - np.sum(inside(self.fixed) ** 2, axis=0)
        own = own - np.sum(inside(self.lags) ** 2, axis=1)
        explained = np.minimum(inside(self.residuals) ** 2 / np.maximum(own, 1.0), 1 - 1e-9)
        # In a loud stretch the level strays further by chance.
        share, loud = (stops - starts) / self.rows, inside(self.loudness) / self.rows
        louder = (1 - share) * loud / share + share * (1 - loud) / np.maximum(1 - share, 1e-9)
        return explained / (1 - explained) * self.df[:, None] / np.maximum(louder / _CHANCE, 1.0)

    def steps(self) -> Floats:
        return self.statistics(np.arange(self.rows), np.array([self.rows]))

    def best_spell(self) -> tuple[int, int]:
        """The start and stop that suit all the series best: from a coarse grid, then each in turn."""
        widths = np.geomspace(_SHORTEST, self.rows // 2, 10).astype(int)
        grids = [np.arange(1, self.rows - width, max(width // 3, 1)) for width in widths]
        starts = np.concatenate(grids)
        stops = starts + np.repeat(widths, [len(grid) for grid in grids])
        best = self.statistics(starts, stops).sum(axis=0).argmax()
        start, stop = starts[best], stops[best]
        jumps = self.df @ np.diff(self.residuals) ** 2  # each end of a spell also shows as one
        for _ in range(2):
            starts = np.arange(max(2 * start - stop, 1), stop - _SHORTEST + 1)
            level = self.statistics(starts + 1, np.array([stop])).sum(axis=0)
            start = starts[np.argmax(level + jumps[starts])]
            stops = np.arange(start + _SHORTEST, min(2 * stop - start, self.rows))
            level = self.statistics(np.array([start + 1]), stops).sum(axis=0)
            stop = stops[np.argmax(level + jumps[stops])]
        return int(start), int(stop)


def best_step(steps: Floats, residuals: Floats) -> int:
    """A shift shows as a jump at its own row, and as a smaller change of level after it."""
    rows, level = steps.shape[1], steps.sum(axis=0)
    surprise = residuals**2 / np.maximum(noise.loudness(residuals), 1.0)
    evidence = level[1:] + rows * np.sum(surprise[:, :-1], axis=0)
    evidence[np.maximum(level[1:], level[:-1]) < 0.6 * level.max()] = 0.0  # that is an outlier
    edge = max(rows // 30, 3)
    return edge + int(evidence[edge:-edge].argmax())


def jumps(values: Floats) -> Floats:
    """For each row of [series, row], the mean square of its change, in usual changes."""
    changes = np.abs(np.diff(values, prepend=values[:, :1]))
    usual = np.maximum(np.median(changes, axis=1, keepdims=True) / 0.6745, 1e-300)
    return np.mean(np.minimum(changes / usual, 1e6) ** 2, axis=0)


def snapped(place: int, jumps: Floats) -> int:
    """The row of a plain jump beside that place, if there is one. Lags blur a large shift's date."""
    first = max(place - 2, 1)
    near = jumps[first : place + 3]
    return first + int(near.argmax()) if near.max() > _PLAIN * max(jumps[place], 1.0) else place


def is_sustained(values: Floats, start: int, stop: int) -> Bools:
    """Whether most rows of a spell are at its level, which a few outliers could also move."""
    inside = values[:, start:stop] - np.median(values, axis=1, keepdims=True)
    mean = inside.mean(axis=1, keepdims=True)
    return np.mean(inside * mean > 0.5 * mean**2, axis=1) > 0.7
