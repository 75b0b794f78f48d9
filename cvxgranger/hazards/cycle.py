"""A pure tone of any period, which shows as a line in the spectrum. Seasons and hum have such lines."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger._base.options import Options
from cvxgranger._base.types import Bools, Floats
from cvxgranger._base.wording import Words, say
from cvxgranger.data.effects import sum_by
from cvxgranger.data.recording import seasons_to_try
from cvxgranger.hazards._measurements import Block, MeasurementScreen
from cvxgranger.hazards._screen import once
from cvxgranger.inference.assumptions.spectrum import Line, find_lines, repeating_share


@once
def seasons(screen: MeasurementScreen) -> list[int]:
    """The lengths that a season of these data might have."""
    tried = seasons_to_try(screen.design.recording)
    return [period for period in tried if 1.25 * period <= screen.design.longest_season]


@once
def _lines_in_trials(screen: MeasurementScreen) -> list[Line]:
    """The tones that each of several trials may carry, in a phase of its own."""
    design, rows = screen.design, screen.rows
    if not screen.in_trials:
        return []
    seen = np.unique(design.trial(rows))
    starts, lengths = (
        design.borders[seen],
        np.minimum(np.diff(design.borders)[seen], screen.most_rows),
    )
    size = int(np.median(np.repeat(lengths, lengths)))
    pieces = design.values[starts[lengths >= size, None] + np.arange(size), : design.series]
    pieces = np.ma.masked_invalid(pieces.astype(float)).swapaxes(1, 2)
    return find_lines((pieces - pieces.mean(axis=2, keepdims=True)).filled(0.0))


def _periods(screen: MeasurementScreen) -> list[float]:
    return list(
        dict.fromkeys([*seasons(screen), *(line.period for line in _lines_in_trials(screen))])
    )


def p_values_of_change(block: Block) -> Floats:
    """[series, period]: of a tone of its own in each trial, or in each third of a single one."""
    found = [_of_change(block, period) for period in _periods(block.screen)]
    return np.reshape(found, (len(found), len(block.present))).T


def changing(screen: MeasurementScreen, period: float) -> Floats:
    return screen.of(p_values_of_change)[:, _periods(screen).index(period)]


def _of_change(block: Block, period: float) -> Floats:
    screen, own, present = block.screen, block.own, block.present
    rows = len(screen.rows)
    part = screen.trial if screen.trials > 1 else 3 * np.arange(rows) // rows
    if max(1.5 * period, 12) * (part.max() + 1) > rows:
        return block.nothing
    angles = 2 * np.pi * screen.clock / period
    waves = np.array([np.cos(angles), np.sin(angles)])
    # The lags can take a strong tone's place, but not hide that it makes most of the series.
    along = [sum_by(part, part.max() + 1, (present * wave).T) ** 2 for wave in waves]
    explained = 2 * np.sum(sum(along) / np.bincount(part)[:, None], axis=0)
    dominant = explained > (0.5 + 4 * (part.max() + 1) / rows) * np.sum(present**2, axis=1)
    p_value = own.tone_in_each_part(part, waves, period)
    places = int(period)
    if screen.trials > 1 and period in seasons(screen):
        p_value = 2 * np.minimum(p_value, own.season_in_each_part(part, screen.clock % places))
        dominant |= repeating_share(present, part, screen.clock % places) > 0.5
    elif period == screen.options.season:
        of_any_shape = own.group_means(part * places + screen.clock % places, known=places)
        p_value = 2 * np.minimum(p_value, of_any_shape)
    return np.where(dominant, 0.0, p_value)


@once
def unhandled(screen: MeasurementScreen) -> list[Line]:
    """The lines that the options leave, strongest first."""
    if screen.in_trials:  # there a peak may be a resonance, which the lags explain
        lines = _lines_in_trials(screen)
        return [line for line in lines if changing(screen, line.period).min() < screen.level]
    rows = screen.rows
    filled = np.zeros((len(screen.present), rows[-1] + 1 - rows[0]))
    filled[:, rows - rows[0]] = screen.present
    return [line for line in find_lines(filled[None]) if not _has_a_term(screen.options, line)]


def _has_a_term(options: Options, line: Line) -> bool:
    """What is left beside a fitted tone is its drift, which one more tone would not catch."""
    season = options.season or 1
    fitted = [*(k / season for k in range(1, season)), *(1 / each for each in options.cycles)]
    return any(abs(frequency - 1 / line.period) * line.rows < 1 for frequency in fitted)


def carrying(screen: MeasurementScreen, lines: list[Line]) -> Bools:
    return np.isin(np.arange(len(screen.names)), np.concatenate([line.series for line in lines]))


def check(screen: MeasurementScreen) -> Iterator[Diagnosis]:
    if lines := unhandled(screen):
        finding = say(
            "Series {series} [has|have] a fixed cycle of {} rows, such as a season or mains hum.",
            f"{lines[0].period:.4g}",
        )
        yield from with_terms(screen, "cycle", carrying(screen, lines), finding)


def with_terms(
    screen: MeasurementScreen, kind: str, which: Bools, finding: Words
) -> Iterator[Diagnosis]:
    """The finding, with a sine and a cosine for every line as its remedy."""
    digits = len(str(len(screen.rows))) + 3  # enough to keep the phase to the end
    cycles = [float(f"{line.period:.{digits}g}") for line in unhandled(screen)]
    own: dict[str, Any] = {"by_trial": ["cycles"]} if screen.in_trials else {}
    return screen.found(
        kind, which, finding, allowed_for=screen.by_calibration, cycles=cycles, **own
    )


def without_harmonics(options: Options, rows: int) -> Options:
    """A season's strongest tone may be found before the season, which then takes its place."""
    if options.season is None or options.by_trial:
        return options
    lines = (Line(period, np.zeros(0, dtype=int), rows) for period in options.cycles)
    return options.changed(cycles=[k.period for k in lines if not k.is_harmonic_of(options.season)])
