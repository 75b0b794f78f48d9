"""Published values, and statsmodels."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR
from statsmodels.tsa.stattools import grangercausalitytests

import cvxgranger as cg
from cvxgranger.reading import examples
from tests.planted import edge

PLAIN = {"zeros": "none", "stability": "none"}


@pytest.fixture(scope="module")
def macro():
    return examples.us_macro().reset_index(drop=True)


def test_chickegg(real):
    fit = cg.fit_var(real("chickegg/chickegg.csv"), 3)
    assert edge(fit, "egg", "chicken").statistic == pytest.approx(5.405, abs=5e-4)
    assert edge(fit, "egg", "chicken").p_value == pytest.approx(0.002966, abs=5e-7)
    assert edge(fit, "chicken", "egg").p_value == pytest.approx(0.6238, abs=5e-5)


@pytest.mark.parametrize(("trend", "theirs"), [("constant", "c"), ("linear", "ct"), ("none", "n")])
@pytest.mark.parametrize("standardize", [True, False])
def test_statsmodels_coefficients_and_tests(macro, trend, theirs, standardize):
    fit = cg.fit_var(macro, 3, trend=trend, standardize=standardize, **PLAIN)
    peer = VAR(macro).fit(3, trend=theirs)
    np.testing.assert_allclose(fit.coefs, peer.coefs, rtol=1e-6)
    np.testing.assert_allclose(fit.noise_cov, peer.sigma_u_mle, rtol=1e-6)
    assert fit.spectral_radius == pytest.approx(1 / np.abs(peer.roots).min())
    if trend != "none":  # their clock starts at 1
        np.testing.assert_allclose(fit.intercept - fit.slope, peer.params.loc["const"], rtol=1e-6)
    for row in fit.edges.itertuples():
        assert row.statistic == pytest.approx(
            peer.test_causality(row.target, row.source).test_statistic, rel=1e-6
        )
    errors = fit.coefficients().std_error.to_numpy().reshape(4, -1).T
    first = int(trend == "linear")
    np.testing.assert_allclose(errors[first:], peer.stderr.to_numpy()[first:], rtol=1e-6)
    forecast = fit.forecast(5)
    for column, values in zip(
        ("mean", "lower", "upper"), peer.forecast_interval(macro.values[-3:], 5), strict=True
    ):
        np.testing.assert_allclose(forecast[column], values.ravel(), rtol=1e-6)


def test_statsmodels_chi_square(macro):
    pair = macro[["gdp", "consumption"]]
    theirs = grangercausalitytests(pair, [3])[3][0]["ssr_chi2test"]
    ours = edge(cg.fit_var(pair, 3, test="wald"), "consumption", "gdp")
    assert (ours.statistic, ours.p_value) == pytest.approx(theirs[:2], rel=1e-6)


def test_statsmodels_exog_and_whiteness(macro):
    series, exog = macro.iloc[:, :3], macro[["unemployment"]]
    peer = VAR(series, exog=exog).fit(2)
    for fit in (
        cg.fit_var(macro, 2, exog="unemployment", **PLAIN),
        cg.fit_var(series, 2, exog=exog.values, **PLAIN),
    ):
        np.testing.assert_allclose(fit.coefs, peer.coefs, rtol=1e-6)
        np.testing.assert_allclose(np.c_[fit.intercept, fit.exog_coefs], peer.coefs_exog, rtol=1e-6)
        future = np.array([[0.5], [-1.0]])
        theirs = peer.forecast(series.values[-2:], 2, exog_future=future)
        np.testing.assert_allclose(fit.forecast(2, exog=future)["mean"], theirs.ravel(), rtol=1e-6)
    overall = fit.whiteness.iloc[-1]
    theirs = peer.test_whiteness(int(overall.lags), adjusted=True)
    assert (overall.statistic, overall.df) == pytest.approx((theirs.test_statistic, theirs.df))


@pytest.mark.parametrize(("ours", "theirs"), [("aic", "aic"), ("bic", "bic"), ("hq", "hqic")])
def test_statsmodels_order(macro, ours, theirs):
    for data in (macro, macro.cumsum()):
        assert (
            cg.fit_var(data, ours, max_order=8).order
            == VAR(data).select_order(8).selected_orders[theirs]
        )


def test_canada_group(real):
    result = cg.group_test(real("canada/canada.csv"), "e", ["prod", "rw", "U"], 2)
    assert result.df == (6, 292)
    assert result.statistic == pytest.approx(6.2768, abs=5e-5)
    assert result.system_p_value == pytest.approx(3.206e-06, abs=5e-10)


@pytest.mark.parametrize(
    ("source", "F"), [("realcons", 11.1446), ("realgdp", 3.7090), ("realinv", 3.6508)]
)
def test_us_macro_groups(real, source, F):
    others = [name for name in ("realcons", "realgdp", "realinv") if name != source]
    result = cg.group_test(real("us_macro/us_macro.csv"), source, others, 4)
    assert result.df == (8, 558)
    assert result.statistic == pytest.approx(F, abs=1e-4)


def test_lutkepohl_standard_errors(real):
    levels = pd.read_csv(real("lutkepohl_e1/e1.dat"), skiprows=6, sep=r"\s+")
    table = cg.fit_var(np.log(levels[:76]).diff()[1:], 2, **PLAIN).coefficients()
    table = table.set_index(["target", "term", "lag"])[["estimate", "std_error"]]
    for key, values in {
        ("invest", "intercept", 0): (-0.0167221, 0.0172264),
        ("invest", "invest", 1): (-0.3196318, 0.1254564),
        ("invest", "cons", 2): (0.9344001, 0.6650949),
        ("income", "invest", 1): (0.0439309, 0.0318592),
        ("cons", "income", 2): (0.3549135, 0.1094069),
    }.items():
        assert tuple(table.loc[key]) == pytest.approx(values, abs=2e-5)


@pytest.mark.parametrize("fit", [cg.fit_mtd, cg.fit_mltd])
def test_koeberg_order_one(real, fit):
    wind = pd.read_csv(real("mtd_classics/koeberg_wind.csv"))[13:]
    assert fit(wind, lam=0).log_likelihood == pytest.approx(-413.3, abs=0.05)


@pytest.mark.parametrize(
    ("name", "order", "published", "saturated"),
    [
        ("koeberg_wind", 2, -393.4, -374.9),
        ("koeberg_wind", 3, -393.2, -346.2),
        ("epileptic_seizures", 2, -119.5, -119.3),
        ("epileptic_seizures", 3, -117.7, -117.2),
    ],
)
def test_higher_orders_reach_berchtold_and_raftery(real, name, order, published, saturated):
    series = pd.read_csv(real(f"mtd_classics/{name}.csv"))[14 - order :]
    assert published - 0.05 <= cg.fit_mtd(series, order, lam=0).log_likelihood <= saturated + 0.05


@pytest.mark.parametrize(("lam", "objective"), [(0.02, 10.13741), (0.1, 10.92856)])
def test_bach(real, lam, objective):
    fit = cg.fit_mtd(cg.load_bach(real("bach/jsbach_chorals_harmony.data")), lam=lam)
    assert fit.rows == 5605
    assert fit.certificate.objective == pytest.approx(objective, abs=1e-5)
