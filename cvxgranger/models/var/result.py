"""The result of fit_var and fit_sparse_var."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._base.checks import check_count, check_positive, check_rng
from cvxgranger._base.diagnosis import note
from cvxgranger._base.errors import InputError
from cvxgranger._base.options import Options, unused_option
from cvxgranger._base.types import Floats, Ints, Seed, Whole
from cvxgranger._base.wording import either, given, say
from cvxgranger.data.design import Scaling
from cvxgranger.data.factor import Factor
from cvxgranger.data.runs import usable_rows
from cvxgranger.inference.var import dynamics, estimates, spectra
from cvxgranger.inference.var.responses import Shock
from cvxgranger.models.edges import pair_table
from cvxgranger.models.fit import Fit
from cvxgranger.models.internals import Internals
from cvxgranger.models.table_notes import with_notes
from cvxgranger.models.var.bands import Draws
from cvxgranger.models.var.forecasting import Forecaster, Origin
from cvxgranger.models.var.kept_rows import MOST_SAVED, KeptRows
from cvxgranger.models.var.responses import Ordering, Responder, chosen_zeros
from cvxgranger.models.var.sample import Sample
from cvxgranger.models.var.tables import coefficient_table, residual_table
from cvxgranger.programs import InfinityVar, LeastSquares, LyapunovVar, SparseVar
from cvxgranger.reading.inputs import Data, as_recording
from cvxgranger.storage.schema import Record

_STAGES: dict[type, str] = {
    SparseVar: "penalised fit",
    LeastSquares: "least squares",
    InfinityVar: "stability bound",
    LyapunovVar: "stability bound",
}


class VarInternals(NamedTuple):
    """What a VAR keeps beyond the `Internals` of every fit."""

    factor: Factor
    scaling: Scaling
    whiteness: pd.DataFrame | None
    next_time: int  # the trend's t at the first forecast
    least_squares: bool  # neither penalised nor bounded, so that standard errors hold
    origin: Origin
    kept: KeptRows | None = None
    positions: Floats | None = None  # of the electrodes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VarFit(Fit):
    """y(t) = intercept + slope t + exog_coefs u(t) + sum_k coefs[k - 1] y(t - k) + noise.

    All is in the data's units, and t counts a trial's rows from 0. `noise_cov` divides the residual
    products by the number of rows. `lam` is None unless the model is sparse. If logs or differences
    were asked for, y holds those. u holds every term in `exog_names`: the exogenous series, and then
    those of the season, the cycles and the steps.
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
    _var: VarInternals

    @property
    def whiteness(self) -> pd.DataFrame | None:
        """Ljung-Box tests of each series' residuals, then a portmanteau test of all of them."""
        return None if self._var.whiteness is None else self._var.whiteness.copy()

    def coefficients(self) -> pd.DataFrame:
        """Each estimated coefficient: target, term, lag, estimate, std_error, p_value.

        The errors and t tests take the zeros as given, and a constant noise variance. They are not
        corrected for their number, nor for the choice of the edges: `edges` is the evidence for those.
        """
        if not self._var.least_squares:
            raise InputError(
                "Standard errors hold for plain least squares, but this fit is penalised or under "
                "a stability bound.",
                advice=say(
                    "Fit with {}, and {} if it is sparse.",
                    given(stability="none"),
                    given(refit=True),
                ),
                kind="model",
            )
        own = self._var
        return coefficient_table(
            self.names, self.exog_names, self._estimates(), own.factor, own.scaling
        )

    def residuals(self) -> pd.DataFrame:
        """The rows that were fitted: trial, row, time, series, observed, fitted, residual.

        `trial` and `row` count from 0, and `row` runs on through the trials, as `outliers` does. There
        is a `time` if the data had times. Values are of the series as modelled, after any logs and
        differences. `fitted` is the prediction from one step before, with all terms and effects.
        """
        A = dynamics.side_by_side(standard_coefs(self))
        return residual_table(sample_of(self), A, self._internals.times)

    def forecast(
        self,
        steps: int,
        *,
        level: float = 0.95,
        history: Data | None = None,
        exog: Data | None = None,
        time: Whole | None = None,
    ) -> pd.DataFrame:
        """Forecasts with normal intervals: step, series, mean, lower, upper, and time if known.

        They continue `history`, or by default the data: of several trials or units, only the last.
        The intervals count the future noise but not the error in the coefficients. `exog` gives the
        exogenous series over the steps.

        Logs and differences are undone, so the `mean` of a logged series is its median. `time` is t
        at the first step, for the trend and the season. By default it is found from the history's
        values or index.
        """
        check_count("steps", steps)
        check_positive("level", level, below=1)
        forecaster = self._forecaster()
        start = forecaster.start(history, time)
        table = forecaster.table(start, steps, exog, self._unbiased_cov(), level)
        if history is None:
            several = self._var.origin.first_row > 0
        else:
            several = len(as_recording(history).lengths) > 1
        message = (
            "This continues the last trial or unit alone. For another, give it as the history."
        )
        return with_notes(table, [note("forecast", message)] * several)

    def impulse_responses(
        self,
        steps: int,
        *,
        shock: Shock = "orthogonal",
        cumulative: bool = False,
        ordering: Ordering = None,
        level: float | None = 0.95,
        draws: int = 999,
        rng: Seed = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """What a shock to each series does to each: step, source, target, response, lower, upper.

        Responses are of the series as modelled, after any logs and differences. The table's
        `.attrs["notes"]` say so, and what else it rests on.

        Args:
            steps: The last step. The shock comes at step 0.
            shock: "orthogonal" (Cholesky's) or "generalized" (Pesaran and Shin's), each of one
                standard deviation; or "plain", of one unit in one series alone.
            cumulative: Add the responses up, which turns those of a change into those of a level.
            ordering: The series that come first for orthogonal shocks. The rest follow in order.
            level: That of the bootstrap band around each response, or None for no bands. They allow
                for a changing noise variance, and take the fit's order, zeros and bound as true. To
                allow for edges too weak to be selected, fit with zeros="none".
            draws: The bootstrap's, made from `rng` on `n_jobs` cores.
        """
        bootstrap = Draws.checked(draws, rng, n_jobs, progress)
        unused = [] if level else unused_option(self.impulse_responses, "draws", draws, "bands")
        return self._responder().responses(
            steps, shock, cumulative, ordering, level, bootstrap, unused
        )

    def variance_decomposition(
        self,
        steps: int,
        *,
        shock: Literal["orthogonal", "generalized"] = "orthogonal",
        ordering: Ordering = None,
    ) -> pd.DataFrame:
        """Each shock's part in the variance of each forecast's error: step, source, target, share.

        Steps count from 1, and a target's shares add up to 1 at each. The series, `shock` and
        `ordering` are as in `impulse_responses`.
        """
        return self._responder().decomposition(steps, shock, ordering)

    def simulate(self, rows: int, *, rng: Seed = None, exog: Data | None = None) -> pd.DataFrame:
        """Draw rows that could follow the data, with Gaussian noise of the fitted covariance."""
        check_count("rows", rows)
        n, scaling = len(self.names), self._var.scaling
        noise = dynamics.draw_noise(self.noise_cov, scaling.scale[:n], rows, check_rng(rng))
        forecaster = self._forecaster().completed(scaling.centre[:n])
        path = forecaster.path(forecaster.start(None, None), rows, exog, noise)
        return pd.DataFrame(forecaster.without_logs(path), columns=list(self.names))

    def spectra(
        self, frequencies: int | Sequence[float] | Floats = 257, *, rate: float | None = None
    ) -> pd.DataFrame:
        """Each pair by frequency: source, target, frequency, granger, pdc, dtf, total, gpdc.

        `frequencies` lists them, or counts an even grid from 0 to half the rate. They are in Hz if
        the data had a rate or one is given, and else in cycles a sample. `granger` is Geweke's
        conditional causality, and `total` its time-domain value. PDC and DTF depend on units, so
        they are those of the standardised series, unless the fit had standardize=False. `gpdc`,
        the generalised PDC, depends on none.
        """
        rate = (self.rate or 1.0) if rate is None else rate
        grid = spectra.frequency_grid(frequencies, rate)
        if self.spectral_radius >= 1:
            raise InputError(
                "An unstable fit has no spectrum.",
                advice=say("Fit with {}.", given(stability="lyapunov")),
                kind="stability",
            )
        if self.settings.get("pairwise") and "redundancy" in set(self.diagnoses["kind"]):
            raise InputError(
                "These series add up to one another, so no spectrum given all the others exists.",
                advice=either("spectral_causality", "The command frequencies")
                + " takes each pair alone.",
                kind="redundancy",
            )
        granger, total = spectra.conditional_granger(self.coefs, self.noise_cov, grid / rate)
        coefs = standard_coefs(self) if self.settings["standardize"] else self.coefs
        by_frequency = {
            "frequency": np.broadcast_to(grid[:, None, None], granger.shape),
            "granger": granger,
            "pdc": spectra.partial_directed_coherence(coefs, grid / rate),
            "dtf": spectra.directed_transfer_function(coefs, grid / rate),
            "total": np.broadcast_to(total, granger.shape),
            "gpdc": spectra.generalized_pdc(self.coefs, self.noise_cov, grid / rate),
        }
        return pair_table(self.names, {k: np.moveaxis(v, 0, -1) for k, v in by_frequency.items()})

    def _stage_names(self) -> list[str]:
        return [_STAGES[type(program)] for program in self.programs]

    def _unbiased_cov(self) -> Floats:
        return estimates.unbiased_covariance(self.noise_cov, self._var.factor, self.orders)

    def _estimates(self) -> estimates.Estimates:
        return estimates.Estimates(
            self.coefs, self.intercept, self.slope, self.exog_coefs, self.noise_cov, self.orders
        )

    def _forecaster(self) -> Forecaster:
        own = self._var
        return Forecaster(
            self.names,
            self._estimates(),
            Options.for_data(self.settings),
            own.origin,
            own.next_time,
            own.scaling.span,
            self._internals.times,
        )

    def _responder(self) -> Responder:
        scale, settings = self._var.scaling.scale[: len(self.names)], self.settings
        return Responder(
            names=self.names,
            A=dynamics.side_by_side(standard_coefs(self)),
            noise_cov=self._unbiased_cov() / np.outer(scale, scale),
            scale=scale,
            orders=self.orders,
            options=Options.for_data(settings),
            radius=None if settings["stability"] == "none" else settings["radius"],
            chosen_zeros=chosen_zeros(self.edges, settings["zeros"]),
            least_squares=self._var.least_squares,
            customized=self.customized,
            pairwise=bool(settings.get("pairwise")),
            sample=partial(sample_of, self),
        )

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
            "absorbed": self._var.factor.absorbed,
            "idle": self._var.factor.idle,
            "inflation": self._var.factor.inflation,
            "origin": self._var.origin._asdict(),
            "kept": self._var.kept and self._var.kept.record(),
            "positions": self._var.positions,
        }

    def _upgraded(self, old: dict[str, Any]) -> dict[str, Any]:
        scaling = Scaling(old["_centre"], old["_scale"], old["_span"])
        own = VarInternals(
            old["_factor"],
            scaling,
            old["_whiteness"],
            old["_next_time"],
            old["_least_squares"],
            _plain_origin(old["exog_names"], old["_last_rows"]),
        )
        return super()._upgraded(old) | {"_var": own}


def from_record(record: Record) -> VarFit:
    series = len(record["names"])
    return VarFit(
        model=record["model"],
        names=record["names"],
        order=record["order"],
        rows=record["rows"],
        placebo=record.get("placebo"),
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
        _internals=Internals.from_record(record),
        _var=VarInternals(
            factor=Factor(
                record["factor"],
                record["rows"],
                series,
                record["fixed_terms"],
                absorbed=record.get("absorbed") or 0,
                idle=tuple(record.get("idle") or ()),
                inflation=record.get("inflation") or 1.0,
            ),
            scaling=Scaling(record["centre"], record["scale"], record["span"]),
            whiteness=record["whiteness"],
            next_time=record["next_time"],
            least_squares=record["least_squares"],
            origin=Origin(**record["origin"])
            if record.get("origin")
            else _plain_origin(record["exog_names"], record["last_rows"]),
            kept=KeptRows(**record["kept"]) if record.get("kept") else None,
            positions=record.get("positions"),
        ),
    )


def _plain_origin(exog_names: Sequence[str], last_rows: Floats) -> Origin:
    """That of a fit saved without one, which had no transformation and no categories."""
    return Origin(dict.fromkeys(exog_names, ()), last_rows)


def var_internals_of(fit: VarFit) -> VarInternals:
    return fit._var


def sample_of(fit: VarFit) -> Sample:
    """The rows that the fit was made on, at its order and with its own factor."""
    own = fit._var
    if own.kept is None:
        raise InputError(
            "This needs the data's rows, and the fit was loaded without them. A saved fit holds "
            f"them up to {MOST_SAVED:,} values, and none from version 0.1 does. Fit the data again.",
            kind="model",
        )
    design = own.kept.design(
        fit.names, fit.exog_names, own.origin.levels, fit.settings, own.scaling
    )
    columns = design.columns(usable_rows(design.runs, fit.order), fit.order)
    return Sample(columns, own.factor)


def standard_coefs(fit: VarFit) -> Floats:
    """`coefs` for series of unit variance."""
    scale = fit._var.scaling.scale[: len(fit.names)]
    return fit.coefs * scale / scale[:, None]


VarWorkings = VarInternals  # as released pickles name it
