"""Judge the signs in a categorical fit: which hazards are there, and what would remedy each."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import special

from cvxgranger._base.checks import named
from cvxgranger._base.types import Bools
from cvxgranger._base.wording import about
from cvxgranger.data.effects import Effects, effects_of, has_position_effects, has_trial_effects
from cvxgranger.models.categorical.sample import Sample
from cvxgranger.models.categorical.signs import REACH, Signs, even_steps, rarely_changing
from cvxgranger.models.var.hazards import Hazard, as_arguments

_ADVICE = "That makes false edges. Use {}."


class Judge:
    """A warning must be sure. A remedy that costs little may be `eager`."""

    def __init__(
        self, sample: Sample, targets: Sequence[int], signs: Sequence[Signs], eager: bool
    ) -> None:
        self.sample, self.signs, self.given = sample, signs, sample.remedies
        self.names = [sample.states.names[i] for i in targets]
        self.sticky = rarely_changing(sample)[list(targets)]
        self.level = (0.015 if eager else 0.004) / len(targets)

    def hazards(self) -> list[Hazard]:
        """A season or a difference between people also looks like a long memory, until it is gone."""
        causes = [*self._people(), *(list(self._season()) or self._waves())]
        finding = (
            "Series {} [is|are] persistent, and [changes|change] too rarely for the test's "
            "chi-square law to hold."
        )
        remedy = {"test": "robust", "placebo": "calibrate"}
        rare = self._found("rare changes", self.sticky, finding, **remedy)
        return [*(causes or [*self._drift(), *self._memory()]), *rare]

    def _below(self, sign: str) -> Bools:
        return np.array([getattr(each, sign) for each in self.signs]) < self.level

    def _differing(self) -> Bools:
        """People differ in many series at once, so weak signs in several add up."""
        z = np.array([each.own_mean for each in self.signs])
        together = special.ndtr(-z.sum() / np.sqrt(1.3 * len(z))) < self.level * len(z)
        return (special.ndtr(-z) < self.level) | (together & (z > 1))

    def _found(self, kind: str, which: Bools, finding: str, **remedy: Any) -> Iterator[Hazard]:
        if series := named(self.names, which):
            advice = _ADVICE.format(as_arguments(remedy))
            yield Hazard(kind, series, about(series, finding, 6), remedy, advice)

    def _effects(self) -> Effects:
        has, waves = self.given.effects, self._below("waves").any() and not any(self._season())
        trial = has_trial_effects(has) or self._differing().any()
        position = has_position_effects(has) or waves
        return effects_of(trial=bool(trial), position=bool(position))

    def _people(self) -> Iterator[Hazard]:
        finding = "The people or trials differ in how often {} [is|are] in each state."
        return self._found("unit means", self._differing(), finding, effects=self._effects())

    def _waves(self) -> Iterator[Hazard]:
        finding = "The frequencies of {} follow a course in time that the people or trials share."
        return self._found("waves", self._below("waves"), finding, effects=self._effects())

    def _season(self) -> Iterator[Hazard]:
        periods = [period for period in self.signs[0].seasons if period != self.given.season]
        by_date = self.sample.dates is not None and self._below("waves").any()
        if not periods or by_date:  # effects of dates hold any season
            return
        p_values = np.array([[each.seasons[period] for each in self.signs] for period in periods])
        best = int(p_values.min(axis=1).argmin())
        season = int(np.lcm(periods[best], self.given.season or 1))
        if season in self.signs[0].seasons:
            finding = f"Series {{}} [has|have] a season of {season} rows."
            yield from self._found(
                "season", p_values[best] < self.level / len(periods), finding, season=season
            )

    def _drift(self) -> Iterator[Hazard]:
        finding = "The frequencies of {} drift or shift over time."
        steps = tuple(sorted({*self.given.steps, *even_steps(self.sample)}))
        return self._found("shift", self._below("drift") & ~self.sticky, finding, steps=steps)

    def _memory(self) -> Iterator[Hazard]:
        later, depth = self._below("later_lags"), self.sample.depth
        if later.any():
            finding = (
                "Series {} [depends on its|depend on their] own distant past, as a persistent state "
                "does that is sometimes miscoded."
            )
            which = later | self._below("next_lag")
            remedy = {"own_order": depth + REACH, "placebo": "calibrate"}
            return self._found("autocorrelation", which, finding, **remedy)
        finding = (
            f"Series {{}} [depends on its|depend on their] own past at a higher order than {depth}."
        )
        return self._found("autocorrelation", self._below("next_lag"), finding, own_order=depth + 1)
