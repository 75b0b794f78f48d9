"""Choose each source's order in one equation by BIC, searching from a starting guess."""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.linalg import lapack

from cvxgranger._types import Bools, Floats, Ints
from cvxgranger.data.factor import Factor, triangle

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
    p_values = np.ones((factor.series, len(factor.H)))
    for target, kept in enumerate(lag_mask(orders, factor.order)):
        if (df := factor.free_rows - kept.sum() - 1) < 1:
            continue
        Q = np.linalg.qr(factor.H[kept].T).Q
        residual = factor.Y[target] - Q @ (factor.Y[target] @ Q)
        whole = np.einsum("kc,kc->k", factor.H, factor.H)
        outside = whole - np.sum((factor.H @ Q) ** 2, axis=1)
        new = outside > 1e-10 * whole
        share = (factor.H @ residual)[new] ** 2 / outside[new] / max(residual @ residual, 1e-300)
        p_values[target, new] = special.betainc(df / 2, 0.5, np.maximum(1 - share, 0.0))
    return p_values.reshape(factor.series, factor.order, factor.series)


@dataclass(frozen=True)
class OrderSearch:
    """The search in one target's equation. No order may pass its entry of `limits`."""

    factor: Factor
    target: int
    limits: Ints

    def criterion(self, variance: Floats, coefficients: Ints, others: Ints) -> Floats:
        """Where unknowns rival rows, each other series also pays for having been picked from many."""
        crowded = len(self.factor.H) > self.factor.rows / 2
        pick = 2 * np.log(self.factor.series) * crowded
        return equation_bic(self.factor, variance, coefficients) + pick * others

    def _others(self, orders: Ints) -> Ints:
        return (orders > 0) & (np.arange(len(orders)) != self.target)

    def fit(self, orders: Ints) -> tuple[float, Floats]:
        """The criterion at these orders, and the residual."""
        y = self.factor.Y[self.target]
        Q, R = np.linalg.qr(self.factor.H[lag_mask(orders, self.factor.order)].T)
        residual = y - Q @ (y @ Q)
        value = self.criterion(residual @ residual, orders.sum(), self._others(orders).sum())
        return (float(value) if (np.abs(np.diag(R)) > DEPENDENT).all() else np.inf), residual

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
        H, y = self.factor.H, self.factor.Y[self.target]
        n, bound = self.factor.series, self.factor.order
        kept = lag_mask(orders, bound)
        Q, R = np.linalg.qr(H[kept].T)
        residual = y - Q @ (y @ Q)
        sources, steps = np.arange(n)[:, None], np.arange(bound)

        # Further lags lower the residual by their parts outside the present model, one by one.
        further = np.minimum(orders[:, None] + steps, bound - 1) * n + sources
        outside = np.zeros_like(H)
        outside[~kept] = H[~kept] - (H[~kept] @ Q) @ Q.T
        parts, lengths = _sequential_parts(outside[further], residual)
        from_the_end = np.cumsum(parts[:, ::-1], axis=1)[:, ::-1]
        left = from_the_end[:, 1:]  # after each further lag
        grown = np.where(np.minimum.accumulate(lengths, axis=1) > DEPENDENT, left, np.inf)

        # Dropping the last lags raises it by the fit's parts along their contrasts.
        contrasts = np.zeros((len(H), len(R)))
        contrasts[kept] = lapack.dtrtri(R)[0] if len(R) else 0.0
        last = np.maximum(orders[:, None] - 1 - steps, 0) * n + sources
        parts, _ = _sequential_parts(contrasts[last], y @ Q)
        shrunk = residual @ residual + np.cumsum(parts[:, :-1], axis=1)

        # Column bound + change holds the residual after that change of the source's order.
        table = np.hstack([shrunk[:, ::-1], np.full((n, 1), residual @ residual), grown])
        candidate = np.arange(bound + 1)
        change = candidate - orders[:, None]
        others = self._others(orders)
        picked = others.sum() - others[:, None] + ((candidate > 0) & (sources != self.target))
        values = self.criterion(table[sources, bound + change], orders.sum() + change, picked)
        return np.where(candidate <= self.limits[:, None], values, np.inf)


def _sequential_parts(vectors: Floats, response: Floats) -> tuple[Floats, Floats]:
    """Orthogonalise each stack of vectors [stack, vector] in turn.

    Returns the response's squared part along each, followed by what is left, and their lengths.
    """
    stacks, count, width = vectors.shape
    matrix = np.zeros((stacks, count + 1, max(width, count + 1)))
    matrix[:, :-1, :width], matrix[:, -1, :width] = vectors, response
    R = triangle(matrix)
    return R[:, :, -1] ** 2, np.abs(np.diagonal(R, axis1=1, axis2=2))[:, :-1]
