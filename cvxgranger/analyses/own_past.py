"""A VAR's rival: each series' own autoregression, with the same rows, logs and fixed terms."""

from dataclasses import replace

import numpy as np

from cvxgranger._base.types import Ints
from cvxgranger.data.design import Design
from cvxgranger.data.factor import Factor
from cvxgranger.data.runs import usable_rows
from cvxgranger.inference.var.estimates import Estimates, in_data_units
from cvxgranger.models.var.order import own_bound
from cvxgranger.models.var.result import VarFit, sample_of
from cvxgranger.models.var.seasonal import without_terms


class OwnPast:
    """Makes copies of a fit of one trial that serve only to forecast: their tests are the fit's."""

    def __init__(self, fit: VarFit) -> None:
        sample = sample_of(fit)
        self.fit, self.idle = fit, sample.factor.idle
        self.designs = [_alone(sample.design, k) for k in range(len(fit.names))]

    def by_aic(self, season: int | None) -> VarFit:
        """Each series at its best order. `season` is that of the dates, if it is known."""
        bound = own_bound(self.designs[0], season)
        orders = np.array([_best_order(self._factor(each, bound, bound)) for each in self.designs])
        return self._fitted(orders, depths=orders)

    def nested(self) -> VarFit:
        """The fit's own lags, on the fit's rows."""
        orders = np.diag(self.fit.orders)
        return self._fitted(orders, depths=np.full_like(orders, self.fit.order))

    def _factor(self, design: Design, order: int, depth: int) -> Factor:
        """On the rows that have `depth` lags."""
        factor = design.columns(usable_rows(design.runs, depth), order).factor()
        return without_terms(factor, self.idle)

    def _fitted(self, orders: Ints, depths: Ints) -> VarFit:
        n = len(orders)
        each: list[Estimates] = []
        coefs = np.zeros((orders.max(), n, n))
        for k, design in enumerate(self.designs):
            factor = self._factor(design, int(orders[k]), int(depths[k]))
            A = factor.coefficients() if orders[k] else np.zeros((1, 0))
            each.append(in_data_units(A, factor, design.scaling))
            coefs[: orders[k], k, k] = each[k].coefs.ravel()
        return replace(
            self.fit,
            order=len(coefs),
            orders=np.diag(orders),
            coefs=coefs,
            intercept=np.concatenate([own.intercept for own in each]),
            slope=np.concatenate([own.slope for own in each]),
            exog_coefs=np.vstack([own.exog_coefs for own in each]),
            noise_cov=np.diag([own.noise_cov.item() for own in each]),
        )


def _alone(design: Design, series: int) -> Design:
    kept = [series, *range(design.series, design.values.shape[1])]
    return replace(
        design,
        names=(design.names[series],),
        values=design.values[:, kept],
        mean=design.mean[kept],
        deviation=design.deviation[kept],
    )


def _best_order(factor: Factor) -> int:
    """By AIC, with Hurvich and Tsai's correction for few rows."""
    k, rows = np.arange(factor.order + 1), factor.free_rows
    left = np.cumsum(factor.Y[0, ::-1] ** 2)[::-1]  # the residual variance at each order
    price = 2 * k * rows / np.maximum(rows - k - 1, 1e-9)
    return int(np.argmin(rows * np.log(np.maximum(left, 1e-300)) + price))
