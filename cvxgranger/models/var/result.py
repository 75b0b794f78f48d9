"""The result of fit_var and fit_sparse_var."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg, special

from cvxgranger._checks import check_count, check_positive, check_rng, listed
from cvxgranger._errors import InputError
from cvxgranger._types import Floats, Ints
from cvxgranger.data.inputs import as_recording, select
from cvxgranger.data.lagged import TRENDS, Factor, triangle
from cvxgranger.data.numeric import as_signals
from cvxgranger.inference.var import dynamics, spectra
from cvxgranger.models.fit import Fit, pair_table


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VarFit(Fit):
    """y(t) = intercept + slope t + exog_coefs u(t) + sum_k coefs[k - 1] y(t - k) + noise.

    All is in the data's units, and t counts a trial's rows from 0. `noise_cov` divides the residual
    products by the number of rows. `lam` is None unless the model is sparse.
    """

    coefs: Floats
    intercept: Floats
    slope: Floats
    exog_names: tuple[str, ...]
    exog_coefs: Floats
    noise_cov: Floats
    spectral_radius: float
    orders: Ints
    alpha: float
    lam: float | None
    rate: float | None
    _path: pd.DataFrame | None
    _whiteness: pd.DataFrame | None
    _last_rows: Floats
    _next_time: int
    _centre: Floats
    _scale: Floats
    _span: int
    _factor: Factor
    _least_squares: bool

    @property
    def path(self) -> pd.DataFrame | None:
        """The criterion at each lam (or alpha) tried, or None if nothing was tuned."""
        return None if self._path is None else self._path.copy()

    @property
    def whiteness(self) -> pd.DataFrame | None:
        """Ljung-Box tests of each series' residuals, then a portmanteau test of all of them."""
        return None if self._whiteness is None else self._whiteness.copy()

    @property
    def _unbiased_cov(self) -> Floats:
        terms = TRENDS.index(self.settings["trend"]) + len(self.exog_names)
        gain = np.sqrt(self.rows / np.maximum(self.rows - terms - self.orders.sum(axis=1), 1))
        return self.noise_cov * np.outer(gain, gain)

    @property
    def _standard_coefs(self) -> Floats:
        scale = self._scale[: len(self.names)]
        return self.coefs * scale / scale[:, None]

    def coefficients(self) -> pd.DataFrame:
        """Each estimated coefficient with its standard error: target, term, lag, estimate, std_error.

        The errors take the zeros as given, and a constant noise variance.
        """
        factor, n = self._factor, len(self.names)
        if not self._least_squares:
            raise InputError(
                "Standard errors hold for plain least squares, but this fit is penalised or under "
                "a stability bound. Fit with stability='none', and refit=True if it is sparse."
            )
        trend = TRENDS.index(self.settings["trend"])
        terms = np.array(
            [*["intercept", "trend"][:trend], *self.exog_names, *self.names * self.order]
        )
        lags = np.repeat(np.arange(self.order + 1), [factor.fixed] + [n] * self.order)
        fixed = np.column_stack([self.intercept, self.slope])[:, :trend]
        estimates = np.hstack([fixed, self.exog_coefs, dynamics.side_by_side(self.coefs)])
        scale, centre = (
            np.concatenate([first[:trend], values[n:], np.tile(values[:n], self.order)])
            for first, values in (([1.0, self._span], self._scale), ([0.0, 0.0], self._centre))
        )
        # The map from coefficients in standard units to those in the data's.
        to_data = np.diag(1 / scale)
        to_data[:1] -= centre / scale
        tables = []
        for i, variance in enumerate(np.diag(self._unbiased_cov)):
            kept = np.flatnonzero(
                lags <= np.concatenate([lags[: factor.fixed], np.tile(self.orders[i], self.order)])
            )
            R = triangle(factor.L[kept])
            spread = linalg.solve_triangular(R, to_data[np.ix_(kept, kept)].T, trans="T")
            errors = np.linalg.norm(spread, axis=0) * np.sqrt(variance / self.rows)
            columns = {"term": terms[kept], "lag": lags[kept], "estimate": estimates[i, kept]}
            tables.append(pd.DataFrame({"target": self.names[i], **columns, "std_error": errors}))
        return pd.concat(tables, ignore_index=True)

    def _inputs(self, first: int, steps: int, exog: Any) -> Floats:
        """All of the model's right-hand side but the lags and the noise."""
        inputs = self.intercept + np.outer(first + np.arange(steps), self.slope)
        if not self.exog_names and exog is None:
            return inputs
        wanted = (
            f"exog must give {steps} complete rows of {listed(self.exog_names) or 'no series'}."
        )
        if exog is None or not self.exog_names:
            raise InputError(wanted)
        values = as_signals(select(as_recording(exog), self.exog_names, "exog")).values
        if len(values) != steps or np.isnan(values).any():
            raise InputError(wanted)
        return inputs + values @ self.exog_coefs.T

    def forecast(
        self, steps: int, *, level: float = 0.95, history: Any = None, exog: Any = None
    ) -> pd.DataFrame:
        """Forecasts with normal intervals: step, series, mean, lower, upper.

        They continue `history`, or by default the data. The intervals count the future noise but
        not the error in the coefficients. `exog` gives the exogenous series over the steps.
        """
        check_count("steps", steps)
        check_positive("level", level, below=1)
        last, first = self._last_rows, self._next_time
        if history is not None:
            recording = select(as_recording(history), self.names, "history")
            first = recording.lengths[-1]
            last = as_signals(recording).values[-first:][max(first - self.order, 0) :]
        if len(last) < self.order or np.isnan(last).any():
            raise InputError(
                f"A forecast starts from {self.order} complete rows, and the last ones are missing "
                "or too few. Pass a history that ends with them."
            )
        mean = dynamics.propagate(self.coefs, last, self._inputs(first, steps, exog)).ravel()
        variances = dynamics.forecast_variances(self.coefs, self._unbiased_cov, steps)
        reach = special.ndtri((1 + level) / 2) * np.sqrt(variances.ravel())
        where = {
            "step": np.repeat(1 + np.arange(steps), len(self.names)),
            "series": self.names * steps,
        }
        return pd.DataFrame({**where, "mean": mean, "lower": mean - reach, "upper": mean + reach})

    def simulate(self, rows: int, *, rng: Any = None, exog: Any = None) -> pd.DataFrame:
        """Draw rows that could follow the data, with Gaussian noise of the fitted covariance."""
        check_count("rows", rows)
        n, scale = len(self.names), self._scale[: len(self.names)]
        variances, axes = np.linalg.eigh(self.noise_cov / np.outer(scale, scale))
        noise = (
            check_rng(rng).standard_normal((rows, n)) * np.sqrt(np.maximum(variances, 0)) @ axes.T
        )
        last = np.vstack([np.full((self.order, n), np.nan), self._last_rows])
        last = np.where(np.isnan(last), self._centre[:n], last)
        inputs = self._inputs(self._next_time, rows, exog) + noise * scale
        return pd.DataFrame(dynamics.propagate(self.coefs, last, inputs), columns=list(self.names))

    def spectra(
        self, frequencies: int | Sequence[float] | Floats = 257, *, rate: float | None = None
    ) -> pd.DataFrame:
        """Each pair by frequency: source, target, frequency, granger, pdc, dtf, total.

        `frequencies` lists them, or counts an even grid from 0 to half the rate. They are in Hz if
        the data had a rate or one is given, and else in cycles a sample. `granger` is Geweke's
        conditional causality, and `total` its time-domain value. PDC and DTF depend on units, so
        they are those of the standardised series, unless the fit had standardize=False.
        """
        rate = (self.rate or 1.0) if rate is None else rate
        check_positive("rate", rate)
        if np.ndim(frequencies) == 0:
            check_count("frequencies, if not a list,", frequencies, least=2)
            frequencies = np.linspace(0, rate / 2, frequencies)  # type: ignore[arg-type]
        grid = np.asarray(frequencies, dtype=float).ravel()
        if not (len(grid) and np.all((grid >= 0) & (grid <= rate / 2))):
            raise InputError(f"frequencies must lie from 0 to {rate / 2:g}, half the rate.")
        if self.spectral_radius >= 1:
            raise InputError("An unstable fit has no spectrum. Fit with stability='lyapunov'.")
        noise = np.sqrt(np.diag(self.noise_cov))
        correlation = self.noise_cov / np.outer(noise, noise)
        if np.linalg.eigvalsh(correlation)[0] < 1e-12:
            raise InputError("The residuals are linearly dependent. Use more rows or fewer series.")
        granger, total = spectra.conditional_granger(
            self.coefs * noise / noise[:, None], correlation, grid / rate
        )
        coefs = self._standard_coefs if self.settings["standardize"] else self.coefs
        columns = {
            "frequency": np.broadcast_to(grid[:, None, None], granger.shape),
            "granger": granger,
            "pdc": spectra.partial_directed_coherence(coefs, grid / rate),
            "dtf": spectra.directed_transfer_function(coefs, grid / rate),
            "total": np.broadcast_to(total, granger.shape),
        }
        return pair_table(self.names, {k: v.transpose(1, 2, 0) for k, v in columns.items()})
