"""An edge between categorical series that acts only after more lags than the model has."""

from collections.abc import Iterator

import numpy as np

from cvxgranger._base.diagnosis import Diagnosis, warning
from cvxgranger.hazards._categories import CategoryScreen
from cvxgranger.inference.assumptions.lags import missed_lags
from cvxgranger.inference.panel import bias_would_show

_FARTHEST = 8


def in_categories(screen: CategoryScreen) -> Iterator[Diagnosis]:
    """The last lag at which two series' errors are plainly tied, and the model has no edge.

    An order that the user chose is no fault, so this is only sought as a remedy.
    """
    design = screen.design
    are_tied = screen.options.trial_effects and bias_would_show(design.trials, len(design.rows))
    if not screen.sensitive or are_tied:  # by the means of short trials
        return
    series = np.repeat(range(len(screen.errors)), [each.shape[1] for each in screen.errors])
    run = np.searchsorted(design.states.runs[:, 1], design.rows, side="right")
    lags = missed_lags(
        np.hstack(screen.errors), run, design.order + 1, min(screen.deepest, _FARTHEST)
    )
    known = np.eye(len(screen.errors), dtype=bool)
    for target, predictor in screen.predictors.items():
        known[target, predictor.sources] = True
    if order := int(np.max(lags * ~known[np.ix_(series, series)], initial=0)):
        yield warning("order", "A lower order would hide an edge.", remedy={"order": order})
