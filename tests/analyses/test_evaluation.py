import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.tsa.api import VAR, AutoReg

import cvxgranger as cg
from cvxgranger.analyses.own_past import OwnPast
from cvxgranger.inference.var.accuracy import clark_west
from cvxgranger.report.forecasts import draw_evaluation
from tests.facts import refused, warned

pytestmark = pytest.mark.filterwarnings("ignore:Rows \\d+ to:UserWarning")
FULL = {"model": "var", "zeros": "none", "stability": "none"}


def driven(rows=120, seed=0):
    """a drives b, and c has a second lag of its own."""
    x = np.random.default_rng(seed).normal(size=(rows, 3))
    for t in range(2, rows):
        x[t] += [0.5 * x[t - 1, 0], 1.5 * x[t - 1, 0], 0.7 * x[t - 2, 2]]
    return pd.DataFrame(x, columns=list("abc"))


@pytest.mark.parametrize("window", [None, 60])
def test_the_errors_are_those_of_statsmodels_refitted_on_the_past(window):
    y = driven().to_numpy()
    table = cg.evaluate_forecasts(y, 2, order=2, start=110, window=window, fits=2, **FULL)
    errors = []
    for origin in range(110, 120):
        end = 110 if origin < 115 else 115
        witness = VAR(y[end - (window or end) : end]).fit(2)
        future = np.vstack([y, np.full(3, np.nan)])[origin : origin + 2]
        errors.append(future - witness.forecast(y[:origin], 2))
    np.testing.assert_allclose(table.rmse, np.sqrt(np.nanmean(np.square(errors), axis=0)).ravel())
    assert table.forecasts.tolist() == [10] * 3 + [9] * 3


def test_the_baseline_is_an_autoregression_with_the_same_terms():
    y = driven() + np.arange(120)[:, None] * 0.1 + np.tile([3, 0, 1, 0], 30)[:, None]
    exog = np.random.default_rng(1).normal(size=(120, 1))
    options = {"season": 4, "trend": "linear"}
    orders = OwnPast(cg.fit_var(y[:110], 1, exog=exog[:110], **options)).by_aic(None).orders
    assert orders[2, 2] >= 2
    table = cg.evaluate_forecasts(y, order=1, start=110, fits=1, exog=exog, **options, **FULL)
    for k, name in enumerate(y):
        past, whole = (
            AutoReg(y[name][:n], orders[k, k], "ct", True, exog[:n], period=4) for n in (110, 120)
        )
        errors = (y[name] - whole.predict(past.fit().params))[110:]
        assert table.baseline_rmse[k] == pytest.approx(np.sqrt(np.mean(errors**2)))


def test_only_the_driven_series_gains_whatever_the_units():
    table, rescaled = (
        cg.evaluate_forecasts(y, fits=2)
        for y in (driven(), driven() * [1e-8, 1e9, 1] + [0, 0, 1e5])
    )
    assert (table.q_value < 0.05).tolist() == [False, True, False]
    assert table.ratio[1] < 0.7
    columns = ["ratio", "p_value"]
    np.testing.assert_allclose(rescaled[columns], table[columns], rtol=1e-5)
    assert draw_evaluation(table).axes[0].get_yticklabels()[0].get_text() == "b"


def test_a_change_in_the_future_changes_no_choice_and_no_earlier_forecast():
    y = driven()
    other = y.copy()
    other.loc[100:, "b"] += 50
    first, second = (cg.evaluate_forecasts(each, start=100, fits=1) for each in (y, other))
    assert first.attrs["notes"] == second.attrs["notes"]
    assert first.rmse[0] == second.rmse[0]
    assert second.rmse[1] > 10


def test_errors_are_in_levels_and_a_gap_is_warned_of():
    y = np.exp(0.01 * driven().cumsum())
    y.iloc[110, 0] = np.nan
    with warned("forecasts", match=r"\d+ of 30"):
        table = cg.evaluate_forecasts(
            1000 * y,
            order=1,
            log=True,
            difference=True,
            outliers=[5, 115],
            start=90,
            fits=1,
            **FULL,
        )
    assert table.rmse.between(3, 40).all()
    assert table.ratio[1] < 0.8
    assert table.forecasts[0] == table.forecasts[1] - 1


@pytest.mark.parametrize("step", [1, 3])
def test_the_statistic_is_a_newey_west_t_of_the_adjusted_losses(step, rng):
    small, large = rng.normal(size=(2, 40, 1))
    adjusted = small**2 - large**2 + (small - large) ** 2
    witness = sm.OLS(adjusted, np.ones(40)).fit(cov_type="HAC", cov_kwds={"maxlags": 2 * step - 2})
    correction = np.sqrt((40 + 1 - 2 * step + step * (step - 1) / 40) / 40)
    assert clark_west(small, large, step)[0] == pytest.approx(witness.tvalues * correction)


@pytest.mark.parametrize(
    ("data", "options", "facts"),
    [
        ([driven(), driven()], {}, ("forecast", [], "2 trials")),
        (driven(), {"order": 2}, ("option", [], "model='var'", {"model": "var"})),
        (driven(), {"steps": [50]}, ("option", [], r"steps.*\[50\]")),
        (driven(), {"start": 120}, ("few rows", [], "start")),
        (driven(), {"model": "var", "order": 50}, ("few rows", [], "0 to 79", {"order": 19})),
    ],
)
def test_refusals_name_the_remedy(data, options, facts):
    with refused(*facts):
        cg.evaluate_forecasts(data, **options)
