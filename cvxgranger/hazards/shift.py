"""A new level, for good (a step) or for a while (a spell). Series that share one seem tied."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger._base.wording import say
from cvxgranger.data.indicators import CategoricalDesign
from cvxgranger.hazards import rare_changes
from cvxgranger.hazards._categories import CategoryScreen, Target, either_of
from cvxgranger.hazards._measurements import Block, MeasurementScreen
from cvxgranger.inference.assumptions import shifts

_LEAST_OF_A_STEP, _LEAST_OF_A_SPELL = 18, 25  # F statistics
_MARGIN = 10  # by which a shift must beat its rivals, in the sum of those statistics


class Shifts(NamedTuple):
    """F statistics."""

    steps: Floats  # [series, row]
    spell: Floats
    spell_places: Ints  # [series, 2]: the start and the stop that suit the block best


def statistics(block: Block) -> Shifts:
    """Only a record of one trial has dates that a shift could have."""
    screen, series = block.screen, len(block.present)
    if screen.trials > 1:
        return Shifts(np.zeros(block.present.shape), np.zeros(series), np.zeros((series, 2), int))
    changes = block.own.level_changes(screen.fixed)
    start, stop = changes.best_spell()
    spell = changes.statistics(np.array([start, start + 1]), np.array([stop])).max(axis=1)
    spell *= shifts.is_sustained(block.present, start, stop)
    return Shifts(changes.steps(), spell, np.tile([start, stop], (series, 1)))


def check(screen: MeasurementScreen) -> Iterator[Diagnosis]:
    """A spell, a step and a trend each look a little like the others, so the likeliest must win."""
    steps, spell, spell_places = screen.of(statistics)
    place = shifts.best_step(steps, screen.residuals)
    step, of_trend = steps[:, place : place + 2].max(axis=1), np.sum(screen.slopes**2)
    if (
        screen.of_indicators
    ):  # labels come in spells by nature, so only a plain, lasting shift counts
        step, spell = step / 2, 0 * spell
    passing = _shifting(screen, spell, _LEAST_OF_A_SPELL)
    if passing.any() and spell.sum() - _MARGIN > max(step.sum(), of_trend):
        which, places = passing, spell_places[spell.argmax()]
        finding = say("Series {series} [shifts its|shift their] level and back, at rows {rows}.")
    elif step.sum() - _MARGIN > of_trend:
        which, places = _shifting(screen, step, _LEAST_OF_A_STEP), np.array([place])
        finding = say("Series {series} [shifts its|shift their] level at [row|rows] {rows}.")
    else:
        return
    jumps = shifts.jumps(screen.present)
    rows = [int(screen.rows[shifts.snapped(each, jumps)]) for each in places]
    yield from screen.found("shift", which, finding, rows=rows, steps=rows)


def _shifting(screen: MeasurementScreen, statistics: Floats, least: float) -> Bools:
    """A random walk seems to shift somewhere, so it needs more evidence."""
    n = len(statistics)
    alone = least + 2 * np.log(n) + 12 * (screen.persistence > 0.9)
    is_shared = np.count_nonzero(statistics > alone - 6 - np.log(n)) >= 2
    return (statistics > 8) & bool((statistics > alone).any() or is_shared)


def _even_steps(design: CategoricalDesign) -> list[int]:
    """Rows that cut a record into stretches, each long enough to have its own frequencies."""
    rows, pieces = len(design.recording.table), min(len(design.rows) // 100, 12)
    return [rows * k // pieces for k in range(1, pieces)]


def p_value_of_target(target: Target) -> float:
    rows = target.design.rows
    if target.design.trials > 1 or not (steps := _even_steps(target.design)):
        return 1.0
    stepwise, _ = target.left.adding(target.new(np.less_equal.outer(steps, rows).T * 1.0))
    steady, _ = target.left.adding(target.new(rows[:, None] / rows[-1]))
    return either_of(stepwise, steady)


def in_categories(screen: CategoryScreen) -> Iterator[Diagnosis]:
    drifting = np.asarray(screen.of(p_value_of_target)) < screen.level
    finding = say("The frequencies of {series} drift or shift over time.")
    steps = _even_steps(screen.design)
    return screen.found("shift", drifting & ~rare_changes.sticky(screen), finding, steps=steps)
