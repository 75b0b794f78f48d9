"""Seasons, cycles, steps, outliers, logs, differences and categories, against explicit columns."""

import pickle
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cvxgranger as cg
from tests.dummies import NAMES, PLAIN, Witness, chain, forecast_of, indicators
from tests.facts import refused, warnings_in
from tests.planted import edge

ROWS, AHEAD = 203, 9
ALL_TERMS = {"season": 4, "cycles": 7.3, "steps": 90, "outliers": [40], "trend": "linear"}
CASES = {
    "season": {"season": 12},
    "cycles": {"cycles": [7.3, 2]},
    "cycle within the season": {"season": 12, "cycles": 6},
    "steps": {"steps": [60, 150]},
    "outliers": {"outliers": [0, 50, 51]},
    "log": {"log": True},
    "difference": {"difference": True},
    "some of each": {"log": ["a", "b"], "difference": ["b", "c"]},
    "categories": {"exog": "shift"},
    "own order": {"own_order": 4},
    "all, gaps": ALL_TERMS | {"log": True, "difference": "b", "exog": "shift", "gaps": True},
    "all, trials": ALL_TERMS | {"difference": True, "own_order": 3, "lengths": (70, 62, 71)},
    "positions": {"effects": "position", "lengths": (45, 45, 45, 45, 23), "gaps": True},
    "positions, terms": ALL_TERMS | {"effects": "position", "lengths": (45, 45, 45, 45, 23)},
}


class Case(NamedTuple):
    data: object
    table: pd.DataFrame
    options: dict
    witness: Witness
    shift: pd.DataFrame | None

    def chosen(self, option):
        given = self.options.get(option, [])
        return NAMES if given is True else list(given)

    def exog(self, start):
        return None if self.shift is None else self.shift[start : start + AHEAD]

    def expected(self, start):
        path = pd.DataFrame(self.witness.forecast(start, AHEAD), columns=NAMES)
        last = self.table[NAMES].iloc[start - 1].copy()
        last[self.chosen("log")] = np.log(last[self.chosen("log")])
        for name in self.chosen("difference"):
            path[name] = last[name] + path[name].cumsum()
        path[self.chosen("log")] = np.exp(path[self.chosen("log")])
        return path.to_numpy()


@cache
def built(name, order=2):
    rng, options = np.random.default_rng(0), dict(CASES[name])
    lengths = options.pop("lengths", (ROWS,))
    row = np.arange(ROWS + AHEAD)
    trial = np.searchsorted(np.cumsum(lengths)[:-1], row, side="right")
    clock = row - np.cumsum([0, *lengths])[trial]
    table = chain(rng, ROWS).add(20 + np.sin(row[:ROWS]) + 0.01 * row[:ROWS], axis=0)
    if options.pop("gaps", False):
        table.loc[[17, 120, 121], "c"] = np.nan
    case = Case(None, table, options, None, None)

    y = table.copy()
    y.loc[options.get("outliers", [])] = np.nan
    y[case.chosen("log")] = np.log(y[case.chosen("log")])
    steps = np.atleast_1d(options.get("steps", []))
    run = (trial + np.searchsorted(steps, row, side="right"))[:ROWS]
    for series in case.chosen("difference"):
        y[series] = y[series].groupby(run).diff()
    y[y.isna().any(axis=1)] = np.nan

    fixed, shift = [np.ones(len(row)), *(row >= step for step in steps)], None
    if "trend" in options:
        fixed.append(clock)
    if "season" in options:
        fixed.append(indicators(clock % options["season"]))
    for period in np.atleast_1d(options.get("cycles", [])):
        fixed += [np.round(wave(2 * np.pi * clock / period), 12) for wave in (np.sin, np.cos)]
    if "effects" in options:
        fixed.append(indicators(clock))
    if "exog" in options:
        shift = pd.DataFrame({"shift": rng.choice(["day", "late", "night"], len(row))})
        fixed.append(indicators(shift["shift"]))
        table = table.join(shift)
    fixed = independent(np.column_stack(fixed), y, order, run, options.get("own_order", 0))
    witness = Witness(y, fixed, order, run, options.get("own_order", 0))
    data = table if len(lengths) == 1 else cg.Recording(table, lengths)
    return Case(data, table, options, witness, shift)


def independent(fixed, y, order, run, own):
    """The columns that add something to the earlier ones, on the rows in use."""
    in_use, kept = fixed[:ROWS][Witness(y, fixed, order, run, own).used], []
    for k in range(fixed.shape[1]):
        if np.linalg.matrix_rank(in_use[:, [*kept, k]], tol=1e-7) > len(kept):
            kept.append(k)
    return fixed[:, kept]


@cache
def fitted(name):
    return cg.fit_var(built(name).data, 2, **built(name).options, **PLAIN)


every_case = pytest.mark.parametrize("name", CASES)


@every_case
def test_the_fit_is_least_squares_on_explicit_columns(name):
    fit, witness = fitted(name), built(name).witness
    assert fit.rows == witness.used.sum()
    np.testing.assert_allclose(fit.coefs, witness.of_lags(), atol=1e-8)
    residuals = witness.residuals()
    np.testing.assert_allclose(fit.noise_cov, residuals.T @ residuals / fit.rows, rtol=1e-7)
    for row in fit.edges.itertuples():
        assert row.p_value == pytest.approx(witness.p_value([row.source], row.target), rel=1e-6)
    errors = witness.of_lags("bse")
    for row in fit.coefficients().query("lag > 0").itertuples():
        place = row.lag - 1, NAMES.index(row.target), NAMES.index(row.term)
        assert row.std_error == pytest.approx(errors[place], rel=1e-6)


@every_case
def test_the_group_test_is_the_f_test_on_explicit_columns(name):
    case = built(name)
    test = cg.group_test(case.data, ["a", "c"], "b", 2, **case.options)
    assert test.p_value == pytest.approx(case.witness.p_value(["a", "c"], "b"), rel=1e-6)


@every_case
def test_a_forecast_continues_every_term_and_undoes_the_transformations(name):
    case = built(name)
    forecast = forecast_of(fitted(name), AHEAD, exog=case.exog(ROWS))
    np.testing.assert_allclose(forecast, case.expected(ROWS), rtol=1e-7)


@every_case
@pytest.mark.parametrize("stop", [ROWS, ROWS - 7])
def test_a_forecast_from_a_history_continues_from_its_place(name, stop):
    case = built(name)
    told = {}
    if "lengths" in CASES[name] and stop < ROWS:  # an index does not tell the place in a trial
        told["time"] = CASES[name]["lengths"][-1] - (ROWS - stop)
    history = case.table[stop - 6 : stop]
    forecast = forecast_of(fitted(name), AHEAD, history=history, exog=case.exog(stop), **told)
    np.testing.assert_allclose(forecast, case.expected(stop), rtol=1e-7)


@pytest.mark.parametrize("name", [name for name in CASES if "own_order" not in CASES[name]])
def test_the_sparse_model_without_a_penalty_is_the_same_fit(name):
    case = built(name)
    fit = cg.fit_sparse_var(case.data, 2, lam=0, gamma=0, stability="none", **case.options)
    np.testing.assert_allclose(fit.coefs, case.witness.of_lags(), atol=1e-7)
    forecast = forecast_of(fit, AHEAD, exog=case.exog(ROWS))
    np.testing.assert_allclose(forecast, case.expected(ROWS), rtol=1e-6)


@every_case
@pytest.mark.parametrize("integration", [0, 1])
def test_the_sparse_test_of_one_lag_is_the_f_test(name, integration):
    case = built(name, 1 + integration)
    fit = cg.fit_sparse_var(case.data, 1, lam=0.05, integration=integration, **case.options)
    for row in fit.edges.itertuples():
        expected = case.witness.p_value([row.source], row.target, tested=1)
        assert row.p_value == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("name", ["season", "own order", "all, trials", "positions"])
def test_a_pairwise_test_leaves_the_other_series_out(name):
    case = built(name)
    for row in cg.fit_var(case.data, 2, pairwise=True, **case.options).edges.itertuples():
        expected = case.witness.p_value([row.source], row.target, among=[row.source, row.target])
        assert row.p_value == pytest.approx(expected, rel=1e-6)


def robust_p_value(witness, source, target):
    """The score test with HC2 weights under the null, referred to a beta law."""
    null, full = witness.ols(target, without=[source]), witness.ols(target)
    tested = witness.lags[[(source, k + 1) for k in range(witness.order)]].to_numpy()[witness.used]
    Q = np.linalg.qr(null.model.exog).Q
    tested = tested - Q @ (Q.T @ tested)
    weights = null.resid**2 / (1 - np.sum(Q**2, axis=1))
    score = tested.T @ null.resid
    statistic = score @ np.linalg.solve(tested.T * weights @ tested, score)
    return stats.beta.sf(statistic / null.df_resid, witness.order / 2, full.df_resid / 2)


@pytest.mark.parametrize("name", ["season", "own order", "all, gaps", "all, trials"])
def test_the_robust_test_is_the_score_test_on_explicit_columns(name):
    case, of_one_lag = built(name), built(name, 1)
    classical = cg.fit_var(case.data, 2, test="robust", **case.options)
    sparse = cg.fit_sparse_var(case.data, 1, lam=0.05, test="robust", **case.options)
    for fit, witness in ((classical, case.witness), (sparse, of_one_lag.witness)):
        for row in fit.edges.itertuples():
            expected = robust_p_value(witness, row.source, row.target)
            assert row.p_value == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("name", ["season", "own order", "all, gaps", "all, trials"])
def test_the_robust_group_test_is_the_score_test_on_explicit_columns(name):
    case = built(name)
    test = cg.group_test(case.data, "c", "b", 2, test="robust", **case.options)
    assert test.p_value == pytest.approx(robust_p_value(case.witness, "c", "b"), rel=1e-6)


@pytest.mark.parametrize("name", ["all, gaps", "all, trials", "positions, terms", "some of each"])
def test_saving_and_pickling_keep_everything(name, tmp_path):
    fit, case = fitted(name), built(name)
    fit.save(tmp_path / "fit.json")
    for copy in (cg.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert copy.settings == fit.settings
        for ask in (
            lambda f: f.forecast(AHEAD, exog=case.exog(ROWS)),
            lambda f: f.forecast(AHEAD, exog=case.exog(ROWS), history=case.table[-20:-7]),
            lambda f: f.simulate(AHEAD, exog=case.exog(ROWS), rng=0),
            lambda f: f.coefficients(),
            lambda f: f.diagnoses,
        ):
            pd.testing.assert_frame_equal(ask(copy), ask(fit))


def test_a_term_that_is_held_at_zero_has_no_row_among_the_coefficients():
    table = fitted("cycle within the season").coefficients()
    assert not table.term.isin(["cos 6", "sin 6"]).any()
    assert (table.term == "season 11").sum() == 3


def test_the_intervals_of_differences_and_logs_are_those_of_the_model_in_levels():
    fit = cg.fit_var(built("log").data, 1, log=True, difference=True, **PLAIN)
    y = np.log(built("log").table).diff()
    witness = Witness(y, np.ones((ROWS, 1)), 1)
    (A,), residuals = witness.of_lags(), witness.residuals()
    noise = residuals.T @ residuals / (len(residuals) - 4)
    companion = np.block([[np.eye(3) + A, -A], [np.eye(3), np.zeros((3, 3))]])
    responses = [np.linalg.matrix_power(companion, k)[:3, :3] for k in range(AHEAD)]
    reach = stats.norm.ppf(0.975) * np.sqrt(
        np.cumsum([np.diag(R @ noise @ R.T) for R in responses], 0)
    )
    middle = forecast_of(fit, AHEAD)
    np.testing.assert_allclose(forecast_of(fit, AHEAD, "upper"), middle * np.exp(reach), rtol=1e-8)
    np.testing.assert_allclose(forecast_of(fit, AHEAD, "lower"), middle / np.exp(reach), rtol=1e-8)


def test_at_order_zero_differences_forecast_a_drift(rng):
    x = chain(rng, 80).cumsum()
    drift = np.outer([1, 2, 3], x.diff().mean())
    forecast = forecast_of(cg.fit_var(x, 0, difference=True), 3)
    np.testing.assert_allclose(forecast, x.iloc[-1].to_numpy() + drift)


INDEXES = {
    "months": pd.date_range("2001-01-01", periods=160, freq="MS"),
    "quarters": pd.period_range("1970Q1", periods=160, freq="Q"),
    "working days": pd.bdate_range("2020-01-01", periods=160),
    "days": pd.date_range("2020-01-01", periods=160),
    "hours": pd.date_range("2020-03-25", periods=160, freq="h", tz="Europe/Paris"),
    "years": pd.Index(np.arange(1850, 2010)),
    "rows": pd.RangeIndex(160),
}


@pytest.mark.parametrize("index", INDEXES)
def test_a_history_is_placed_by_its_index(index, rng, tmp_path):
    x = chain(rng, 160).set_axis(INDEXES[index])
    cg.fit_var(x[:120], 1, season=4, trend="linear").save(tmp_path / "fit.json")
    fit = cg.load(tmp_path / "fit.json")
    for stop in (51, 123, 157):
        history = x.iloc[stop - 2 : stop]
        told = fit.forecast(2, history=history.to_numpy(), time=stop)
        pd.testing.assert_frame_equal(fit.forecast(2, history=history), told)


@pytest.mark.parametrize("index", ["months", "rows"])
def test_counts_that_recur_do_not_misplace_a_history(index, rng):
    x = pd.DataFrame(rng.poisson(1.0, (160, 2)), INDEXES[index], ["a", "b"])
    x.iloc[[118, 119, 150, 151]] = 0
    fit, history = cg.fit_var(x[:120], 1, season=12, trend="linear"), x.iloc[148:155]
    told = fit.forecast(2, history=history, time=155)
    pd.testing.assert_frame_equal(fit.forecast(2, history=history), told)


def test_a_history_that_cannot_be_placed_is_said_to_be(rng):
    fit = cg.fit_var(chain(rng, 100), 1, season=4)
    with pytest.warns(UserWarning, match=r"time\b.*\b10\b"):
        fit.forecast(1, history=chain(rng, 10))


def test_no_forecast_starts_from_an_outlier(rng):
    x = chain(rng, 100)
    x.iloc[-1] = 1e3
    fit = cg.fit_var(x, 1, outliers=99)
    with refused("forecast", match="history"):
        fit.forecast(1)
    assert fit.simulate(5, rng=0).abs().max().max() < 10


def test_a_step_too_late_to_be_measured_is_warned_of(rng):
    x = chain(rng, 100)
    x[98:] += 50
    assert warnings_in(cg.fit_var(x, 2, steps=98), "few rows", rows=(98,))


def test_a_category_seen_only_in_the_first_rows_is_no_obstacle(rng):
    x = chain(rng, 100).assign(shift=["early", *rng.choice(["late", "night"], 99)])
    witness = Witness(x[NAMES], np.column_stack([np.ones(100), x["shift"] == "night"]), 1)
    fit = cg.fit_var(x, 1, exog="shift")
    assert edge(fit, "c", "b").p_value == pytest.approx(witness.p_value(["c"], "b"))


def test_a_forecast_refuses_a_new_category():
    with refused("exog", ["shift"], "'dawn'"):
        fitted("categories").forecast(1, exog=pd.DataFrame({"shift": ["dawn"]}))


MODELS = {
    "classical": lambda x, **options: cg.fit_var(x, 1, **options),
    "sparse": lambda x, **options: cg.fit_sparse_var(x, 1, **options),
    "group": lambda x, **options: cg.group_test(x, "a", "b", 1, **options),
}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("option", "values"),
    [
        ("season", [1, 2.5, "12", True, 60, [4, 12]]),
        ("cycles", [1.5, 0, "x", np.nan, np.inf, None, [[3, 4]]]),
        ("steps", [0, -1, 100, 2.5, "2001-01", None, np.arange(100) == 50]),
        ("outliers", [-1, 100, 2.5, None, np.arange(100) == 50]),
        ("effects", ["unit", True, None, "position"]),
        ("overlap", ["yes", True]),
        ("log", [True, "z", 1, 0.5]),
        ("difference", ["z", 1, 2, ["a", "z"]]),
        ("own_order", [0, 1.5, "aic", 99]),
        ("placebo", [True, "yes"]),
        ("integration", [-1, 0.5, 99]),
    ],
)
def test_a_bad_argument_is_named(model, option, values, rng):
    x = chain(rng, 100)
    for value in values:
        with pytest.raises(cg.InputError, match=option):
            MODELS[model](x, **{option: value})


@pytest.mark.parametrize("model", MODELS)
def test_time_reversal_keeps_a_true_edge_and_drops_one_of_mixing(model, rng):
    def p_value(x, **options):
        result = MODELS[model](x, **options)
        return result.p_value if model == "group" else edge(result, "a", "b").p_value

    x = chain(rng, 3000)
    assert p_value(x, test="reversed") < 1e-4
    assert p_value(x.rename(columns={"a": "b", "b": "a"}), test="reversed") > 0.99
    slow, white = x["c"].to_numpy(), rng.normal(size=(2, 3000))
    mixed = pd.DataFrame({"a": slow + 0.3 * white[0], "b": slow + white[1]})
    assert p_value(mixed) < 1e-10
    assert p_value(mixed, test="reversed") > 1e-3


@pytest.mark.parametrize("model", MODELS)
def test_a_placebo_check_changes_no_p_value_and_a_calibration_lowers_none(model, rng):
    def p_values(result):
        return result.p_value if model == "group" else result.edges.p_value.to_numpy()

    phases = 0.7 * np.arange(2000)[:, None] + [0, 1, 2]
    x = pd.DataFrame(rng.normal(size=(2000, 3)) + 1.5 * np.sin(phases), columns=NAMES)
    plain, checked, calibrated = (
        MODELS[model](x, placebo=placebo, rng=0) for placebo in ("none", "check", "calibrate")
    )
    assert plain.placebo is None
    assert checked.placebo > 0.5
    np.testing.assert_array_equal(p_values(checked), p_values(plain))
    assert np.all(p_values(calibrated) >= p_values(plain))
    assert np.min(p_values(calibrated)) > np.min(p_values(plain))
