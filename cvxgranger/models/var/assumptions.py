"""Check a fitted VAR against what its tests assume, and word the doubts."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cvxgranger._checks import listed, named
from cvxgranger._diagnosis import Diagnosis, warning
from cvxgranger._types import Floats, Ints
from cvxgranger.inference import assumptions
from cvxgranger.inference.corrections import adjust
from cvxgranger.models.var.sample import Sample


def unit_roots(sample: Sample) -> list[Diagnosis]:
    design = sample.design
    wandering = named(design.names, assumptions.may_have_unit_root(sample.factor, design.trend))
    message = (
        f"Series {listed(wandering)} may have a unit root, which makes these p-values "
        "unreliable. Difference the data, or use fit_var with integration=1."
    )
    return [warning("unit root", message, wandering)] if wandering else []


def autocorrelation(whiteness: pd.DataFrame) -> list[Diagnosis]:
    of_each = whiteness[:-1]
    rejected = adjust(of_each["p_value"].to_numpy(), "holm") < 0.01
    coloured = named(of_each["series"].tolist(), rejected)
    message = (
        f"The residuals of {listed(coloured)} are autocorrelated, not white, so the "
        "model misses part of the dynamics. Try a higher order before trusting the p-values."
    )
    return [warning("autocorrelation", message, coloured)] if coloured else []


def whiteness_table(sample: Sample, A: Floats, orders: Ints) -> pd.DataFrame:
    """The tests of each series' residuals under A, and then of all of them."""
    design, order = sample.design, sample.factor.order
    to_residual = sample.factor.residual_map(A)
    lags = max(min(int(orders.max()) + 10, len(sample.rows) // 4), 1)

    def residuals() -> Iterator[tuple[Floats, Ints]]:
        for rows in design.parts(sample.rows, order):
            run = np.searchsorted(design.runs[:, 1], rows, side="right")
            yield design.matrix(rows, order) @ to_residual.T, run

    sums, counts = assumptions.lagged_products(residuals(), lags)
    statistic, df, p_value = assumptions.whiteness(sums, counts, orders)
    columns = {"lags": lags, "statistic": statistic, "df": df, "p_value": p_value}
    return pd.DataFrame({"series": [*design.names, "(all)"], **columns})
