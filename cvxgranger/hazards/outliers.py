"""A few wild rows, or heavy tails. One that reaches two series a row apart makes an edge by itself."""

from collections.abc import Iterator

import numpy as np

from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger._base.wording import counting, say
from cvxgranger.hazards._measurements import MeasurementScreen
from cvxgranger.inference.assumptions.noise import find_outliers


def check(screen: MeasurementScreen) -> Iterator[Diagnosis]:
    places, series, isolated = find_outliers(screen.residuals)
    which, rows = (
        np.isin(np.arange(len(screen.names)), series),
        sorted(screen.rows[places].tolist()),
    )
    if isolated:
        finding = say("Series {series} [has|have] outliers, at [row|rows] {rows}.")
        return screen.found("outliers", which, finding, rows=rows, outliers=rows)
    weighing = counting(len(rows), "{} [outlier that weighs|outliers that weigh]")
    finding = say("Series {series} [has|have] heavy tails, with {} too much.", weighing)
    return screen.found(
        "outliers", which, finding, rows=rows, allowed_for=screen.by_a_robust_test, test="robust"
    )
