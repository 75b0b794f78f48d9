"""Choose each source's order in one equation by BIC, searching from a starting guess."""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.linalg import lapack

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.data.factor import Factor, triangle
from cvxgranger.inference.var.remainders import Remainders, Vectors

DEPENDENT = 1e-12  # in standard units, a regressor with no more than this of its own adds nothing


def lag_mask(orders: Ints, bound: int) -> Bools:
    """The coefficients [..., (lag - 1) * series + source] that orders [..., source] keep."""
    lag_of_column = np.repeat(np.arange(1, bound + 1), orders.shape[-1])
    return lag_of_column <= np.tile(orders, bound)


def last_lags(A: Floats) -> Ints:
    """Each pair's order: its last nonzero lag, as [target, source]."""
    nonzero = A.reshape(len(A), -1, len(A)) != 0
    return (nonzero * np.arange(1, nonzero.shape[1] + 1)[:, None]).max(axis=1, initial=0)


def equation_bic(factor: Factor, variance: Floats, coefficients: Ints) -> Floats:
    """T log(RSS / T) + k log T, the price of k rising as it nears T, where a fit is exact."""
    T, room = factor.rows, factor.free_rows - coefficients - 1
    price = np.where(room > 0, np.log(T) * coefficients * T / np.maximum(room, 1), np.inf)
    return T * np.log(np.maximum(variance, DEPENDENT**2 / 100)) + price


def further_lags(factor: Factor, orders: Ints) -> Floats:
    """The p-value [target, lag - 1, source] of each lag, added alone to the lags that `orders` keep.

    It is 1 for a lag that they keep already.
    """
    vectors, size = Vectors.of(factor), len(factor.H)
    p_values, whole = np.ones((factor.series, size)), vectors.products.diagonal()[:size]
    for target, kept in enumerate(lag_mask(orders, factor.order)):
        if (df := factor.free_rows - kept.sum() - 1) < 1:
            continue
        rest = Remainders(vectors, np.flatnonzero(kept))
        squares, inner = rest.with_each(np.array([size + target]))
        new = np.flatnonzero(squares[:size] > 1e-10 * whole)
        share = inner[new, 0] ** 2 / squares[new] / max(squares[size + target], 1e-300)
        p_values[target, new] = special.betainc(df / 2, 0.5, np.maximum(1 - share, 0.0))
    return p_values.reshape(factor.series, factor.order, factor.series)


@dataclass(frozen=True)
class OrderSearch:
    """The search in one target's equation. No order may pass its entry of `limits`."""

    factor: Factor
    vectors: Vectors
    target: int
    limits: Ints

    def criterion(self, variance: Floats, coefficients: Ints, others: Ints) -> Floats:
        """Where unknowns rival rows, each other series also pays for having been picked from many."""
        crowded = len(self.factor.H) > self.factor.rows / 2
        pick = 2 * np.log(self.factor.series) * crowded
        return equation_bic(self.factor, variance, coefficients) + pick * others

    def _others(self, orders: Ints) -> Ints:
        return (orders > 0) & (np.arange(len(orders)) != self.target)

    def _given(self, orders: Ints) -> Remainders:
        return Remainders(self.vectors, np.flatnonzero(lag_mask(orders, self.factor.order)))

    def fit(self, orders: Ints) -> tuple[float, float]:
        """The criterion at these orders, and the residual variance."""
        rest = self._given(orders)
        variance = rest.square(len(self.factor.H) + self.target)
        value = self.criterion(np.array(variance), orders.sum(), self._others(orders).sum())
        return (float(value) if (np.abs(rest.R.diagonal()) > DEPENDENT).all() else np.inf), variance

    def improve(self, orders: Ints) -> Ints:
        """Change orders until no change to a single one lowers the criterion."""
        value = self.fit(orders)[0]
        if value == np.inf:
            orders = 0 * orders
            value = self.fit(orders)[0]
        while True:
            values = self._single_changes(orders)
            best, gains = values.argmin(axis=1), value - values.min(axis=1)
            movers = np.argsort(-gains)[: np.count_nonzero(gains > 1e-6)]
            # Several changes at once save rounds, as long as they do as well as the best alone.
            while len(movers):
                trial = orders.copy()
                trial[movers] = best[movers]
                reached = self.fit(trial)[0]
                if reached < value - (gains.max() if len(movers) > 1 else 1e-7):
                    break
                movers = movers[: len(movers) // 2]
            if not len(movers):
                return orders
            orders, value = trial, reached

    def _single_changes(self, orders: Ints) -> Floats:
        """The criterion [source, order] when that source alone takes that order."""
        n, bound = self.factor.series, self.factor.order
        rest, sources = self._given(orders), np.arange(n)[:, None]
        variance = rest.square(n * bound + self.target)

        # Column bound + change holds the residual after that change of the source's order.
        table = np.full((n, 2 * bound + 1), variance)
        if len(inside := np.flatnonzero(orders)):
            table[inside, :bound] += self._losses(rest, orders, inside)[:, ::-1]
        if len(growing := np.flatnonzero(orders < self.limits)):
            table[growing, bound + 1 :] = self._grown(rest, orders, growing)
        candidate = np.arange(bound + 1)
        change = candidate - orders[:, None]
        others = self._others(orders)
        picked = others.sum() - others[:, None] + ((candidate > 0) & (sources != self.target))
        values = self.criterion(table[sources, bound + change], orders.sum() + change, picked)
        return np.where(candidate <= self.limits[:, None], values, np.inf)

    def _grown(self, rest: Remainders, orders: Ints, sources: Ints) -> Floats:
        """Further lags lower the residual by their parts outside the present model, one by one."""
        n, bound = self.factor.series, self.factor.order
        lags = orders[sources, None] + np.arange(bound)
        further = np.minimum(lags, bound - 1) * n + sources[:, None]
        index = np.column_stack([further, np.full(len(sources), n * bound + self.target)])
        live = np.column_stack([lags < bound, np.ones(len(sources), dtype=bool)])
        R, live = rest.triangles(index, live, DEPENDENT)
        from_the_end = np.cumsum(R[:, ::-1, -1] ** 2, axis=1)[:, ::-1]
        return np.where(np.minimum.accumulate(live[:, :-1], axis=1), from_the_end[:, 1:], np.inf)

    def _losses(self, rest: Remainders, orders: Ints, sources: Ints) -> Floats:
        """Dropping the last lags raises it by the fit's parts along their contrasts."""
        n, bound, size = self.factor.series, self.factor.order, len(rest.kept)
        last = np.maximum(orders[sources, None] - 1 - np.arange(bound), 0) * n + sources[:, None]
        stacks = np.zeros((len(sources), bound + 1, max(size, bound + 1)))
        stacks[:, :-1, :size] = lapack.dtrtri(rest.R)[0][np.searchsorted(rest.kept, last)]
        stacks[:, -1, :size] = rest.coordinates(np.array([n * bound + self.target]))
        return np.cumsum(triangle(stacks)[:, :-1, -1] ** 2, axis=1)
