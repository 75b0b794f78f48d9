"""The model that find_network picks must forecast many seasonal or wandering series well."""

import numpy as np
import pytest
import statsmodels.api as sm

import cvxgranger as cg
from tests.facts import refused, repeated
from validation.rates.forecasts import panel

PLAIN = {"gamma": 0.0, "stability": "none", "season": 12, "season_drift": 1}


@pytest.mark.parametrize(("how", "intercepts"), [("beside", 12), ("instead", 1)])
def test_seasonal_lags_change_the_model_and_not_the_tests(how, intercepts, rng):
    y = panel(rng, "drifting season", 3, 120)
    fit, plain = (cg.fit_sparse_var(y, 1, seasonal_lags=each, **PLAIN) for each in (how, "none"))
    np.testing.assert_array_equal(fit.edges.p_value, plain.edges.p_value)

    t, values = np.arange(13, 121), y.to_numpy()
    lags = [values[t - k, j] for j in range(3) for k in range(1, fit.orders[0, j] + 1)]
    X = np.column_stack([*lags, np.eye(intercepts)[t % intercepts]])
    witness = sm.OLS(values[13:, 0], X[:-1]).fit()
    assert fit.forecast(1)["mean"][0] == pytest.approx(witness.predict(X[-1:])[0])
    ours = fit.coefficients().query("target == 'x0' and term == 'x0'")
    np.testing.assert_allclose(ours.std_error, witness.bse[:13], rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "named", "remedy"),
    [({}, r"season\b", None), ({"season": 4, "refit": False}, "refit=True", {"refit": True})],
)
def test_seasonal_lags_need_a_season_and_a_refit(options, named, remedy, rng):
    with refused("option", match=named, remedy=remedy):
        cg.fit_sparse_var(rng.normal(size=(60, 2)), 1, seasonal_lags="beside", **options)


def test_own_lags_follow_a_drifting_season_and_not_a_fixed_one(rng):
    drifting = panel(rng, "drifting season", 10, 240)
    fit = cg.find_network(drifting)
    assert fit.settings["seasonal_lags"] == "beside"
    again = repeated(fit, drifting)
    np.testing.assert_array_equal(again.coefs, fit.coefs)
    assert cg.find_network(panel(rng, "fixed season", 10, 240)).order < 12


def test_many_wandering_series_keep_only_their_edges(rng):
    fit = cg.find_network(rng.normal(size=(150, 12)).cumsum(axis=0))
    assert fit.settings["integration"] == 1
    assert np.count_nonzero(fit.orders) == 12 + fit.edges.selected.sum()
