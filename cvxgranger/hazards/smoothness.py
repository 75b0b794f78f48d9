"""Many smooth series fit one another by chance. Neither an extra lag nor a placebo undoes that."""

from collections.abc import Iterator

import numpy as np

from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger._base.types import Bools
from cvxgranger.data.runs import count_rows
from cvxgranger.hazards._measurements import FEWEST_ROWS, MeasurementScreen

_MANY, _ROWS_FOR_EACH = 8, 15


def check(screen: MeasurementScreen) -> Iterator[Diagnosis]:
    if screen.options.pairwise or len(screen.names) < _MANY:
        return
    smooth, rows = _smooth(screen), count_rows(screen.design.runs, 0)
    if smooth.sum() >= _MANY and rows < _ROWS_FOR_EACH * smooth.sum():
        yield from screen.found(
            "few rows",
            smooth,
            f"{rows} rows are few for {smooth.sum()} very smooth series. Such series fit one another "
            "by chance, which makes false edges even if the placebo looks right.",
            "Difference them until their changes are rough, or keep fewer series.",
        )


def _smooth(screen: MeasurementScreen) -> Bools:
    """Autocorrelations above 0.9 in the values and above 0.5 in the changes, within unbroken runs."""
    rows, present = screen.rows, screen.present
    first = np.flatnonzero(rows[2:] - rows[:-2] == 2)
    if len(first) < FEWEST_ROWS:
        return np.zeros(len(present), dtype=bool)
    change, next_change = (present[:, first + k + 1] - present[:, first + k] for k in (0, 1))
    spread = change.var(axis=1)
    return (spread < 0.2 * present.var(axis=1)) & ((next_change - change).var(axis=1) < spread)
