"""A VAR's coefficients and their standard errors, from standard units into the data's."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from cvxgranger._base.types import Floats, Ints
from cvxgranger.data.design import Scaling
from cvxgranger.data.factor import Factor, triangle
from cvxgranger.inference.var.dynamics import by_lag
from cvxgranger.inference.var.pair_orders import lag_mask, last_lags


class Estimates(NamedTuple):
    coefs: Floats  # [lag - 1, target, source]
    intercept: Floats
    slope: Floats
    exog_coefs: Floats  # [target, exogenous series]
    noise_cov: Floats
    orders: Ints  # [target, source]


def trend_terms(factor: Factor, scaling: Scaling) -> int:
    exogenous = len(scaling.scale) - factor.series
    return factor.fixed - exogenous


def in_data_units(A: Floats, factor: Factor, scaling: Scaling) -> Estimates:
    """All that follows from the lags' coefficients A, which are in standard units."""
    n, terms = factor.series, trend_terms(factor, scaling)
    scale, exog_scale = np.split(scaling.scale, [n])
    centre, exog_centre = np.split(scaling.centre, [n])
    of_target = scale[:, None]

    fixed = factor.fixed_coefs(A)
    coefs = by_lag(A) * of_target / scale
    exog_coefs = fixed[:, terms:] * of_target / exog_scale
    constant = fixed[:, 0] * scale if terms > 0 else np.zeros(n)
    slope = fixed[:, 1] * scale / scaling.span if terms > 1 else np.zeros(n)
    intercept = constant + centre - coefs.sum(axis=0) @ centre - exog_coefs @ exog_centre
    residual = (factor.Y - A @ factor.H) * of_target
    return Estimates(coefs, intercept, slope, exog_coefs, residual @ residual.T, last_lags(A))


def unbiased_covariance(noise_cov: Floats, factor: Factor, orders: Ints) -> Floats:
    """The noise's covariance, with each equation's degrees of freedom in place of the rows."""
    df = np.maximum(factor.free_rows - orders.sum(axis=1), 1)
    gain = np.sqrt(factor.rows / df)
    return noise_cov * np.outer(gain, gain)


def standard_errors(
    factor: Factor, scaling: Scaling, orders: Ints, variances: Floats
) -> Iterator[tuple[Ints, Floats]]:
    """For each equation, the design's columns that it keeps, and their coefficients' errors."""
    to_data = _change_of_units(factor, scaling)
    for own_orders, variance in zip(orders, variances, strict=True):
        lags = factor.fixed + np.flatnonzero(lag_mask(own_orders, factor.order))
        kept = np.concatenate([np.delete(np.arange(factor.fixed), list(factor.idle)), lags])
        # The covariance is M (R'R)^-1 M' for the change of units M. This is its square root.
        R = triangle(factor.L[kept])
        root = linalg.solve_triangular(R, to_data[np.ix_(kept, kept)].T, trans="T")
        yield (
            kept,
            np.linalg.norm(root, axis=0) * np.sqrt(variance * factor.inflation / factor.rows),
        )


def _change_of_units(factor: Factor, scaling: Scaling) -> Floats:
    """The map from coefficients of standardised regressors to those of the raw ones."""
    n, terms = factor.series, trend_terms(factor, scaling)

    def by_column(of_trend: list[float], of_series: Floats) -> Floats:
        lagged = np.tile(of_series[:n], factor.order)
        return np.concatenate([of_trend[:terms], of_series[n:], lagged])

    scale = by_column([1.0, scaling.span], scaling.scale)
    centre = by_column([0.0, 0.0], scaling.centre)
    to_data = np.diag(1 / scale)
    to_data[:1] -= centre / scale  # the intercept takes up the centres
    return to_data
