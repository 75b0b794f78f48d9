"""Forecasts out of sample, against those of each series' own autoregression."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._base.checks import check_choice, check_count, check_rng
from cvxgranger._base.diagnosis import Diagnosis, prefixed, warning
from cvxgranger._base.errors import InputError, cause_of, refusal_for
from cvxgranger._base.options import Correction, Options
from cvxgranger._base.types import Floats, Seed
from cvxgranger._base.wording import either, given, listed, say
from cvxgranger.analyses.own_past import OwnPast
from cvxgranger.analyses.window_rows import in_record, in_window, whole_options
from cvxgranger.data.numeric import real_values
from cvxgranger.data.recording import Recording, calendar_of, dated, diagnoses_of, season_of
from cvxgranger.inference.corrections import CORRECTIONS, adjust
from cvxgranger.inference.var.accuracy import FEWEST_FORECASTS, clark_west
from cvxgranger.models.fit import Fit, internals_of
from cvxgranger.models.inputs import Exog, with_exog
from cvxgranger.models.table_notes import with_notes
from cvxgranger.models.var.classical import fit_var
from cvxgranger.models.var.result import VarFit
from cvxgranger.models.var.sparse import fit_sparse_var
from cvxgranger.network.search import find_network
from cvxgranger.reading.inputs import Data, as_recording
from cvxgranger.solving.runner import Runner

_MODELS: dict[str, Callable[..., Fit]] = {
    "auto": find_network,
    "var": fit_var,
    "sparse-var": fit_sparse_var,
}
_STEPS = either("steps", "--horizon")
_MOST_BY_DEFAULT = 300  # rows that are forecast


def evaluate_forecasts(
    data: Data,
    steps: int = 1,
    *,
    model: Literal["auto", "var", "sparse-var"] = "auto",
    start: int | None = None,
    window: int | None = None,
    fits: int = 10,
    correction: Correction = "fdr",
    exog: Exog = None,
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Forecast each late row from the rows before it, by a model and by each series' own past.

    Returns, for each series and each step up to `steps`: series, step, forecasts (their number),
    rmse, baseline_rmse, ratio, statistic, p_value, q_value. A ratio below 1 favours the model. The
    p-value is Clark and West's, and is small if the other series' past adds to the forecast.

    The baseline is each series' autoregression at the order of AIC, with the model's logs,
    differences and fixed terms. Every choice of both is made on past rows alone.

    Args:
        model: "auto" for whatever `find_network` picks, or "var" or "sparse-var" with `options`.
        start: The first row to forecast, from 0. By default the last third is, up to 300 rows.
        window: The rows that each fit sees. By default it sees all the past.
        fits: How many times, evenly spaced, the models are chosen and fitted anew.
        correction: Over the series at each step, and over the pairs in each fit.
        exog: As in `fit_var`. Its future values are taken as known, by the baseline too.
    """
    check_choice("model", model, _MODELS)
    check_choice("correction", correction, CORRECTIONS)
    check_count("steps, the number to forecast,", steps)
    check_count("fits", fits)
    if model == "auto" and (unknown := sorted(options.keys() - {"alpha"})):
        raise InputError(
            f"find_network makes its own choices. For {listed(unknown)},",
            advice=say("set {remedy} or {}.", given(model="sparse-var")),
            remedy={"model": "var"},
        )
    recording, exogenous = with_exog(as_recording(data), exog)
    rows = len(recording.table)
    start = _checked_start(recording, steps, start, window)

    whole = whole_options(recording, {"outliers": options.pop("outliers", ())})
    options |= {"correction": correction, "exog": exogenous, "progress": False, "n_jobs": 1}
    options["rng"] = int(check_rng(rng).integers(2**31))  # whichever core takes a fit
    backtest = _Backtest(
        partial(_MODELS[model], **options), recording, exogenous or [], whole, steps, window
    )
    borders = np.unique(np.linspace(start, rows, fits + 1).astype(int)).tolist()
    runner = Runner.plain(n_jobs, progress)
    stretches = runner.map(backtest.run, list(pairwise(borders)), "fits")

    errors = np.concatenate([each.errors for each in stretches])
    failures = [why for each in stretches for why in each.failures]
    if len(failures) == len(errors):
        raise refusal_for(failures[0].within("No forecast could be made."))
    table = _scored(errors, backtest.names, correction)
    of_fits = [diagnosis for each in stretches for diagnosis in each.diagnoses]
    doubts = _doubts(table, failures, len(errors))
    if wandering := [name for d in of_fits if d.kind == "unit root" for name in d.series]:
        doubts += _withdraw_tests(table, list(dict.fromkeys(wandering)))
    return with_notes(table, [*diagnoses_of(recording), *doubts, *of_fits])


def _checked_start(recording: Recording, steps: int, start: int | None, window: int | None) -> int:
    if len(recording.lengths) > 1:
        raise InputError(
            f"Forecasts are evaluated along one record, and this has {len(recording.lengths)} trials "
            "or units. Pass one of them, or put the units side by side as series.",
            kind="forecast",
        )
    rows = len(recording.table)
    if window is not None:
        check_count("window", window, least=2)
    if start is None:
        start = max(rows - min(rows // 3, _MOST_BY_DEFAULT), window or 0)
    check_count("start", start, least=window or 1)
    if start + steps > rows:
        raise InputError(
            f"The {rows} rows leave fewer than {steps} to forecast from row {start} on.",
            advice=say("Lower {start}, {window} or {}.", _STEPS),
            kind="few rows",
        )
    return start


class _Stretch(NamedTuple):
    """The forecasts of one fit. An origin is the first row that a forecast has not seen."""

    errors: Floats  # [origin, (the model, the baseline, the nested one), step - 1, series]
    failures: list[Diagnosis]  # why, for each origin that has none
    diagnoses: list[Diagnosis]


@dataclass(frozen=True)
class _Backtest:
    fit: Callable[..., Fit]
    recording: Recording
    exogenous: list[str]
    whole: Options  # whose outliers count rows in the whole record
    steps: int
    window: int | None

    @property
    def names(self) -> list[str]:
        return [name for name in self.recording.names if name not in self.exogenous]

    def run(self, origins: tuple[int, int]) -> _Stretch:
        """Fit to the rows before the first origin, and forecast from each with the rows before it."""
        start, stop = origins
        seen = np.arange(start - (self.window or start), start)
        where = f"Rows {seen[0]} to {seen[-1]}:"
        errors = np.full((stop - start, 3, self.steps, len(self.names)), np.nan)
        try:
            fit = self._fitted(seen)
            own = OwnPast(fit)
            rivals = fit, own.by_aic(season_of(self.recording)), own.nested()
        except InputError as error:
            return _Stretch(errors, [cause_of(error).within(where)] * len(errors), [])

        values = real_values(Recording(self.recording.table[self.names]))[0]
        failures = []
        for origin in range(start, stop):
            future = values[origin : origin + self.steps]
            try:
                forecasts = [self._forecast(each, values, origin, seen[0]) for each in rivals]
                errors[origin - start, :, : len(future)] = future - np.array(forecasts)
            except InputError as error:
                failures.append(cause_of(error).within(f"Row {origin}:"))
        diagnoses = in_record(internals_of(fit).diagnoses, self.whole, seen)
        return _Stretch(errors, failures, prefixed(where, diagnoses))

    def _fitted(self, rows: np.ndarray) -> VarFit:
        table, rate = self.recording.table.iloc[rows], self.recording.rate
        past = dated(Recording(table, rate=rate), calendar_of(self.recording))
        outliers = in_window(self.whole, rows)["outliers"]
        fit = self.fit(past, outliers=outliers) if outliers else self.fit(past)
        if not isinstance(fit, VarFit):
            raise InputError(
                "Some series are categories, and only measurements can be evaluated.",
                advice=say("Leave them out, or if they are counts, set {remedy}."),
                kind="model",
                remedy={"model": "var"},
            )
        return fit

    def _forecast(self, fit: VarFit, values: Floats, origin: int, first: int) -> Floats:
        """[step - 1, series], for a fit whose rows began at `first`."""
        steps = min(self.steps, len(values) - origin)
        past = values[max(origin - fit.order - 1, 0) : origin]
        history = Recording(pd.DataFrame(past, columns=self.names))
        exog = None
        if self.exogenous:
            known = self.recording.table[self.exogenous].iloc[origin : origin + steps]
            exog = Recording(known.reset_index(drop=True))
        table = fit.forecast(steps, history=history, exog=exog, time=int(origin - first))
        return table["mean"].to_numpy().reshape(steps, -1)


def _scored(errors: Floats, names: list[str], correction: Correction) -> pd.DataFrame:
    """The baseline may have other own lags than the model, which alone could pass the test. So the
    model must also beat the autoregression that is truly nested in it.
    """
    tables = []
    for step, (model, baseline, nested) in enumerate(errors.transpose(2, 1, 0, 3), 1):
        count = np.count_nonzero(~np.isnan(model), axis=0)
        divisor = np.where(count > 0, count, np.nan)
        rmse, of_baseline = (np.sqrt(np.nansum(e**2, axis=0) / divisor) for e in (model, baseline))
        statistics, p_values = zip(
            *(clark_west(small, model, step) for small in (baseline, nested)), strict=True
        )
        p_value = np.max(p_values, axis=0)
        tested, q_value = ~np.isnan(p_value), p_value.copy()
        q_value[tested] = adjust(p_value[tested], correction)
        sizes = {"forecasts": count, "rmse": rmse, "baseline_rmse": of_baseline}
        table = pd.DataFrame({"series": names, "step": step, **sizes})
        table["ratio"] = table["rmse"] / table["baseline_rmse"]
        statistic = np.min(statistics, axis=0)
        tables.append(table.assign(statistic=statistic, p_value=p_value, q_value=q_value))
    return pd.concat(tables, ignore_index=True)


def _doubts(table: pd.DataFrame, failures: list[Diagnosis], origins: int) -> list[Diagnosis]:
    doubts = []
    if failures:
        first = failures[0].within(f"Left out {len(failures)} of {origins} forecasts.")
        doubts.append(replace(first, kind="forecasts"))
    if table["p_value"].isna().any():
        message = (
            f"A p-value needs {FEWEST_FORECASTS} forecasts, and two for each step, so some are "
            "missing."
        )
        doubts.append(warning("few forecasts", message, advice=say("Lower {start} or {}.", _STEPS)))
    return doubts


def _withdraw_tests(table: pd.DataFrame, wandering: list[str]) -> list[Diagnosis]:
    """Unrelated random walks pass Clark and West's test one time in five."""
    if not (in_doubt := table["p_value"] < 1).any():
        return []
    table.loc[in_doubt, ["statistic", "p_value", "q_value"]] = np.nan
    message = (
        f"Series {listed(wandering, 6)} may have a unit root. The errors stand, but their test does "
        "not hold, so its p-values are left out."
    )
    advice = say("To test the changes, use {} with a named model.", given(difference=True))
    return [warning("forecast test", message, wandering, advice=advice)]
