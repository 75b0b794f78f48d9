"""A fitted VAR's coefficients and residuals, as tables."""

import numpy as np
import pandas as pd
from scipy import special

from cvxgranger._base.types import Floats
from cvxgranger.data.design import Scaling
from cvxgranger.data.factor import Factor
from cvxgranger.inference.var import dynamics, estimates
from cvxgranger.inference.var.estimates import Estimates
from cvxgranger.models.var.sample import Sample


def coefficient_table(
    names: tuple[str, ...],
    exog_names: tuple[str, ...],
    found: Estimates,
    factor: Factor,
    scaling: Scaling,
) -> pd.DataFrame:
    trend = estimates.trend_terms(factor, scaling)
    # These three have an entry for each regressor of the design.
    terms = np.array([*["intercept", "trend"][:trend], *exog_names, *names * factor.order])
    lags = np.repeat(np.arange(factor.order + 1), [factor.fixed] + [factor.series] * factor.order)
    of_trend = np.column_stack([found.intercept, found.slope])[:, :trend]
    values = np.hstack([of_trend, found.exog_coefs, dynamics.side_by_side(found.coefs)])

    variances = np.diag(estimates.unbiased_covariance(found.noise_cov, factor, found.orders))
    equations = estimates.standard_errors(factor, scaling, found.orders, variances)
    dfs = factor.free_rows - found.orders.sum(axis=1)
    tables = []
    for target, row, df, (kept, errors) in zip(names, values, dfs, equations, strict=True):
        columns = {"term": terms[kept], "lag": lags[kept], "estimate": row[kept]}
        with np.errstate(divide="ignore", invalid="ignore"):  # an exact fit has no p-values
            p_values = 2 * special.stdtr(df, -np.abs(row[kept]) / errors)
        evidence = {"std_error": errors, "p_value": p_values}
        tables.append(pd.DataFrame({"target": target, **columns, **evidence}))
    return pd.concat(tables, ignore_index=True)


def residual_table(sample: Sample, A: Floats, times: pd.Index | None) -> pd.DataFrame:
    """For the coefficients A in standard units, and the times of all the data's rows."""
    design, n = sample.design, sample.design.series
    residuals = np.vstack([block for block, _ in sample.residuals(A)]) * design.scaling.scale[:n]
    observed = design.values[sample.rows, :n]
    rows = np.repeat(sample.rows, n)
    return pd.DataFrame(
        {
            "trial": design.trial(rows),
            "row": rows,
            **({} if times is None else {"time": times[rows]}),
            "series": design.names * len(observed),
            "observed": observed.ravel(),
            "fitted": (observed - residuals).ravel(),
            "residual": residuals.ravel(),
        }
    )
