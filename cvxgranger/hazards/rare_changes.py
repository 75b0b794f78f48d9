"""A categorical series that seldom changes its state, and so gives its test few events to go by."""

from collections.abc import Iterator

import numpy as np

from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger._base.types import Bools
from cvxgranger._base.wording import say
from cvxgranger.hazards._categories import CategoryScreen
from cvxgranger.hazards._screen import BY_THE_TEST, once

_STICKY = 0.25  # of the changes that independent draws would make
_CHANGES_A_CELL = 20


@once
def sticky(screen: CategoryScreen) -> Bools:
    targets, rows = list(screen.predictors), screen.design.rows
    codes, sizes = screen.design.states.codes, np.array(screen.design.states.sizes)
    changes = np.count_nonzero(codes[rows] != codes[rows - 1], axis=0)
    shares = [np.bincount(column) / len(rows) for column in codes[rows].T]
    by_chance = len(rows) * np.array([1 - each @ each for each in shares])
    are_few = changes < _CHANGES_A_CELL * sizes * (sizes - 1)
    return ((changes < _STICKY * by_chance) & are_few)[targets]


def check(screen: CategoryScreen) -> Iterator[Diagnosis]:
    is_robust = screen.options.test in ("robust", "clustered") or screen.options.trial_effects
    return screen.found(
        "rare changes",
        sticky(screen),
        say(
            "Series {series} [is|are] persistent, and [changes|change] too rarely for the test's "
            "chi-square law to hold."
        ),
        allowed_for=BY_THE_TEST if is_robust else screen.by_calibration,
        test="robust",
        placebo="calibrate",
    )
