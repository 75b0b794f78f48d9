"""The one loop: remedy what a screen found, and look again."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger._base.options import Options
from cvxgranger._base.wording import say
from cvxgranger.hazards._screen import Screen

_Screen = TypeVar("_Screen", bound=Screen)

# These change the test and leave the data alone, so a screen would find the same again.
_OF_THE_TEST = ("test", "placebo", "integration")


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
            notes[cure.kind] = _joined(notes.get(cure.kind, cure), cure)
    return screen, list(notes.values())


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
        advice=say("It was remedied with {remedy}."),
        handled=True,
    )
