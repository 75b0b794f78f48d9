"""Measurements and labels as one design, in which a label is an indicator of each category."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger._base.errors import InputError
from cvxgranger._base.memory import check_memory
from cvxgranger._base.options import Options
from cvxgranger._base.types import Floats, Ints
from cvxgranger._base.wording import option, say
from cvxgranger.data import adjustments
from cvxgranger.data.degeneracy import refuse_constant
from cvxgranger.data.design import Design
from cvxgranger.data.numeric import real_values
from cvxgranger.data.recording import Recording
from cvxgranger.data.refusals import degenerate
from cvxgranger.data.runs import gaps_of, in_canonical_order, trial_phases
from cvxgranger.data.states import as_states, recode, surprises

Categories = Mapping[str, tuple[Any, ...]]  # of each series of labels

_MOST_EFFECTS = 50
_FOR_TEXT = say("Correct it or leave the series out, or set {labels} to include it.")


def column_names(name: str, categories: Categories) -> list[str]:
    """A measurement is one column. A label has one for each category but its first."""
    return [f"{name}={each}" for each in categories[name][1:]] if name in categories else [name]


def as_columns(recording: Recording, names: Sequence[str], categories: Categories) -> pd.DataFrame:
    """These series as numbers, with NaN where they are missing."""
    parts = []
    for name in names:
        one = replace(recording, table=recording.table[[name]])
        if name in categories:
            codes = recode(one, (categories[name],), unseen=((),)).codes
            values = np.where(codes < 0, np.nan, codes == np.arange(1, len(categories[name])))
        else:
            values = real_values(one, _FOR_TEXT)[0].astype(float)
        parts.append(pd.DataFrame(values, columns=column_names(name, categories)))
    return pd.concat(parts, axis=1)


@dataclass(frozen=True, eq=False)
class Mixture:
    """`design` has every column as a series, and `owner` says whose each is, among `names`."""

    recording: Recording  # as it was given
    names: tuple[str, ...]
    categories: Categories
    design: Design
    owner: Ints
    diagnoses: tuple[Diagnosis, ...]

    @classmethod
    def of(cls, recording: Recording, labels: Sequence[str], options: Options) -> Self:
        exogenous = options.exog or []
        names = tuple(name for name in recording.names if name not in exogenous)
        diagnoses = gaps_of(recording).diagnoses
        categories = {name: _categories(recording, name) for name in names if name in labels}
        table = pd.concat(
            [
                as_columns(recording, names, categories),
                recording.table[list(exogenous)].reset_index(drop=True),
            ],
            axis=1,
        )
        options = options.changed(
            log=_measurements(options, "log", names, categories),
            difference=_measurements(options, "difference", names, categories),
        )
        design = Design.of(replace(recording, table=table), options)
        refuse_constant(design)
        diagnoses += tuple(each for each in design.diagnoses if each.kind == "overlap")
        widths = [len(column_names(name, categories)) for name in names]
        return cls(
            recording,
            names,
            categories,
            design,
            np.repeat(np.arange(len(names)), widths),
            diagnoses,
        )

    @property
    def _own_effects(self) -> int:
        has_them = self.design.options.trial_effects
        return len(self.design.borders) - 1 if has_them else 0

    @property
    def pools_trials(self) -> bool:
        """Whether the trials are too many for a term each, so that only the tests have effects."""
        return self._own_effects > _MOST_EFFECTS

    @cached_property
    def canonical_runs(self) -> Ints:
        """The design's own would depend on which category of a label comes first."""
        design, rows = self.design, np.arange(len(self.design.values))
        if design.trials == 1:
            return design.runs
        labels = [k for k in range(len(self.names)) if self.is_label(k)]
        marks = design.squares(np.flatnonzero(~np.isin(self.owner, labels)))
        for indicators in (self.present(k, rows) for k in labels):
            marks += surprises(np.where(np.isnan(indicators[:, 0]), -1, indicators.argmax(axis=1)))
        return in_canonical_order(design.runs, design.borders, marks)

    def is_label(self, series: int) -> bool:
        return self.names[series] in self.categories

    def lagged(self, series: int, lags: Sequence[int], rows: Ints) -> Floats:
        """[row, column] in the data's units, lag by lag."""
        own = np.flatnonzero(self.owner == series)
        earlier = rows[:, None] - np.array(lags, dtype=int)
        return self.design.values[earlier[:, :, None], own].reshape(len(rows), -1)

    def present(self, series: int, rows: Ints) -> Floats:
        """A measurement as one column, or a label as an indicator of every category."""
        now = self.lagged(series, [0], rows)
        return np.column_stack([1 - now.sum(axis=1), now]) if self.is_label(series) else now

    def fixed_terms(self, rows: Ints) -> pd.DataFrame:
        """Every term that is not lagged, but the intercept."""
        design = self.design
        shared = pd.DataFrame(design.values[rows, design.series :], columns=list(design.exog_names))
        return pd.concat([shared, self._of_time(design.trial(rows), design.clock(rows))], axis=1)

    def next_terms(self) -> dict[str, float]:
        """The fixed terms of the row that would follow the data, without the exogenous series."""
        design = self.design
        trial, row = len(design.borders) - 2, design.borders[-1:]
        clock = row - design.borders[trial]
        phase = trial_phases(design.recording)[-1]
        shared = adjustments.terms(design.options, clock, row, phase, design.scaling.span)
        terms = pd.concat([shared, self._of_time(np.array([trial]), clock)], axis=1)
        return dict(zip(terms.columns, terms.to_numpy(dtype=float)[0].tolist(), strict=True))

    def _of_time(self, trial: Ints, clock: Ints) -> pd.DataFrame:
        """The trend and the effects. A logit cannot take effects out, so each has its column."""
        design, options = self.design, self.design.options
        trials = 0 if self.pools_trials else self._own_effects
        places = design.scaling.span if options.position_effects else 0
        shapes = adjustments.shapes(options, clock)
        check_memory(
            100 * len(clock) * (trials * shapes.shape[1] + places),
            f"A column for each of {trials + places} effects",
            say("Use shorter trials, or leave out {effects}."),
        )
        terms: dict[str, Floats] = {"trend": clock} if options.trend == "linear" else {}
        for k in range(trials):
            for number, shape in enumerate(shapes.T):
                terms[f"trial {k}" + f" term {number}" * (number > 0)] = (trial == k) * shape
        # A row past the longest trial is taken to be like the last.
        terms |= {f"position {k}": np.minimum(clock, places - 1) == k for k in range(places)}
        return pd.DataFrame(terms, index=range(len(clock)), dtype=float)


def _categories(recording: Recording, name: str) -> tuple[Any, ...]:
    (found,) = as_states(replace(recording, table=recording.table[[name]])).categories
    if len(found) < 2:
        fault = f"Series {name!r} is constant, so it neither drives nor follows."
        raise degenerate(recording, [name], fault)
    return found


def _measurements(
    options: Options,
    how: Literal["log", "difference"],
    names: tuple[str, ...],
    categories: Categories,
) -> tuple[str, ...]:
    if getattr(options, how) is True:
        return tuple(name for name in names if name not in categories)
    chosen = adjustments.spelt_out(options, how, names)
    if wrong := [name for name in chosen if name in categories]:
        text = "{} names {series}, which [holds|hold] labels. Leave [it|them] out."
        raise InputError(say(text, option(how)), series=wrong)
    return chosen
