"""Effects for trials and positions, and epochs that overlap."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import cvxgranger as cg
from cvxgranger._base.options import Options
from cvxgranger.data.effects import Groups
from tests.dummies import NAMES, PLAIN, Witness, chain, forecast_of, indicators
from tests.facts import refused
from tests.planted import edge

A = np.array([[0.5, 0.3, 0.0], [0.0, 0.5, 0.0], [0.0, 0.0, 0.5]])  # b drives a
NOISE = np.linalg.cholesky(0.5 + 0.5 * np.eye(3))


def panel(rng, trials, length):
    """[trial, row, series], and each trial's intercept."""
    effects = 2 * rng.normal(size=(trials, 3))
    x = rng.normal(size=(trials, length + 30, 3)) @ NOISE.T + effects[:, None]
    for t in range(1, x.shape[1]):
        x[:, t] += x[:, t - 1] @ A.T
    return x[:, 30:], effects


def recording(x):
    return cg.Recording(pd.DataFrame(np.vstack(x), columns=NAMES), tuple(map(len, x)))


def ragged(rng):
    """Trials of unequal lengths with a gap, and each row's trial and position."""
    lengths = (150, 120, 150, 135, 110)
    data = recording([x[:n] for x, n in zip(panel(rng, 5, 150)[0], lengths, strict=True)])
    data.table.iloc[200] = np.nan
    return data, np.repeat(range(5), lengths), np.concatenate([np.arange(n) for n in lengths])


def dummies(effects, trial, position, used):
    columns = [np.ones(len(trial)), indicators(trial)]
    if effects == "both":
        columns.append(position[:, None] == np.unique(position[: len(used)][used])[1:])
    return np.column_stack(columns)


@pytest.mark.parametrize("effects", ["trial", "both"])
def test_long_trials_give_the_fit_with_dummies_but_for_its_bias(effects, rng):
    data, trial, position = ragged(rng)
    used = Witness(data.table, None, 1, trial).used
    witness = Witness(data.table, dummies(effects, trial, position, used), 1, trial)
    fit = cg.fit_var(data, 1, effects=effects, **PLAIN)
    # Nickell's bias, to first order in one over the trials' length.
    lags = witness.lags.to_numpy()[used]
    fixed = witness.fixed[used]
    lags = lags - fixed @ np.linalg.lstsq(fixed, lags)[0]
    (within,), residuals = witness.of_lags(), witness.residuals()
    noise = residuals.T @ residuals / witness.ols("a").df_resid
    bias = -5 * noise @ np.linalg.inv(np.eye(3) - fit.coefs[0]).T @ np.linalg.inv(lags.T @ lags)
    np.testing.assert_allclose(fit.coefs[0], within - bias, atol=0.05 * np.abs(bias).max())
    test = cg.group_test(data, "c", "a", 1, effects=effects)
    assert test.df == (1, 3 * witness.ols("a").df_resid)
    assert test.p_value == pytest.approx(edge(fit, "c", "a").p_value)


@pytest.mark.parametrize("effects", ["trial", "both"])
@pytest.mark.parametrize("model", [cg.fit_var, cg.fit_sparse_var])
def test_a_forecast_has_the_last_trials_effect(effects, model, rng, tmp_path):
    data, trial, position = ragged(rng)
    fit = model(data, 1, effects=effects, season=4 if effects == "trial" else None)
    y = data.table.to_numpy()
    left = y - data.table.groupby(trial).shift().to_numpy() @ fit.coefs[0].T
    used = ~np.isnan(left).any(axis=1)
    trial, position = np.append(trial, 4), np.append(position, 110)
    fixed = dummies(effects, trial, position, used)
    if effects == "trial":
        fixed = np.hstack([fixed, indicators(position % 4)])
    expected = fit.coefs[0] @ y[-1] + fixed[-1] @ np.linalg.lstsq(fixed[:-1][used], left[used])[0]
    fit.save(tmp_path / "fit.json")
    for copy in (fit, cg.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        np.testing.assert_allclose(forecast_of(copy, 1)[0], expected, rtol=1e-7)
        np.testing.assert_allclose(forecast_of(copy, 1, history=y[-5:])[0], expected, rtol=1e-7)
        pd.testing.assert_frame_equal(copy.coefficients(), fit.coefficients())


def test_a_new_trials_effect_is_taken_from_its_history(rng):
    x, _ = panel(rng, 20, 30)
    fit = cg.fit_var(recording(x[:-1]), 1, effects="trial", trend="linear", season=4, **PLAIN)
    new = x[-1]
    forecast = forecast_of(fit, 3, history=new)
    np.testing.assert_allclose(forecast_of(fit, 3, history=new + 100), forecast + 100)
    t = np.arange(11, 31)
    terms = np.outer(t, fit.slope) + (t[:, None] % 4 == [1, 2, 3]) @ fit.exog_coefs.T
    terms += new[10:] @ fit.coefs[0].T
    expected = terms[-1] + np.mean(new[11:] - terms[:-1], axis=0)
    np.testing.assert_allclose(forecast_of(fit, 1, history=new[10:], time=30)[0], expected)


def test_a_last_trial_too_short_for_an_effect_is_not_given_the_mean_one(rng):
    x, _ = panel(rng, 20, 30)
    fit = cg.fit_var(recording([*x[:-1], x[-1, :1]]), 1, effects="trial")
    with refused("forecast", match="effect"):
        fit.forecast(1)


@pytest.mark.parametrize("test", ["f", "robust"])
def test_the_effects_themselves_change_nothing(test, rng):
    x, _ = panel(rng, 40, 12)
    moved = x + 30 * rng.normal(size=(40, 1, 3)) + 30 * rng.normal(size=(12, 3))
    for model in (cg.fit_var, cg.fit_sparse_var):
        told = {"test": "nested" if (model, test) == (cg.fit_sparse_var, "f") else test}
        first, second = (model(recording(y), 1, effects="both", **told) for y in (x, moved))
        np.testing.assert_allclose(first.edges.p_value, second.edges.p_value, rtol=1e-3)


def test_ten_thousand_short_trials_take_no_column_each_and_leave_no_bias(rng):
    data = recording(panel(rng, 10_000, 6)[0])
    cg.fit_var(data.table[:100], 1)  # so that no import is counted
    tracemalloc.start()
    try:
        fit = cg.fit_var(data, 1, effects="both", **PLAIN)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 100e6  # the dummies would take 4e9 bytes
    table = fit.coefficients().query("lag == 1")
    assert np.all(np.abs(table.estimate - A.ravel()) < 4 * table.std_error)


@pytest.mark.slow
def test_short_panels_hold_the_level(rng):
    """The null is a -> b, where the feedback b -> a biases the fit with dummies."""
    draws = 100
    fits = (
        cg.fit_var(recording(panel(rng, 300, 5)[0]), 1, effects="trial", **PLAIN)
        for _ in range(draws)
    )
    p_values = np.array([[edge(fit, *pair).p_value for pair in ("ab", "cb", "ba")] for fit in fits])
    rejected = np.sum(p_values < 0.05, axis=0)
    assert rejected[:2].max() <= stats.binom.isf(1e-3, draws, 0.05)
    assert rejected[2] > 0.9 * draws


def test_the_permutation_test_refuses_a_short_panels_bias(rng):
    with refused("option", match="test='permutation'", remedy={"test": "f"}):
        cg.fit_var(recording(panel(rng, 100, 8)[0]), 1, effects="trial", test="permutation")


def test_time_reversal_makes_no_edge_of_correlated_noise(rng):
    data = recording(panel(rng, 1, 20_000)[0])
    plain, turned = cg.fit_var(data, 1), cg.fit_var(data, 1, test="reversed")
    assert edge(turned, "b", "a").selected
    assert (turned.edges.p_value >= plain.edges.p_value).all()
    group = cg.group_test(data, "c", "a", 1, test="reversed")
    assert group.p_value == pytest.approx(edge(turned, "c", "a").p_value)


@pytest.mark.parametrize("effects", ["trial", "position"])
def test_a_customized_fit_does_not_forecast_with_the_old_effects(effects, rng, tmp_path):
    x, _ = panel(rng, 20, 30)
    fit = cg.fit_var(recording(x), 1, effects=effects)
    cg.customize(fit, lambda terms: terms.lags("a", "a") <= 0).save(tmp_path / "fit.json")
    with refused("forecast", match="customize"):
        cg.load(tmp_path / "fit.json").forecast(1, time=5)


def test_overlapping_epochs_count_each_row_once(rng):
    x = chain(rng, 420)
    epochs = [x[start : start + 60] - x.iloc[start] for start in range(0, 361, 40)]
    once = [epochs[0], *(epoch[20:] for epoch in epochs[1:])]
    dropped, expected = cg.fit_var(epochs, 2, overlap="drop"), cg.fit_var(once, 2)
    assert dropped.rows == expected.rows
    np.testing.assert_allclose(dropped.edges.p_value, expected.edges.p_value, rtol=1e-6)
    assert cg.fit_var(once, 2, overlap="drop").rows == expected.rows


def rolling_panel(rng, people=200, days=12):
    """People enter on different days, and all feel each day's shock. No series drives another."""
    shock = signal.lfilter([1], [1, -0.7], rng.normal(size=60))
    dates = pd.date_range("2020-01-01", periods=60)
    return [
        pd.DataFrame(
            shock[day : day + days, None] + rng.normal() + rng.normal(size=(days, 3)),
            dates[day : day + days],
            list("abc"),
        )
        for day in rng.integers(60 - days, size=people)
    ]


@pytest.mark.parametrize("labels", ["", "a", "abc"])
def test_staggered_trials_get_an_effect_for_each_date(labels, rng):
    panel = [each.assign(**{k: each[k] > 0 for k in labels}) for each in rolling_panel(rng)]
    fit = cg.find_network(panel)
    assert fit.settings["effects"] in ("position", "both")
    assert fit.edges.p_value.min() > 0.001


@pytest.mark.parametrize("effects", ["position", "both"])
def test_effects_of_dates_are_a_regression_on_their_dummies(effects, rng):
    trial, position = np.repeat(np.arange(30), 6), np.tile(np.arange(6), 30)
    date, columns = position + rng.integers(9, size=30)[trial], rng.normal(size=(180, 2))
    factors = (position, date, trial)[: 2 + (effects == "both")]
    dummies = np.hstack([each[:, None] == np.unique(each) for each in factors]) * 1.0
    groups = Groups(trial, position, Options(effects=effects), np.ones((6, 1)), date)
    expected = columns - dummies @ np.linalg.lstsq(dummies, columns)[0]
    np.testing.assert_allclose(groups.remove(columns) - columns.mean(axis=0), expected, atol=1e-10)
    assert groups.absorbed == np.linalg.matrix_rank(dummies) - 1


def test_effects_of_dates_are_not_lent_to_another_trial(rng, tmp_path):
    panel = rolling_panel(rng, people=40)
    cg.fit_var(panel, 1, effects="both").save(tmp_path / "fit.json")
    with refused("forecast", match="date"):
        cg.load(tmp_path / "fit.json").forecast(1, history=panel[0])


def test_staggered_years_get_their_own_effects(rng):
    shock = rng.normal(size=30).cumsum()
    panel = [
        pd.DataFrame(
            shock[k : k + 10, None] + rng.normal(size=(10, 2)), pd.Index(1990 + k + np.arange(10))
        )
        for k in rng.integers(20, size=300)
    ]
    panel = pd.concat(panel, keys=range(300), names=["firm", "year"])
    assert cg.fit_var(panel, 1).edges.p_value.max() < 1e-6
    assert cg.fit_var(panel, 1, effects="position").edges.p_value.min() > 0.001
