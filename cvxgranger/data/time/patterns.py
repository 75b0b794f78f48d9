"""How a column of numbers moves, which tells a clock from a measurement."""

import numpy as np

from cvxgranger._base.types import Floats, Ints

HEAD = 5000  # the rows that suffice to see a pattern


def steps_within(values: np.ndarray, trials: Ints) -> np.ndarray:
    """From each row to the next of its trial."""
    if (trials[1:] < trials[:-1]).any():
        order = np.argsort(trials, kind="stable")
        values, trials = values[order], trials[order]
    steps = np.diff(values)
    return steps[trials[1:] == trials[:-1]] if trials.any() else steps


def runs_one_way(values: np.ndarray, trials: Ints) -> bool:
    steps = steps_within(values, trials)
    return bool((steps >= 0).all() or (steps <= 0).all())


def distinct(values: np.ndarray) -> np.ndarray:
    """As np.unique, which is several times slower on times that are in order."""
    ordered = values if (values[1:] >= values[:-1]).all() else np.sort(values)
    return ordered[np.append(True, ordered[1:] != ordered[:-1])]


def repeats(values: np.ndarray, trials: Ints) -> int:
    """The rows whose value came before in their trial."""
    if not trials.any():
        return len(values) - len(distinct(values))
    steps = steps_within(values, trials)
    if not ((steps >= 0).all() or (steps <= 0).all()):
        order = np.lexsort([values, trials])
        steps = steps_within(values[order], trials[order])
    return int(np.count_nonzero(steps == 0))


def usual_step(steps: np.ndarray) -> float:
    """The lower median."""
    middle = (len(steps) - 1) // 2
    return float(np.partition(steps, middle)[middle])


def evenness(steps: np.ndarray) -> float:
    """The share of the steps that are the usual one."""
    if not len(steps):
        return 1.0
    usual = usual_step(steps)
    return float(np.mean(np.abs(steps - usual) <= 1e-3 * abs(usual)))


def counts(values: Floats, trials: Ints) -> bool:
    """Whether a column rises or falls in equal steps, but for rounding or a rare skip."""
    steps = steps_within(values[:HEAD], trials[:HEAD])
    if len(steps) < 8 or not ((steps > 0).all() or (steps < 0).all()):
        return False
    keeps_pace = np.ptp(np.cumsum(steps - steps.mean())) < 0.15 * abs(steps.mean())
    is_rounded = len(distinct(np.round(steps / steps.mean(), 6))) == 2
    return evenness(steps) > 0.95 or bool(keeps_pace and is_rounded)


def wraps(values: Floats) -> bool:
    """Whether a column counts in equal steps, and now and then starts again."""
    steps = np.diff(values)
    if len(steps) < 8 or not steps.all() or evenness(steps[:HEAD]) < 0.65:
        return False
    back = steps * usual_step(steps) < 0
    far = np.abs(steps[back]) > 1.5 * abs(usual_step(steps))
    return bool(back.any() and far.all()) and evenness(steps[~back]) > 0.95


def goes_round(values: Floats, trials: Ints) -> bool:
    """Whether a column, when it moves, mostly takes the same step, as months and hours do."""
    steps = steps_within(values[:HEAD], trials[:HEAD])
    moves = steps[steps != 0]
    return len(moves) != 1 and evenness(moves) > (0.65 if len(moves) > 5 else 0.79)


def fills_a_grid(values: np.ndarray) -> bool:
    """Whether, in whatever order, the values are evenly spaced and about equally common."""
    levels, tallies = np.unique(values, return_counts=True)
    if len(levels) < 2 or len(values) < 8:
        return False
    steps = np.diff(levels)
    if len(levels) < 6 and (steps != 1).any():
        return False
    return evenness(steps) > 0.85 and evenness(tallies[1:-1]) > 0.8  # the ends may be cut short


def unwrapped(values: Floats, trials: Ints, period: float | None) -> Floats | None:
    """Values that go round, counted on. None unless the rows follow them in one direction.

    Without a `period`, starting again counts as one step.
    """
    order = np.argsort(trials, kind="stable")
    steps = np.diff(values[order])
    moves = (np.diff(trials[order]) == 0) & (steps != 0)
    usual = usual_step(steps[moves]) if moves.any() else 0.0
    back = moves & (steps * usual < 0)
    if not back.any():
        return values
    if back.sum() > moves.sum() / 3 or (np.abs(steps[back]) < np.ptp(values) / 3).any():
        return None
    turns = np.where(back, np.sign(usual) * period if period else usual - steps, 0)
    counted = np.empty(len(values))
    counted[order] = values[order] + np.append(0, np.cumsum(turns))
    return counted
