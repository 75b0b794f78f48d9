"""Small records on which a search, a bound or a refusal once hid the right answer."""

import numpy as np
import pandas as pd
import pytest

import cvxgranger as cg
from tests.facts import refused, warnings_in
from tests.planted import edge


def test_a_searched_order_of_zero_hides_no_edge(rng):
    x = rng.normal(size=(1000, 10))
    x[1:, 1] += 0.5 * x[:-1, 0]
    found = edge(cg.fit_var(x), "x0", "x1")
    assert found.selected
    assert found.p_value < 1e-30
    assert cg.group_test(x, "x0", "x1").p_value < 1e-30


def test_the_sparse_fit_keeps_a_long_lag_that_its_test_finds(rng):
    for _ in range(6):
        x = rng.normal(size=(180, 3))
        x[12:, 1] += 0.8 * x[:-12, 0]
        fit = cg.fit_sparse_var(x)
        assert edge(fit, "x0", "x1").selected
        assert fit.orders[1, 0] >= 12


def test_a_history_does_not_restart_the_trend(rng):
    quarters = pd.period_range("1970Q1", periods=200, freq="Q")
    x = pd.DataFrame(rng.normal(size=(200, 2)) + np.arange(200)[:, None], quarters, ["a", "b"])
    fit = cg.fit_var(x, 1, trend="linear")
    pd.testing.assert_frame_equal(fit.forecast(3, history=x.tail(4)), fit.forecast(3))
    np.testing.assert_allclose(fit.forecast(1)["mean"], 200, atol=1)


def test_a_bound_that_bends_a_forecast_says_so_and_its_remedy_works(rng):
    x = 100 * np.exp(np.cumsum(0.02 + 0.005 * rng.normal(size=(132, 2)), axis=0))
    bounded = cg.fit_var(x[:-12], integration=1)
    assert warnings_in(bounded, "stability", ["x0", "x1"], remedy={"stability": "none"})
    remedied = cg.fit_var(x[:-12], integration=1, stability="none", log=True)
    np.testing.assert_allclose(remedied.forecast(12)["mean"][-2:], x[-1], rtol=0.1)


@pytest.mark.parametrize("model", [cg.fit_var, cg.fit_sparse_var])
@pytest.mark.parametrize("row", [0, 10])
def test_an_early_dummy_is_accepted(model, row, rng):
    x = pd.DataFrame(rng.normal(size=(200, 2)), columns=["a", "b"])
    fit = model(x.assign(strike=1.0 * (np.arange(200) == row)), exog="strike")
    assert fit.exog_names == ("strike",)
    assert fit.rows == 200 - fit.order


def test_dependent_series_get_their_rank_and_a_way_that_ignores_their_order(rng):
    x = pd.DataFrame(rng.normal(size=(500, 5)), columns=list("abcde"))
    x["c"] += 0.5 * x["b"].shift(fill_value=0)
    x["a"] = x[list("bcde")].mean(axis=1)
    with refused("redundancy", x.columns, "rank 4", {"pairwise": True}) as refusal:
        cg.fit_var(x, 1)
    assert "Drop" not in str(refusal.value)
    forward, backward = (cg.fit_var(y, 1, pairwise=True) for y in (x, x.iloc[:, ::-1]))
    assert edge(forward, "b", "c").selected
    for row in forward.edges.itertuples():
        assert edge(backward, row.source, row.target).p_value == pytest.approx(row.p_value)
    np.testing.assert_allclose(forward.coefs, backward.coefs[:, ::-1, ::-1], atol=1e-6)
