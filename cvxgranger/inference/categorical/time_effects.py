"""Controls that let a shared course in time depend on each trial's own frequencies.

Chances have a floor and a ceiling, so a shared change moves some people more than others. Additive
effects leave that in every series, where it makes false edges.
"""

import numpy as np
from scipy.special import expit

from cvxgranger._base.types import Floats, Ints
from cvxgranger.data.effects import sum_by

_DEGREE = 4
_TRIALS_A_COLUMN = 20
_SWEEPS = 8
_RIDGE = 0.25  # keeps finite the effect of a person who never changes


def time_effects_by_level(
    outcomes: Floats, trial: Ints, position: Ints, date: Ints | None
) -> Floats:
    """For a target's indicators: a smooth course for each level, and any course at all in a logit."""
    counts = np.bincount(trial)
    if np.count_nonzero(counts) < _TRIALS_A_COLUMN * outcomes.shape[1]:
        return outcomes[:, :0]
    level = _totals(outcomes, trial) / counts[trial, None]
    time = 2 * (position - position.min()) / max(np.ptp(position), 1) - 1
    degree = min(len(np.unique(position)) - 1, _DEGREE)
    course = np.polynomial.legendre.legvander(time, degree)[:, 1:]
    smooth = np.hstack([level, level**2])[:, :, None] * course[:, None, :]
    factors = [trial, position] if date is None else [trial, position, date]
    return np.hstack([smooth.reshape(len(trial), -1), _by_logit(outcomes, factors)])


def _by_logit(outcomes: Floats, factors: list[Ints]) -> Floats:
    """Each indicator's chance under an effect for every group, by a Newton step for each in turn."""
    effects = np.zeros((len(factors), *outcomes.shape))
    for _ in range(_SWEEPS):
        for effect, group in zip(effects, factors, strict=True):
            P = expit(effects.sum(axis=0))
            slope = _totals(outcomes - P, group) - _RIDGE * effect
            effect += np.clip(slope / (_totals(P * (1 - P), group) + _RIDGE), -2, 2)
    return expit(effects.sum(axis=0))


def _totals(values: Floats, group: Ints) -> Floats:
    """For each row, the sum over its group."""
    return sum_by(group, group.max() + 1, values)[group]
