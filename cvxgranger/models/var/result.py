"""The result of fit_var and fit_sparse_var."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from cvxgranger._checks import check_count, check_positive, check_rng, listed
from cvxgranger._errors import InputError
from cvxgranger._types import Floats, Ints, Seed
from cvxgranger.data.design import Scaling
from cvxgranger.data.factor import Factor
from cvxgranger.data.inputs import Data, as_recording, select
from cvxgranger.data.numeric import real_values
from cvxgranger.inference.var import dynamics, estimates, spectra
from cvxgranger.models.edges import pair_table
from cvxgranger.models.fit import Fit
from cvxgranger.models.workings import Workings
from cvxgranger.programs import InfinityVar, LeastSquares, LyapunovVar, SparseVar
from cvxgranger.storage.schema import Record

_STAGES: dict[type, str] = {
    SparseVar: "penalised fit",
    LeastSquares: "least squares",
    InfinityVar: "stability bound",
    LyapunovVar: "stability bound",
}


class VarWorkings(NamedTuple):
    """What a VAR keeps beyond the `Workings` of every fit."""

    factor: Factor
    scaling: Scaling
    whiteness: pd.DataFrame | None
    next_time: int  # the trend's t at the first forecast
    least_squares: bool  # neither penalised nor bounded, so that standard errors hold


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
    _var: VarWorkings

    @property
    def whiteness(self) -> pd.DataFrame | None:
        """Ljung-Box tests of each series' residuals, then a portmanteau test of all of them."""
        return None if self._var.whiteness is None else self._var.whiteness.copy()

    def coefficients(self) -> pd.DataFrame:
        """Each estimated coefficient with its standard error: target, term, lag, estimate, std_error.

        The errors take the zeros as given, and a constant noise variance.
        """
        if not self._var.least_squares:
            raise InputError(
                "Standard errors hold for plain least squares, but this fit is penalised or under "
                "a stability bound. Fit with stability='none', and refit=True if it is sparse."
            )
        factor, scaling = self._var.factor, self._var.scaling
        trend = estimates.trend_terms(factor, scaling)
        # These three have an entry for each regressor of the design.
        terms = np.array(
            [*["intercept", "trend"][:trend], *self.exog_names, *self.names * self.order]
        )
        lags = np.repeat(np.arange(self.order + 1), [factor.fixed] + [factor.series] * self.order)
        of_trend = np.column_stack([self.intercept, self.slope])[:, :trend]
        values = np.hstack([of_trend, self.exog_coefs, dynamics.side_by_side(self.coefs)])

        variances = np.diag(self._unbiased_cov())
        equations = estimates.standard_errors(factor, scaling, self.orders, variances)
        tables = []
        for target, row, (kept, errors) in zip(self.names, values, equations, strict=True):
            columns = {"term": terms[kept], "lag": lags[kept], "estimate": row[kept]}
            tables.append(pd.DataFrame({"target": target, **columns, "std_error": errors}))
        return pd.concat(tables, ignore_index=True)

    def forecast(
        self,
        steps: int,
        *,
        level: float = 0.95,
        history: Data | None = None,
        exog: Data | None = None,
    ) -> pd.DataFrame:
        """Forecasts with normal intervals: step, series, mean, lower, upper.

        They continue `history`, or by default the data. The intervals count the future noise but
        not the error in the coefficients. `exog` gives the exogenous series over the steps.
        """
        check_count("steps", steps)
        check_positive("level", level, below=1)
        last_rows, time = self._starting_point(history)
        mean = dynamics.propagate(self.coefs, last_rows, self._inputs(time, steps, exog)).ravel()
        variances = dynamics.forecast_variances(self.coefs, self._unbiased_cov(), steps)
        reach = special.ndtri((1 + level) / 2) * np.sqrt(variances.ravel())
        return pd.DataFrame(
            {
                "step": np.repeat(1 + np.arange(steps), len(self.names)),
                "series": self.names * steps,
                "mean": mean,
                "lower": mean - reach,
                "upper": mean + reach,
            }
        )

    def simulate(self, rows: int, *, rng: Seed = None, exog: Data | None = None) -> pd.DataFrame:
        """Draw rows that could follow the data, with Gaussian noise of the fitted covariance."""
        check_count("rows", rows)
        n, scaling = len(self.names), self._var.scaling
        noise = dynamics.draw_noise(self.noise_cov, scaling.scale[:n], rows, check_rng(rng))
        # Each series' centre stands in for any of the last values that are missing.
        last_rows = np.vstack([np.full((self.order, n), np.nan), self._workings.last_rows])
        last_rows = np.where(np.isnan(last_rows), scaling.centre[:n], last_rows)
        inputs = self._inputs(self._var.next_time, rows, exog) + noise
        values = dynamics.propagate(self.coefs, last_rows, inputs)
        return pd.DataFrame(values, columns=list(self.names))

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
        grid = spectra.frequency_grid(frequencies, rate)
        if self.spectral_radius >= 1:
            raise InputError("An unstable fit has no spectrum. Fit with stability='lyapunov'.")
        granger, total = spectra.granger_in_noise_units(self.coefs, self.noise_cov, grid / rate)
        coefs = standard_coefs(self) if self.settings["standardize"] else self.coefs
        by_frequency = {
            "frequency": np.broadcast_to(grid[:, None, None], granger.shape),
            "granger": granger,
            "pdc": spectra.partial_directed_coherence(coefs, grid / rate),
            "dtf": spectra.directed_transfer_function(coefs, grid / rate),
            "total": np.broadcast_to(total, granger.shape),
        }
        return pair_table(self.names, {k: np.moveaxis(v, 0, -1) for k, v in by_frequency.items()})

    def _stage_names(self) -> list[str]:
        return [_STAGES[type(program)] for program in self.programs]

    def _unbiased_cov(self) -> Floats:
        return estimates.unbiased_covariance(self.noise_cov, self._var.factor, self.orders)

    def _starting_point(self, history: Data | None) -> tuple[Floats, int]:
        """The rows that a forecast continues, and the trend's t at its first step."""
        last_rows, time = self._workings.last_rows, self._var.next_time
        if history is not None:
            recording = select(as_recording(history), self.names, "history")
            time = recording.lengths[-1]
            last_trial = real_values(recording)[0][-time:]
            last_rows = last_trial[max(time - self.order, 0) :]
        if len(last_rows) < self.order or np.isnan(last_rows).any():
            raise InputError(
                f"A forecast starts from {self.order} complete rows, and the last ones are missing "
                "or too few. Pass a history that ends with them."
            )
        return last_rows, time

    def _inputs(self, time: int, steps: int, exog: Data | None) -> Floats:
        """All of the model's right-hand side but the lags and the noise, from `time` on."""
        trend = self.intercept + np.outer(time + np.arange(steps), self.slope)
        if not self.exog_names and exog is None:
            return trend
        wanted = (
            f"exog must give {steps} complete rows of {listed(self.exog_names) or 'no series'}."
        )
        if exog is None or not self.exog_names:
            raise InputError(wanted)
        values, gaps = real_values(select(as_recording(exog), self.exog_names, "exog"))
        if len(values) != steps or not gaps.complete.all():
            raise InputError(wanted)
        return trend + values @ self.exog_coefs.T

    def _record(self) -> Record:
        return super()._record() | {
            "kind": "var",
            "coefs": self.coefs,
            "intercept": self.intercept,
            "slope": self.slope,
            "exog_names": self.exog_names,
            "exog_coefs": self.exog_coefs,
            "noise_cov": self.noise_cov,
            "spectral_radius": self.spectral_radius,
            "orders": self.orders,
            "alpha": self.alpha,
            "lam": self.lam,
            "rate": self.rate,
            "whiteness": self._var.whiteness,
            "next_time": self._var.next_time,
            "centre": self._var.scaling.centre,
            "scale": self._var.scaling.scale,
            "span": self._var.scaling.span,
            "factor": self._var.factor.L,
            "fixed_terms": self._var.factor.fixed,
            "least_squares": self._var.least_squares,
        }

    def _upgraded(self, old: dict[str, Any]) -> dict[str, Any]:
        scaling = Scaling(old["_centre"], old["_scale"], old["_span"])
        own = VarWorkings(
            old["_factor"], scaling, old["_whiteness"], old["_next_time"], old["_least_squares"]
        )
        return super()._upgraded(old) | {"_var": own}


def from_record(record: Record) -> VarFit:
    series = len(record["names"])
    return VarFit(
        model=record["model"],
        names=record["names"],
        order=record["order"],
        rows=record["rows"],
        settings=record["settings"],
        coefs=record["coefs"],
        intercept=record["intercept"],
        slope=record["slope"],
        exog_names=record["exog_names"],
        exog_coefs=record["exog_coefs"],
        noise_cov=record["noise_cov"],
        spectral_radius=record["spectral_radius"],
        orders=record["orders"],
        alpha=record["alpha"],
        lam=record["lam"],
        rate=record["rate"],
        _workings=Workings.from_record(record),
        _var=VarWorkings(
            factor=Factor(record["factor"], record["rows"], series, record["fixed_terms"]),
            scaling=Scaling(record["centre"], record["scale"], record["span"]),
            whiteness=record["whiteness"],
            next_time=record["next_time"],
            least_squares=record["least_squares"],
        ),
    )


def var_workings_of(fit: VarFit) -> VarWorkings:
    return fit._var


def standard_coefs(fit: VarFit) -> Floats:
    """`coefs` for series of unit variance."""
    scale = fit._var.scaling.scale[: len(fit.names)]
    return fit.coefs * scale / scale[:, None]
