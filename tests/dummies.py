"""A VAR by statsmodels' OLS, with a column for every dummy and no code of the package."""

import numpy as np
import pandas as pd
import statsmodels.api as sm

NAMES = ["a", "b", "c"]
PLAIN = {"zeros": "none", "stability": "none"}


def chain(rng, rows):
    """A stable VAR(1) in which a drives b."""
    x = rng.normal(size=(rows, 3))
    for t in range(1, rows):
        x[t] += 0.4 * x[t - 1] + [0, 0.5 * x[t - 1, 0], 0]
    return pd.DataFrame(x, columns=NAMES)


def indicators(labels):
    return pd.get_dummies(np.asarray(labels), drop_first=True).to_numpy(dtype=float)


class Witness:
    """`y` is as modelled, and no lag crosses a NaN or a change of `run`.

    `fixed` may go on for more rows than `y`, which are those of a forecast.
    """

    def __init__(self, y, fixed, order, run=None, own=0):
        self.y, self.fixed, self.order, self.own = y, fixed, order, own
        by_run = y.groupby(np.zeros(len(y)) if run is None else np.asarray(run))
        depth = max(order, own)
        lags = {(name, k): by_run[name].shift(k) for k in range(1, depth + 1) for name in y}
        self.lags = pd.DataFrame(lags)
        self.used = (self.lags.notna().all(axis=1) & y.notna().all(axis=1)).to_numpy()

    def terms(self, target, without=(), among=NAMES, tested=None):
        return [
            (name, k)
            for name, k in self.lags
            if (k <= self.order or name == target)
            and name in among
            and not (name in without and k <= (tested or self.order))
        ]

    def ols(self, target, **which):
        lags = self.lags[self.terms(target, **which)].to_numpy()
        columns = np.hstack([self.fixed[: len(self.y)], lags])
        return sm.OLS(self.y[target].to_numpy()[self.used], columns[self.used]).fit()

    def p_value(self, sources, target, among=NAMES, tested=None):
        restricted = self.ols(target, without=sources, among=among, tested=tested)
        return self.ols(target, among=among).compare_f_test(restricted)[1]

    def of_lags(self, attribute="params"):
        """[lag - 1, target, source]"""
        values = np.zeros((max(self.order, self.own), 3, 3))
        for i, target in enumerate(NAMES):
            of_lags = getattr(self.ols(target), attribute)[self.fixed.shape[1] :]
            for (name, k), value in zip(self.terms(target), of_lags, strict=True):
                values[k - 1, i, NAMES.index(name)] = value
        return values

    def residuals(self):
        return np.column_stack([self.ols(target).resid for target in NAMES])

    def forecast(self, start, steps):
        coefs, path = self.of_lags(), list(self.y.to_numpy()[:start])
        of_fixed = np.array([self.ols(name).params[: self.fixed.shape[1]] for name in NAMES])
        for t in range(start, start + steps):
            path.append(
                of_fixed @ self.fixed[t] + sum(A @ path[-k] for k, A in enumerate(coefs, 1))
            )
        return np.array(path[start:])


def forecast_of(fit, steps, column="mean", **options):
    return fit.forecast(steps, **options)[column].to_numpy().reshape(steps, -1)
