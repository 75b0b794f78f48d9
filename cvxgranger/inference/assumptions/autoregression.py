"""Each series' own autoregression, and the test of whatever might be added to it."""

from typing import NamedTuple

import numpy as np
from scipy import special

from cvxgranger._base.types import Floats, Ints
from cvxgranger.data.effects import sum_by
from cvxgranger.inference.assumptions import noise
from cvxgranger.inference.assumptions.shifts import LevelChanges

_MOST_INFLATION = 2.5
_FEW_GROUPS = 24  # for which a dense product beats a sparse one


def _deflated(explained: Floats, by: Floats | float) -> Floats:
    """The share of the RSS that gives an F statistic so many times smaller."""
    explained = np.clip(explained, 0, 1)
    return explained / (explained + by * (1 - explained))


def _gain(coefs: Floats, period: float) -> Floats:
    """Each autoregression's power at a period, over its mean power."""
    turns = np.append(np.linspace(0, 0.5, 128), 1 / period)
    waves = np.exp(-2j * np.pi * np.outer(np.arange(1, coefs.shape[1] + 1), turns))
    power = 1 / np.maximum(np.abs(1 - coefs @ waves) ** 2, 1e-12)
    return power[:, -1] / power[:, :-1].mean(axis=1)


class Autoregressions(NamedTuple):
    """Each series at the order that AIC prefers. `lags` is zero past that order."""

    orders: Ints
    lags: Floats  # [series, lag - 1, row], orthonormal
    residuals: Floats  # [series, row], of unit length
    df: Ints
    coefs: Floats  # [series, lag - 1]
    length: Floats  # that the residuals had
    to_white: Floats  # [series, lag - 1, lag - 1]: what made `lags` of the lagged series

    @classmethod
    def of(cls, columns: Floats, free_rows: int) -> "Autoregressions":
        """`columns` is [series, lag 1 to q and then the present, row], without the fixed terms."""
        series, q = len(columns), columns.shape[1] - 1
        gram = columns @ columns.swapaxes(1, 2)
        lift = 1e-13 * np.trace(gram, axis1=1, axis2=2) + 1e-300
        L = np.linalg.cholesky(gram + lift[:, None, None] * np.eye(q + 1))
        left = np.cumsum(L[:, -1, ::-1] ** 2, axis=1)[:, -2::-1]  # the RSS at orders 1 to q
        k = np.arange(1, q + 1)
        aic = free_rows * np.log(left) + 2 * k * free_rows / np.maximum(free_rows - k - 1, 1)
        orders = 1 + aic.argmin(axis=1)

        used = k <= orders[:, None]
        to_white = np.linalg.inv(L[:, :-1, :-1]) * used[:, :, None]
        lags, along = to_white @ columns[:, :-1], L[:, -1, :-1] * used
        residuals = columns[:, -1] - (along[:, None] @ lags)[:, 0]
        length = np.sqrt(left[np.arange(series), orders - 1])
        coefs = (along[:, None] @ to_white)[:, 0]
        df = np.maximum(free_rows - orders, 2)
        return cls(orders, lags, residuals / length[:, None], df, coefs, length, to_white)

    @property
    def total(self) -> Floats:
        return self.coefs.sum(axis=1)

    @property
    def leverage(self) -> Floats:
        """[series, lag - 1]: `total` is leverage @ (lags @ series)."""
        return self.to_white.sum(axis=2)

    @property
    def excess(self) -> Floats:
        """How far the coefficients' sum is above 1, over the residuals' length."""
        return (self.total - 1) / self.length

    def dickey_fuller(self) -> Floats:
        return self.excess * np.sqrt(self.df) / np.linalg.norm(self.leverage, axis=1)

    def with_trend(self, trend: Floats) -> tuple[Floats, Floats]:
        """The t statistics of a regressor of unit length, and of Dickey and Fuller beside it."""
        overlap = self.lags @ trend
        own = np.maximum(1 - np.sum(overlap**2, axis=1), 1e-12)
        slope = self.residuals @ trend / own
        spread = np.sqrt(np.maximum(1 - slope**2 * own, 1e-12) / (self.df - 1))
        shift = np.sum(self.leverage * overlap, axis=1)
        error = spread * np.sqrt(np.sum(self.leverage**2, axis=1) + shift**2 / own)
        return slope * np.sqrt(own) / spread, (self.excess - slope * shift) / error

    def group_means(self, group: Ints, known: int = 1) -> Floats:
        """The p-value of a mean for each group of rows, of which the fixed terms hold `known`."""
        _, explained, _ = self._explained_by(group)
        return self._p_value(explained, len(np.unique(group)) - known + 1)

    def tone_in_each_part(self, part: Ints, waves: Floats, period: float) -> Floats:
        """The p-value of giving each stretch of rows its own cosine and sine, `waves` [2, row].

        The statistic is cut by what Nickell's bias adds to it, which grows with the series' own
        power at that period.
        """
        _, explained, coefs = self._explained_by(part, waves)
        terms = 2 * len(np.unique(part))
        bias = (_gain(coefs, period) ** 2 + self.orders) * terms / len(part)
        return self._p_value(
            _deflated(explained, 1.1 + np.minimum(bias, _MOST_INFLATION)), terms + 1
        )

    def season_in_each_part(self, part: Ints, place: Ints) -> Floats:
        """The same for a season of any shape, beyond each stretch's mean."""
        period, parts = place.max() + 1, len(np.unique(part))
        cells = part * period + place
        of_means, of_seasons = (self._explained_by(group)[1] for group in (part, cells))
        explained = (of_seasons - of_means) / np.maximum(1 - of_means, 1e-12)
        inflation = 1.2 + 2 * (period + self.orders) * parts / len(part)
        return self._p_value(_deflated(explained, inflation), len(np.unique(cells)) - parts + 1)

    def response_in_each_part(self, part: Ints, response: Floats) -> float:
        """The same for a multiple of a response, in a lone series. Its lags are held as they are."""
        surprise = response.copy()  # what the lags would not have foreseen of it
        for lag, coef in enumerate(self.coefs[0], 1):
            surprise[lag:] -= coef * response[:-lag] * (part[lag:] == part[:-lag])
        held, _, _ = self._explained_by(part, surprise[None])
        return float(self._p_value(_deflated(held, 1.2), len(np.unique(part)))[0])

    def alone(self, series: int) -> "Autoregressions":
        return Autoregressions(*(each[series : series + 1] for each in self))

    def trend_in_each_part(self, part: Ints, shapes: Floats) -> Floats:
        """The same for a slope, or a mean and a slope. The cut is up to that of a random walk."""
        _, explained, coefs = self._explained_by(part, shapes)
        parts, total = len(np.unique(part)), coefs.sum(axis=1)
        rows = len(part) / parts
        total = np.minimum(total + 2 * (1 + total) / rows, 0.99)  # less its own bias
        bias = (6 * (1 + total) / (1 - total) + self.orders) / rows
        inflation = 1.3 + np.minimum(bias, 2 * _MOST_INFLATION / len(shapes))
        return self._p_value(_deflated(explained, inflation), len(shapes) * parts + 1)

    def trial_means(self, trial: Ints) -> Floats:
        """The same for groups of consecutive rows, where Nickell's bias inflates the statistic.

        With the lags' coefficients held it does not, but the lags may then have taken the means'
        place. So both tests are made.
        """
        held, refitted, coefs = self._explained_by(trial)
        total = coefs.sum(axis=1)
        trials = len(np.unique(trial))
        rows = len(trial) / trials
        total = np.minimum(total + (1 + total) / rows, 0.99)  # less its own bias
        inflation = 1 + np.minimum(
            ((1 + total) / (1 - total) + self.orders) / rows, _MOST_INFLATION
        )
        return 2 * self._p_value(np.maximum(held, _deflated(refitted, inflation)), trials)

    def _explained_by(
        self, group: Ints, shapes: Floats | None = None
    ) -> tuple[Floats, Floats, Floats]:
        """The share of the RSS with the lags' coefficients held, and refitted; and the new ones."""
        series, q, rows = self.lags.shape
        groups = group.max() + 1

        def along(values: Floats) -> Floats:
            """Each row of `values`, in the orthonormal basis of a shape on one group."""
            parts = []
            for shape in np.ones((1, rows)) if shapes is None else shapes:
                unit = shape / np.sqrt(np.maximum(np.bincount(group, shape**2), 1e-9))[group]
                if groups <= _FEW_GROUPS:
                    parts.append(values @ (unit[:, None] * (group[:, None] == np.arange(groups))))
                else:
                    parts.append(sum_by(group, groups, values.T, unit).T)
            return np.hstack(parts)

        means = along(self.residuals)
        of_lags = along(self.lags.reshape(-1, rows)).reshape(series, q, -1)
        shared = of_lags @ means[..., None]
        outside = (1 + 1e-9) * np.eye(q) - of_lags @ of_lags.swapaxes(1, 2)
        fall = np.linalg.solve(outside, shared)[..., 0]
        held = np.sum(means**2, axis=1)
        coefs = self.coefs - self.length[:, None] * (fall[:, None] @ self.to_white)[:, 0]
        return held, held + np.sum(shared[..., 0] * fall, axis=1), coefs

    def _p_value(self, explained: Floats, groups: int) -> Floats:
        df = self.df - groups + 1
        if groups < 2 or df.min() < 2:
            return np.ones(len(df))
        return special.betainc(df / 2, (groups - 1) / 2, np.clip(1 - explained, 0, 1))

    def level_changes(self, fixed: Floats) -> LevelChanges:
        """`fixed` has orthonormal columns."""

        def so_far(values: Floats) -> Floats:
            return np.cumsum(np.insert(values, 0, 0.0, axis=-1), axis=-1)

        lags = self.lags[:, : self.orders.max()]
        of_rows = self.residuals, lags, fixed.T, noise.loudness(self.residuals)
        residuals, lags, fixed, loudness = map(so_far, of_rows)
        return LevelChanges(residuals, lags, fixed, loudness, self.df)
