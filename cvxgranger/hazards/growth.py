"""A trending or wandering series that changes by percentages, and so belongs in logs."""

from collections.abc import Iterator

import numpy as np

from cvxgranger._base.checks import named
from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger._base.options import ADJUSTMENTS
from cvxgranger._base.types import Bools, Floats
from cvxgranger._base.wording import say
from cvxgranger.hazards._measurements import MeasurementScreen

_GAIN = 6.0  # in log-likelihood


def check(screen: MeasurementScreen) -> Iterator[Diagnosis]:
    """Logs change what a model means, so they are only sought as a remedy, and before any other."""
    if not screen.sensitive or screen.options.departures(["trend", *ADJUSTMENTS]):
        return
    design, growing = screen.design, screen.series_with("trend", "unit root")
    within = np.ones(len(design.values) - 1, dtype=bool)
    within[design.borders[1:-1] - 1] = False
    better = [
        name in growing and np.nanmin(values) > 0 and _gain(values, within) > _GAIN
        for name, values in zip(design.names, design.values.T, strict=False)
    ]
    finding = say("Series {series} [changes|change] by percentages.")
    yield from screen.found("growth", np.array(better), finding, log=named(design.names, better))


def _gain(values: Floats, within: Bools) -> float:
    """The log-likelihood of Gaussian steps in logs, less that in levels."""
    logs = np.log(values.astype(float))
    usable = within & np.isfinite(np.diff(logs))
    spread, of_logs = np.std(np.diff(values)[usable]), np.std(np.diff(logs)[usable])
    if min(spread, of_logs) == 0:
        return 0.0
    return float(usable.sum() * np.log(spread / of_logs) - logs[1:][usable].sum())
