"""What a hazard's check is given, and how the checks' findings are put together."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import wraps
from typing import Any, TypeVar

import numpy as np

from cvxgranger._base.checks import named
from cvxgranger._base.diagnosis import Diagnosis, Remedy, warning
from cvxgranger._base.options import Effects, Options, with_effect
from cvxgranger._base.types import Bools
from cvxgranger._base.wording import Words, say

Check = Callable[[Any], Iterable[Diagnosis]]  # of a screen
Statistic = Callable[[Any], Any]  # of some series: an array [series, ...], or a NamedTuple of those
_Value = TypeVar("_Value")

MAKES_FALSE_EDGES = say("That makes false edges. Use {remedy}.")
BY_THE_TEST = "This test allows for that."
BY_THE_PLACEBO = "The placebo's calibration allows for that."


class Screen(ABC):
    """A look at some series under some options, and the `diagnoses` that it gave.

    A warning must be sure. A remedy costs little, so a screen that seeks one is more `sensitive`.
    """

    def __init__(self, names: Sequence[str], options: Options, sensitive: bool) -> None:
        self.names, self.options, self.sensitive = tuple(names), options, sensitive
        self.diagnoses: list[Diagnosis] = []
        self.memo: dict[str, Any] = {}
        self._measured: dict[Statistic, Any] = {}

    @property
    def has_looked(self) -> bool:
        """Whether the rows were enough to tell anything."""
        return bool(self._measured)

    def of(self, statistic: Callable[[Any], _Value]) -> _Value:
        """Its values for all the series."""
        return self._measured[statistic]

    def _keep(self, statistics: Sequence[Statistic], parts: Iterable[Sequence[Any]]) -> None:
        """Each of the `parts` has every statistic, for some of the series."""
        for statistic, values in zip(statistics, zip(*parts, strict=True), strict=True):
            if isinstance(values[0], tuple):
                fields = map(np.concatenate, zip(*values, strict=True))
                self._measured[statistic] = type(values[0])(*fields)
            else:
                self._measured[statistic] = np.concatenate(values)

    def found(
        self,
        kind: str,
        which: Bools,
        finding: Words,
        advice: Words = MAKES_FALSE_EDGES,
        *,
        rows: Iterable[int] = (),
        allowed_for: str = "",
        **remedy: Any,
    ) -> Iterator[Diagnosis]:
        """A warning for these series, if there are any. `remedy` is added to the options given.

        It is only a note if it is `allowed_for`, which then says how.
        """
        if series := named(self.names, which):
            remedy = self.options.adding(**remedy)
            doubt = warning(kind, finding, series, advice=advice, rows=rows, remedy=remedy)
            yield doubt.answered(allowed_for) if allowed_for else doubt

    def series_with(self, *kinds: str) -> set[str]:
        """By the checks that have run so far."""
        return {name for each in self.diagnoses if each.kind in kinds for name in each.series}

    def judge(self, checks: Iterable[Check], symptoms: Mapping[str, Sequence[str]]) -> None:
        """Run the checks, and leave out what is only a symptom of something found before."""
        for check in checks if self.has_looked else ():
            for each in check(self):
                causes = [cause for cause, kinds in symptoms.items() if each.kind in kinds]
                if not (each.series and set(each.series) <= self.series_with(*causes)):
                    self.diagnoses.append(each)
        self.diagnoses = _with_one_effects(self.diagnoses)

    @property
    @abstractmethod
    def size(self) -> int:
        """The values that it looks at."""

    @abstractmethod
    def affordable(self, remedy: Remedy) -> Remedy:
        """As much of a remedy as the rows can bear, which may be nothing."""

    @abstractmethod
    def in_turn(self, cures: list[Diagnosis]) -> list[Diagnosis]:
        """Those of the cures that should be tried before looking again."""


def _with_one_effects(diagnoses: list[Diagnosis]) -> list[Diagnosis]:
    """Remedies that ask for effects all ask for the same, so that passing one undoes no other."""
    asked = {each: each.remedy for each in diagnoses if each.remedy and "effects" in each.remedy}
    effects: Effects = "none"
    for remedy in asked.values():
        effects = with_effect(effects, remedy["effects"])
    return [
        replace(each, remedy={**asked[each], "effects": effects}) if each in asked else each
        for each in diagnoses
    ]


def all_of(*checks: Check) -> Check:
    return lambda screen: [each for check in checks for each in check(screen)]


def first_of(*checks: Check) -> Check:
    """The findings of the first check that has any."""
    return lambda screen: next(filter(None, (list(check(screen)) for check in checks)), [])


def once(function: Callable[[Any], _Value]) -> Callable[[Any], _Value]:
    """For what several checks need of a screen, or several statistics of a block: it is kept there."""
    key = f"{function.__module__}.{function.__name__}"

    @wraps(function)
    def kept(owner: Any) -> _Value:
        if key not in owner.memo:
            owner.memo[key] = function(owner)
        return owner.memo[key]

    return kept
