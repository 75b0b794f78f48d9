"""Remedy one hazard after another, until the screen finds none that a fixed term can cure."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from cvxgranger._base.checks import named
from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.errors import InputError
from cvxgranger._base.wording import about
from cvxgranger.data.adjustments import Adjustments
from cvxgranger.data.design import Design, Trend
from cvxgranger.data.effects import has_trial_effects
from cvxgranger.data.recording import Recording
from cvxgranger.data.runs import count_rows
from cvxgranger.inference.assumptions.spectrum import Line
from cvxgranger.models.var.hazards import Hazard, Judge, as_arguments
from cvxgranger.models.var.sample import design_of
from cvxgranger.models.var.screen import Screen, screen
from cvxgranger.models.var.settings import Exog

_PASSES = 7
_ADJUSTMENTS = {field.name for field in fields(Adjustments)}
# An outlier or a shift is judged against the noise, so what inflates the noise is remedied first.
_LAST = ("shift", "outliers")
_MOST = {"steps": 6, "cycles": 12}
_LOG_GAIN = 6.0  # in log-likelihood


class Remedied(NamedTuple):
    design: Design
    screen: Screen | None
    left: list[Hazard]  # those that are for the test to answer
    diagnoses: list[Diagnosis]


def remedied(recording: Recording, exog: Exog) -> Remedied:
    trend: Trend = "constant"
    design = design_of(recording, trend, exog, Adjustments())
    diagnoses: dict[str, Diagnosis] = {}
    findings: dict[str, str] = {}
    for number in range(_PASSES):
        if (measured := screen(design)) is None:
            return Remedied(design, None, [], list(diagnoses.values()))
        hazards = Judge(design, measured, eager=True).hazards()
        cures = (_logs(design, hazards) if number == 0 else []) or curable(design, hazards)
        if not cures or number == _PASSES - 1:
            break
        changes = {name: value for cure in cures for name, value in cure.remedy.items()}
        trend = changes.pop("trend", trend)
        adjustments = design.adjustments.changed(changes)
        adjustments = _without_harmonics(adjustments, design.scaling.span)
        design = design_of(recording, trend, exog, adjustments)
        for cure in cures:
            first = diagnoses.get(cure.kind)
            finding = findings.setdefault(cure.kind, cure.finding)
            series = tuple(dict.fromkeys([*(first.series if first else ()), *cure.series]))
            diagnoses[cure.kind] = remedy_note(cure._replace(finding=finding, series=series))
    return Remedied(design, measured, hazards, list(diagnoses.values()))


def remedy_note(cure: Hazard) -> Diagnosis:
    message = f"{cure.finding} It was remedied with {as_arguments(cure.remedy)}."
    return note(cure.kind, message, cure.series)


def curable(design: Design, hazards: list[Hazard]) -> list[Hazard]:
    """The hazards whose remedy is a new term, and one that the rows can afford."""

    def is_new(name: str, value: Any) -> bool:
        if name == "trend":
            return design.trend != value
        return name in _ADJUSTMENTS and value != getattr(design.adjustments, name)

    def is_affordable(name: str, value: Any) -> bool:
        return name not in _MOST or len(value) <= min(_MOST[name], count_rows(design.runs, 0) / 25)

    cures = [
        hazard
        for hazard in hazards
        if all(is_affordable(*item) for item in hazard.remedy.items())
        and any(is_new(*item) for item in hazard.remedy.items())
        and _is_allowed(design, hazard.remedy)
    ]
    if of_trials := [cure for cure in cures if cure.remedy.keys() & {"effects", "overlap"}]:
        return of_trials  # they may leave nothing of a season or a trend
    if own := [cure for cure in cures if "by_trial" in cure.remedy]:
        return own[-1:]  # one at a time, since each builds on those before
    first = [cure for cure in cures if cure.kind not in _LAST]
    return first or cures[:1]


def _is_allowed(design: Design, remedy: Mapping[str, Any]) -> bool:
    """Whether a fit would take this remedy beside those that it has, and keep rows to test on."""
    try:
        tried = design.adjustments.changed(remedy)
        tried.for_data(design.names, design.recording.lengths)
    except InputError:
        return False
    has_own = has_trial_effects(tried.effects)
    own_terms = has_own * tried.shapes(np.arange(1)).size * (len(design.borders) - 1)
    return own_terms <= 0.75 * count_rows(design.runs, 1)


def _without_harmonics(adjustments: Adjustments, rows: int) -> Adjustments:
    """A season's strongest tone may be found before the season, which then takes its place."""
    if (season := adjustments.season) is None or adjustments.by_trial:
        return adjustments
    lines = (Line(period, np.zeros(0, dtype=int), rows) for period in adjustments.cycles)
    return replace(
        adjustments, cycles=tuple(line.period for line in lines if not line.is_harmonic_of(season))
    )


def _logs(design: Design, hazards: list[Hazard]) -> list[Hazard]:
    """Logs for the growing or wandering series whose changes are likelier as percentages."""
    growing = {
        name
        for hazard in hazards
        if hazard.kind in ("trend", "unit root")
        for name in hazard.series
    }
    within = np.ones(len(design.values) - 1, dtype=bool)
    within[design.borders[1:-1] - 1] = False
    better = []
    for name, values in zip(design.names, design.values.T, strict=False):
        better.append(
            name in growing and np.nanmin(values) > 0 and _gain(values, within) > _LOG_GAIN
        )
    if not (series := named(design.names, better)):
        return []
    finding = about(series, "Series {} [changes|change] by percentages.", 6)
    return [Hazard("growth", series, finding, {"log": series}, "")]


def _gain(values: np.ndarray, within: np.ndarray) -> float:
    """The log-likelihood of Gaussian steps in logs, less that in levels."""
    logs = np.log(values.astype(float))
    usable = within & np.isfinite(np.diff(logs))
    spread, of_logs = np.std(np.diff(values)[usable]), np.std(np.diff(logs)[usable])
    if min(spread, of_logs) == 0:
        return 0.0
    return float(usable.sum() * np.log(spread / of_logs) - logs[1:][usable].sum())
