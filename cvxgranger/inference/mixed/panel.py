"""The bias that an intercept for each trial gives a score, and its correction.

A trial's mean of a source holds later rows, which have felt the target's error. So the score falls
short by the covariances of that error with the source ahead, over the trial's length (Nickell's
bias). Adding their estimates back removes its leading term.
"""

import numpy as np

from cvxgranger._types import Floats, Ints

_HORIZON = 8


class LaterRows:
    """Sums each row's next few in its trial, over the trial's length and for each of its terms."""

    def __init__(self, trial: Ints, terms: int) -> None:
        lengths = np.bincount(trial)[trial]
        stops = np.searchsorted(trial, trial, side="right")
        self.first = np.arange(1, len(trial) + 1)
        self.stop = np.minimum(self.first + np.clip(lengths // 4, 1, _HORIZON), stops)
        self.share = terms / lengths[:, None]

    def __call__(self, directions: Floats) -> Floats:
        sums = np.cumsum(np.insert(directions, 0, 0.0, axis=0), axis=0)
        return self.share * (sums[self.stop] - sums[self.first])
