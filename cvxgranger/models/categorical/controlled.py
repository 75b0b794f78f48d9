"""Test every edge of a categorical fit, with the remedies that it was asked for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cvxgranger._base.types import Floats, Ints
from cvxgranger.inference.categorical.controlled import (
    Controls,
    Errors,
    Noise,
    Variance,
    multinomial_covariance,
    orthonormal,
)
from cvxgranger.inference.categorical.score import Score
from cvxgranger.inference.var.panel import Correction
from cvxgranger.models.categorical.sample import Sample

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

    sample: Sample
    predictors: Mapping[int, Predictor]
    variance: Variance
    correction: Correction | None
    shifts: Ints

    @cached_property
    def _sources(self) -> list[Floats]:
        lags = range(1, self.sample.order + 1)
        return [self.sample.lagged(j, lags) for j in range(len(self.sample.states.sizes))]

    def __call__(self, target: int) -> Tested:
        sample, sources = self.sample, self._sources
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
                moved = sample.centred(np.roll(source, shift, axis=0))
                placebo[k, j] = given_all.test(orthonormal(controls.residuals(moved))).p_value
        return Tested(scores, placebo)

    def regression(self, target: int, series: Sequence[int]) -> Regression:
        """A target on these series' lags, its own further past, and the covariates."""
        sample = self.sample
        blocks = [self._sources[j] for j in series]
        blocks += [sample.further_past(target), sample.own_waves(target), sample.fixed]
        borders = np.cumsum([0, *(block.shape[1] for block in blocks)])
        columns = {j: np.arange(borders[k], borders[k + 1]) for k, j in enumerate(series)}
        controls = Controls(np.hstack(blocks))
        return Regression(controls, columns, *self._outcomes(target, controls))

    def _controlled(self, target: int) -> list[int]:
        """All the series if the rows allow. Else the target, and those that its model uses."""
        widths = np.array([source.shape[1] for source in self._sources])
        room = min(self.sample.free_rows / 2, _MOST_CONTROLS)
        if widths.sum() <= room:
            return list(range(len(widths)))
        ranked = [target, *(j for j in self.predictors[target].sources.tolist() if j != target)]
        return ranked[: max(int(np.count_nonzero(np.cumsum(widths[ranked]) <= room)), 1)]

    def _outcomes(self, target: int, controls: Controls) -> tuple[Floats, Noise]:
        """The target's indicators, made ready for a linear regression."""
        sample, inflation = self.sample, 1.0
        outcomes, P = sample.lagged(target, range(1)), self.predictors[target].at(sample.rows)
        if not sample.is_within_trials:  # what an mLTD predicts is not all linear in the controls
            outcomes -= controls.residuals(sample.centred(P[:, :-1]))
        elif self.correction is not None:
            first = sum(sample.states.sizes[:target]) - target
            own = slice(first, first + outcomes.shape[1])
            outcomes += self.correction.of(own, controls.residuals(outcomes))
            inflation = self.correction.inflation
        trial = np.unique(sample.trial, return_inverse=True)[1]
        free_rows = sample.free_rows - controls.rank
        return outcomes, Noise(
            self.variance, multinomial_covariance(P), trial, free_rows, inflation
        )
