"""From the solved programs of a categorical fit to what it reports."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cvxgranger._types import Floats
from cvxgranger.models.fit import Network
from cvxgranger.models.runner import Solved
from cvxgranger.programs import Mtd


def categorical_fields(
    names: Sequence[str],
    fitted: dict[int, Solved],
    statistic: Floats,
    p_value: Floats,
    q_value: Floats,
) -> dict[str, Any]:
    """The fields of a CategoricalFit that follow from each target's solution."""
    first, labels = next(iter(fitted.values())).program, np.array(names, dtype=object)
    by_lag = np.zeros((len(names), len(names), first.order))
    for i, (program, solution) in fitted.items():
        by_lag[i] = program.strengths(solution.x)
    strength = by_lag.sum(axis=2) if isinstance(first, Mtd) else np.linalg.norm(by_lag, axis=2)
    orders = np.max((by_lag > 0) * np.arange(1, first.order + 1), axis=2)
    network = Network(orders > 0, strength, orders, statistic, p_value, q_value)
    source, target, lag = np.nonzero(by_lag.swapaxes(0, 1))
    lags = {"source": labels[source], "target": labels[target], "lag": lag + 1}
    return {
        "targets": tuple(names[i] for i in fitted),
        "intercepts": {names[i]: solution.x[:, 0] for i, (_, solution) in fitted.items()},
        "tables": {
            (names[i], name): table
            for i, (program, solution) in fitted.items()
            for name, table in zip(names, program.tables(solution.x), strict=True)
        },
        "lam": {names[i]: program.lam for i, (program, _) in fitted.items()},
        "log_likelihood": -float(first.counts.sum()) * sum(p.loss(s.x) for p, s in fitted.values()),
        "_edges": network.table(names, list(fitted)),
        "_lags": pd.DataFrame(lags | {"strength": by_lag[target, source, lag]}),
        "_solved": tuple(fitted.values()),
    }
