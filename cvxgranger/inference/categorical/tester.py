"""Test every edge of a categorical fit, with the remedies that it was asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cvxgranger._base.types import Floats, Ints
from cvxgranger.data.indicators import CategoricalDesign
from cvxgranger.inference import panel
from cvxgranger.inference.categorical.controlled import (
    Controls,
    Errors,
    Noise,
    Variance,
    multinomial_covariance,
    orthonormal,
)
from cvxgranger.inference.categorical.score import Score
from cvxgranger.inference.categorical.time_effects import time_effects_by_level
from cvxgranger.inference.panel import Correction

_MOST_CONTROLS = 2000


class Predictor(NamedTuple):
    """What a target's model says of the rows that have its lags."""

    rows: Ints
    context_of: Ints
    probabilities: Floats  # [context, category]
    sources: Ints  # those that it uses

    def at(self, rows: Ints) -> Floats:
        """A few rows' worth of the overall frequencies keeps every outcome possible."""
        P = np.maximum(self.probabilities[self.context_of[np.searchsorted(self.rows, rows)]], 0.0)
        blend = P.shape[1] / (len(rows) + P.shape[1])
        return (1 - blend) * P + blend * P.mean(axis=0)


class Regression(NamedTuple):
    controls: Controls
    columns: dict[int, Ints]  # of each series among them
    outcomes: Floats
    noise: Noise


class Tested(NamedTuple):
    scores: dict[int, Score]  # by source
    placebo: Floats  # p-values [shift, source]


@dataclass(frozen=True, eq=False)
class Tester:
    """Tests all the edges into any one target, and the same with the sources moved by `shifts`."""

    design: CategoricalDesign
    predictors: Mapping[int, Predictor]
    variance: Variance
    correction: Correction | None
    shifts: Ints

    @cached_property
    def _sources(self) -> list[Floats]:
        lags = range(1, self.design.order + 1)
        return [self.design.lagged(j, lags) for j in range(len(self.design.states.sizes))]

    def __call__(self, target: int) -> Tested:
        design, sources = self.design, self._sources
        controls, columns, outcomes, noise = self.regression(target, self._controlled(target))
        residuals = controls.residuals(outcomes)
        given_all = Errors(residuals, noise)

        scores, placebo = {}, np.full((len(self.shifts), len(sources)), np.nan)
        for j, source in enumerate(sources):
            if j == target:
                continue
            if j in columns:
                basis = orthonormal(controls.own_part(columns[j]))
                under_null = residuals + basis @ (basis.T @ outcomes)
                free_rows = noise.free_rows + basis.shape[1]
                scores[j] = Errors(under_null, noise._replace(free_rows=free_rows)).test(basis)
            else:
                scores[j] = given_all.test(orthonormal(controls.residuals(source)))
            for k, shift in enumerate(self.shifts if scores[j].statistic else ()):
                moved = design.centred(np.roll(source, shift, axis=0))
                placebo[k, j] = given_all.test(orthonormal(controls.residuals(moved))).p_value
        return Tested(scores, placebo)

    def regression(self, target: int, series: Sequence[int]) -> Regression:
        """A target on these series' lags, its own further past, and the covariates."""
        design = self.design
        blocks = [self._sources[j] for j in series]
        blocks += [design.further_past(target), self._interplay(target), design.fixed]
        borders = np.cumsum([0, *(block.shape[1] for block in blocks)])
        columns = {j: np.arange(borders[k], borders[k + 1]) for k, j in enumerate(series)}
        controls = Controls(np.hstack(blocks))
        return Regression(controls, columns, *self._outcomes(target, controls))

    def _interplay(self, target: int) -> Floats:
        """That of the trials' effects with those of time, if there are both."""
        design = self.design
        present = design.indicators(target, design.rows)
        if design.options.effects != "both":
            return present[:, :0]
        by_level = time_effects_by_level(present, design.trial, design.clock, design.dates)
        return design.centred(by_level)

    def _controlled(self, target: int) -> list[int]:
        """All the series if the rows allow. Else the target, and those that its model uses."""
        widths = np.array([source.shape[1] for source in self._sources])
        room = min(self.design.free_rows / 2, _MOST_CONTROLS)
        if widths.sum() <= room:
            return list(range(len(widths)))
        ranked = [target, *(j for j in self.predictors[target].sources.tolist() if j != target)]
        return ranked[: max(int(np.count_nonzero(np.cumsum(widths[ranked]) <= room)), 1)]

    def _outcomes(self, target: int, controls: Controls) -> tuple[Floats, Noise]:
        """The target's indicators, made ready for a linear regression."""
        design, inflation = self.design, 1.0
        outcomes = design.lagged(target, range(1))
        P = self.predictors[target].at(design.rows)[:, design.categories[target]]
        if (
            not design.options.trial_effects
        ):  # what an mLTD predicts is not all linear in the controls
            outcomes -= controls.residuals(design.centred(P[:, :-1]))
        elif self.correction is not None:
            first = sum(design.states.sizes[:target]) - target
            own = slice(first, first + outcomes.shape[1])
            outcomes += self.correction.of(own, controls.residuals(outcomes))
            inflation = self.correction.inflation
        trial = np.unique(design.trial, return_inverse=True)[1]
        free_rows = design.free_rows - controls.rank
        return outcomes, Noise(
            self.variance, multinomial_covariance(P), trial, free_rows, inflation
        )


def bias_correction(design: CategoricalDesign) -> Correction | None:
    """For Nickell's bias, from a VAR of all the indicators. None if it cannot be found."""
    assert design.groups is not None
    series, lags = range(len(design.states.sizes)), (*range(1, design.depth + 1), 0)
    lagged = [design.lagged(j, range(k, k + 1)) for k in lags for j in series]
    columns = sum(design.states.sizes) - len(series)
    whole = np.hstack([design.fixed, *lagged])
    return panel.correction(whole, columns, design.fixed.shape[1], design.groups)
