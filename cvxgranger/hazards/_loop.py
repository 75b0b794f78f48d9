"""Remedy what a screen found, and look again: for find_network, and for the remedy in a warning."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger._base.errors import InputError
from cvxgranger._base.options import Options
from cvxgranger._base.wording import say
from cvxgranger.hazards._screen import Screen

_Screen = TypeVar("_Screen", bound=Screen)

# These change the test and leave the data alone, so a screen would find the same again.
_OF_THE_TEST = ("test", "placebo", "integration")
_MOST_LOOKS = 4  # at what the remedy of a warning leaves
_MOST_VALUES = 300_000  # past which those looks would add many seconds to a plain fit


def remedied(
    screen: _Screen, look: Callable[[Options], _Screen], rounds: int
) -> tuple[_Screen, list[Diagnosis]]:
    """The last screen, whose options hold the remedies, and a note on each kind that was remedied."""
    notes: dict[str, Diagnosis] = {}
    for _ in range(rounds):
        if not (cures := screen.in_turn(_cures(screen))):
            break
        remedies = {name: value for cure in cures for name, value in (cure.remedy or {}).items()}
        screen = look(screen.options.changed(**remedies))
        for cure in cures:
            joined = _joined(notes.get(cure.kind, cure), cure)
            notes[cure.kind] = replace(
                joined, advice=say("It was remedied with {remedy}."), handled=True
            )
    return screen, list(notes.values())


def with_whole_remedies(screen: _Screen, look: Callable[[Options], _Screen]) -> list[Diagnosis]:
    """The screen's diagnoses, each with a remedy that is known to clear it, or with none.

    One shift may hide a second, and a season that it changes, so what a remedy leaves joins it.
    In a large record the remedies are offered untried.
    """
    if screen.size > _MOST_VALUES:
        return screen.diagnoses

    def whole(doubt: Diagnosis) -> Diagnosis:
        for _ in range(_MOST_LOOKS):
            if not (remedy := doubt.remedy) or remedy.keys() & set(_OF_THE_TEST):
                return doubt
            try:
                after = look(screen.options.changed(**remedy)).diagnoses
            except InputError:
                break
            left = next(
                (each for each in after if each.kind == doubt.kind and not each.handled), None
            )
            if left is None:
                return doubt
            if (doubt := _joined(doubt, left)).remedy == remedy:
                break
        return doubt.without_remedy()

    return list(map(whole, screen.diagnoses))


def _cures(screen: Screen) -> list[Diagnosis]:
    """The diagnoses whose remedy is new, with as much of it as the rows can afford."""
    cures = []
    for each in screen.diagnoses:
        asked = {k: value for k, value in (each.remedy or {}).items() if k not in _OF_THE_TEST}
        if asked and (remedy := screen.affordable(asked)):
            tried = screen.options.changed(**remedy)
            if any(getattr(tried, name) != getattr(screen.options, name) for name in remedy):
                cures.append(replace(each, remedy=remedy))
    return cures


def _joined(first: Diagnosis, last: Diagnosis) -> Diagnosis:
    return replace(
        first,
        series=tuple(dict.fromkeys([*first.series, *last.series])),
        rows=tuple(sorted({*first.rows, *last.rows})),
        remedy={**(first.remedy or {}), **(last.remedy or {})},
    )
