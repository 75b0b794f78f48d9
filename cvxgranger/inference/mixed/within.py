"""The score test within trials, for a target of either kind.

A logit with an intercept for each short trial is biased, and slow to fit. Here a label's
indicators get a linear regression instead, from which the effects can be taken out.
"""

from collections.abc import Callable

import numpy as np

from cvxgranger._base.types import Floats, Ints
from cvxgranger.inference.categorical.controlled import Errors, Noise, multinomial_covariance
from cvxgranger.inference.mixed.score import UNTESTABLE, Score, new_directions

_LEAST_CHANCE = 0.02


class Within:
    """Scores are summed by trial, where the trials are enough.

    `outcomes` have lost their effects and their bias, and `centred` takes the effects from a source.
    `indicators` are a label's, of all its categories, and None for a measurement.
    """

    def __init__(
        self,
        controls: Floats,
        outcomes: Floats,
        indicators: Floats | None,
        centred: Callable[[Floats], Floats],
        trial: Ints,
        free_rows: int,
        inflation: float,
    ) -> None:
        self.controls, self.centred = controls, centred
        errors = outcomes - controls @ (controls.T @ outcomes)
        sizes = np.linalg.eigvalsh(errors.T @ errors / len(errors))
        if indicators is None:
            self.misfit = float(np.log(max(sizes[0], 1e-300)))
            errors = errors / np.sqrt(max(sizes[0], 1e-300))
            expected = errors[:, :, None] ** 2
        else:
            self.misfit = float(np.sum(np.log(np.maximum(sizes, 1e-12))))
            chances = indicators - np.column_stack([-errors.sum(axis=1), errors])
            chances = np.maximum(chances, _LEAST_CHANCE * indicators.mean(axis=0))
            chances /= chances.sum(axis=1, keepdims=True)
            expected = multinomial_covariance(np.roll(chances, -1, axis=1))
        free_rows -= controls.shape[1]
        self.errors = Errors(errors, Noise("clustered", expected, trial, free_rows, inflation))

    def test(self, columns: Floats) -> Score:
        directions = new_directions(self.controls, self.centred(columns))
        if not (df := directions.shape[1] * self.errors.values.shape[1]):
            return UNTESTABLE
        score = self.errors.test(directions)
        return Score(score.statistic, df, score.p_value)
