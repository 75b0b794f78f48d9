"""From a user's data to the columns and the null fits that the mixed model's steps work on."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from cvxgranger._base.checks import positions
from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.errors import InputError
from cvxgranger._base.memory import check_memory
from cvxgranger._base.options import Options
from cvxgranger._base.types import Floats, Ints
from cvxgranger._base.wording import listed
from cvxgranger.data.effects import Groups
from cvxgranger.data.kinds import guess_labels
from cvxgranger.data.mixture import Mixture
from cvxgranger.data.runs import usable_rows
from cvxgranger.data.states import commonest_first
from cvxgranger.inference import panel
from cvxgranger.inference.categorical.time_effects import time_effects_by_level
from cvxgranger.inference.mixed.score import Logit, Null, Regression, extended
from cvxgranger.inference.mixed.within import Within
from cvxgranger.models.inputs import joined, modelled
from cvxgranger.programs import MixedMltd
from cvxgranger.reading.inputs import Data
from cvxgranger.solving.dispatch import attempt
from cvxgranger.solving.solution import Certificate

# lam times the rows, on standardised columns. It weighs as a tenth of one row: too little to move an
# estimate that the data determine, yet it keeps finite those that they would send to infinity.
SLIGHT = 0.1


def mixture_of(data: Data, options: Options) -> Mixture:
    recording, options = joined(data, options)
    names, labels = modelled(recording, options.exog).names, options.labels
    if len(names) < 2:
        raise InputError(
            f"A network needs two series or more, beside any exog, not {len(names)}.",
            kind="few series",
        )
    said: list[Diagnosis]
    if labels is None:
        chosen, said = guess_labels(recording.table[list(names)])
    else:
        is_empty = isinstance(labels, Collection) and not len(labels)
        chosen = () if is_empty else tuple(names[k] for k in positions("labels", labels, names))
        said = [note("labels", f"The labels are {listed(chosen) or 'none'}, as stated.", chosen)]
    mixture = Mixture.of(recording, chosen, options)
    return replace(mixture, diagnoses=(*mixture.diagnoses, *said))


def centred(columns: Floats) -> Floats:
    """A column that is constant comes out as exact zeros."""
    columns = columns - columns[:1]
    return columns - columns.mean(axis=0)


class MixedSample:
    """The rows that have `depth` lags, and an orthonormal basis of their fixed terms."""

    def __init__(self, mixture: Mixture, depth: int) -> None:
        design = mixture.design
        self.mixture, self.depth, self.series = mixture, depth, range(len(mixture.names))
        self.rows = usable_rows(mixture.canonical_runs, depth)
        most = max(map(len, mixture.categories.values()), default=1)
        check_memory(
            8 * len(self.rows) * design.width(depth) * (12 + 3 * most),
            f"A mixed model of {design.series} columns at order {depth}, on {len(self.rows)} rows,",
            "Use fewer series, categories or rows, or a lower order.",
        )
        self.terms = mixture.fixed_terms(self.rows)
        self.trial = np.unique(design.trial(self.rows), return_inverse=True)[1]
        self.has_own_effects = design.options.trial_effects
        by_date = design.options.effects == "position" and design.dates(self.rows) is not None
        self.groups = design.groups(self.rows) if self.has_own_effects or by_date else None
        constant = np.full((len(self.rows), 1), len(self.rows) ** -0.5)
        self.fixed = extended(constant, self.centred(self.terms.to_numpy(dtype=float)))
        self._categories: dict[int, Ints] = {}
        self.certificates: list[Certificate] = []  # of the null fits

    def centred(self, columns: Floats) -> Floats:
        """Less their means, or their trials' effects. What those make up comes out as exact zeros."""
        columns = centred(columns)
        if self.groups is None or not columns.size:
            return columns
        within = self.groups.remove(columns)
        return within * (np.linalg.norm(within, axis=0) > 1e-7 * np.linalg.norm(columns, axis=0))

    def lags(self, series: int, lags: Iterable[int]) -> Floats:
        if self.groups is None or not self.mixture.is_label(series):
            return self.centred(self.mixture.lagged(series, list(lags), self.rows))
        blocks = [self._indicators(series, lag)[:, 1:] for lag in lags]
        return self.centred(np.hstack([np.zeros((len(self.rows), 0)), *blocks]))

    def _indicators(self, series: int, lag: int) -> Floats:
        """For a test within trials, whose baseline is the commonest category."""
        if series not in self._categories:
            present = self.mixture.present(series, self.rows)
            self._categories[series] = commonest_first(present.argmax(axis=1), present.shape[1])
        return self.mixture.present(series, self.rows - lag)[:, self._categories[series]]

    @cached_property
    def correction(self) -> panel.Correction | None:
        """For Nickell's bias, from a VAR of all the columns."""
        if self.groups is None or not self.has_own_effects:
            return None
        design = self.mixture.design
        scale = design.scaling.scale[: design.series]
        lags = [
            np.hstack([self.lags(j, [lag]) for j in self.series]) / scale
            for lag in (*range(1, self.depth + 1), 0)
        ]
        columns = np.hstack([self.fixed * np.sqrt(len(self.rows)), *lags])
        found = panel.correction(columns, design.series, self.fixed.shape[1], self.groups)
        return found and found._replace(added=found.added * scale, noise=found.noise * scale**2)

    @property
    def is_biased(self) -> bool:
        """Whether the trials' effects leave a bias that would show."""
        are_many = panel.bias_would_show(int(self.trial.max()) + 1, len(self.rows))
        return self.has_own_effects and are_many and self.correction is None

    def controls(self, lags: Sequence[Iterable[int]]) -> Floats:
        """A basis of the fixed terms and of these lags of each series."""
        return extended(self.fixed, np.hstack([self.lags(j, lags[j]) for j in self.series]))

    def null(self, target: int, controls: Floats) -> Null:
        present, T = self.mixture.present(target, self.rows), len(self.rows)
        if self.groups is not None:
            return self._within(target, controls, self.groups)
        if not self.mixture.is_label(target):
            return Regression(controls, centred(present))
        X = controls * np.sqrt(T)
        program = MixedMltd(X=X, counts=present, sizes=(X.shape[1],), lam=SLIGHT / T)
        solution = attempt(program, "fast")
        self.certificates.append(solution.certificate)
        return Logit(controls, present, program.probabilities(solution.x))

    def _within(self, target: int, controls: Floats, groups: Groups) -> Within:
        outcomes, inflation, indicators = self.lags(target, [0]), 1.0, None
        if self.mixture.is_label(target):
            indicators = self._indicators(target, 0)
            if groups.has_positions and self.has_own_effects:
                dates = self.mixture.design.dates(self.rows)
                by_level = time_effects_by_level(
                    indicators[:, 1:], self.trial, groups.position, dates
                )
                controls = extended(controls, self.centred(by_level))
        if self.correction is not None:
            errors = outcomes - controls @ (controls.T @ outcomes)
            outcomes += self.correction.of(np.flatnonzero(self.mixture.owner == target), errors)
            inflation = self.correction.inflation
        free_rows = len(self.rows) - groups.absorbed
        return Within(
            controls, outcomes, indicators, self.centred, self.trial, free_rows, inflation
        )

    def whole(self, order: int, own: int) -> list[Null]:
        """Each target's fit to `order` lags of every series, and to `own` of itself if more."""
        shared = self.controls([range(1, order + 1)] * len(self.series))
        further = range(order + 1, own + 1)
        return [self.null(i, extended(shared, self.lags(i, further))) for i in self.series]
