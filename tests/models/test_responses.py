"""Responses, variance shares and connectedness, against statsmodels, JMulTi and closed forms."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import macrodata
from statsmodels.tsa import vector_ar
from statsmodels.tsa.vector_ar.var_model import VAR

import cvxgranger as cg
from cvxgranger.inference.var.bootstrap import Bootstrap
from cvxgranger.inference.var.volatility import Spells
from cvxgranger.models.var import kept_rows
from cvxgranger.models.var.result import sample_of
from tests.facts import notes_in, refused, warned
from tests.planted import chain, lagged
from validation.rates import responses as rates

PLAIN = {"zeros": "none", "stability": "none"}
ECONOMY = cg.load_example("us_macro").reset_index(drop=True)
ENDS = ["lower", "response", "upper"]


def cube(table, column="response"):
    """[step, target, source]"""
    n = table.source.nunique()
    return table[column].to_numpy().reshape(-1, n, n).mT


@pytest.fixture(scope="module")
def fit():
    return cg.fit_var(ECONOMY, 2, **PLAIN)


@pytest.mark.parametrize(
    ("theirs", "options"),
    [
        ("orth_irfs", {}),
        ("irfs", {"shock": "plain"}),
        ("orth_cum_effects", {"cumulative": True}),
    ],
)
def test_responses_are_those_of_statsmodels(fit, theirs, options):
    table = fit.impulse_responses(8, level=None, **options)
    assert list(table) == ["step", "source", "target", "response", "lower", "upper"]
    expected = getattr(VAR(ECONOMY).fit(2).irf(8), theirs)
    np.testing.assert_allclose(cube(table), expected, atol=1e-10)
    row = table.query("step == 1 and source == 'consumption' and target == 'gdp'")
    assert row.response.item() == pytest.approx(expected[1, 0, 1])


def test_plain_responses_are_those_of_jmulti():
    path = Path(vector_ar.__file__).parent / "tests/JMulTi_results/macrodata_jmulti_c_ir.txt"
    if not path.exists():
        pytest.skip("needs the test folder of statsmodels")
    theirs = np.array(re.findall(r"-?\d+\.\d{4}", path.read_text("latin_1")), dtype=float)
    levels = macrodata.load_pandas().data[["realcons", "realgdp", "realinv"]]
    table = cg.fit_var(levels, 4, **PLAIN).impulse_responses(20, shock="plain", level=None)
    np.testing.assert_allclose(cube(table).ravel(), theirs, atol=1e-4)


def test_an_ordering_is_that_of_the_columns_and_generalised_shocks_each_come_first(fit):
    def by_pair(fit, **options):
        table = fit.impulse_responses(3, level=None, **options)
        return table.set_index(["source", "target", "step"]).response.sort_index()

    moved = cg.fit_var(ECONOMY[["investment", "unemployment", "gdp", "consumption"]], 2, **PLAIN)
    np.testing.assert_allclose(
        by_pair(fit, ordering=["investment", "unemployment"]), by_pair(moved), atol=1e-10
    )
    for name in fit.names:
        first = by_pair(fit, ordering=name)[name]
        np.testing.assert_allclose(by_pair(fit, shock="generalized")[name], first)


def test_shares_are_those_of_statsmodels(fit):
    table = fit.variance_decomposition(6)
    assert table.step.min() == 1
    theirs = VAR(ECONOMY).fit(2).fevd(6).decomp
    np.testing.assert_allclose(cube(table, "share"), theirs.swapaxes(0, 1), atol=1e-10)


def test_connectedness_follows_diebold_and_yilmaz(fit):
    peer = VAR(ECONOMY.to_numpy()).fit(2)
    theta = np.sum((peer.ma_rep(9) @ peer.sigma_u) ** 2, axis=0) / np.diag(peer.sigma_u)
    theta /= np.diag(peer.mse(10)[-1])[:, None]
    theta /= theta.sum(axis=1, keepdims=True)
    table = cg.connectedness(fit)
    np.testing.assert_allclose(cube(table, "share")[0], theta)
    own = table.query("source == target")
    np.testing.assert_allclose(own.to_others, theta.sum(axis=0) - np.diag(theta))
    np.testing.assert_allclose(own.from_others, 1 - np.diag(theta))
    np.testing.assert_allclose(own.net, own.to_others - own.from_others)
    np.testing.assert_allclose(table.total, 1 - np.trace(theta) / 4)
    assert table.groupby("source").to_others.nunique().eq(1).all()
    assert table.groupby("target").from_others.nunique().eq(1).all()


def test_bands_follow_the_units_and_the_seed_but_not_the_cores(fit):
    units = np.array([1e-6, 1, 1e7, 3])
    table = fit.impulse_responses(3, draws=300, n_jobs=1)
    scaled = cg.fit_var(ECONOMY * units + 5 * units, 2, **PLAIN).impulse_responses(3, draws=300)
    for column in ENDS:
        np.testing.assert_allclose(cube(scaled, column) / units[:, None], cube(table, column), 1e-6)
    pd.testing.assert_frame_equal(fit.impulse_responses(3, draws=300, n_jobs=2), table)
    assert not fit.impulse_responses(3, draws=300, rng=1).equals(table)


def test_a_first_plain_band_has_whites_standard_error(rng):
    x = rng.normal(size=(3000, 2)) * np.repeat([1, 4, 1], [1300, 400, 1300])[:, None]
    table = cg.fit_var(x, 1, **PLAIN).impulse_responses(1, shock="plain")
    X, Y = lagged(x, 1)
    weights = np.linalg.pinv(X)
    errors = np.sqrt(weights**2 @ (Y - X @ weights @ Y) ** 2)[1:].T
    np.testing.assert_allclose(
        cube(table, "upper")[1] - cube(table, "lower")[1], 3.92 * errors, 0.1
    )


def test_a_band_at_impact_has_the_doubt_of_a_variance(rng):
    row = cg.fit_var(rng.normal(size=(2000, 2)), 0).impulse_responses(1).iloc[0]
    assert row.upper - row.lower == pytest.approx(3.92 / np.sqrt(2 * 2000), rel=0.12)


@pytest.mark.parametrize(("noise", "added"), [("normal", 0), ("broken", 0), ("garch", 7.2)])
def test_only_spells_add_to_the_doubt_of_a_variance(noise, added, rng):
    """This GARCH's squares have autocorrelations 0.179 * 0.95^k, and 7.2 is twice their sum."""
    shocks = getattr(rates, noise)((8000, 1), rng)
    shocks /= np.sqrt(np.mean(shocks**2))
    chances, errors = Spells.of(shocks)
    found = np.sum(chances * errors**2) / (np.var(shocks**2) / 8000)
    assert found == pytest.approx(added, abs=0.5)


def test_refits_show_kendalls_bias_across_a_gap(rng):
    x = rng.normal(size=(200, 2))
    for t in range(1, 200):
        x[t] += 0.8 * x[t - 1]
    x[90] = np.nan
    sample = sample_of(cg.fit_var(x, 1, **PLAIN))
    bootstrap = Bootstrap.of(sample.columns, sample.factor, np.eye(2, dtype=bool))
    A = bootstrap.estimate
    bias = bootstrap.refits(A, 1000, rng).mean(axis=0) - A
    np.testing.assert_allclose(bias, -np.diag(1 + 3 * np.diag(A)) / 197, rtol=0.3)


def test_bands_keep_the_zeros_and_say_so():
    table = cg.fit_var(chain(), 2).impulse_responses(4, shock="plain", draws=99)
    assert not table.query("source == 'c' and target != 'c'")[ENDS].any(axis=None)
    assert table.query("source == 'a' and target == 'c' and step == 3").lower.item() > 0
    assert notes_in(table, "zeros")


def test_zeros_that_hide_edges_are_warned_of():
    fit = cg.fit_var(chain(), 2, alpha=1e-300)
    with warned("zeros", match="zeros='none'"):
        fit.impulse_responses(2, draws=99)
    with warned("zeros", match="zeros='none'"):
        cg.connectedness(fit)


def test_bands_keep_a_bound_and_warn_if_the_data_contradict_it():
    fit = cg.fit_var(chain().cumsum(), 1, zeros="none", radius=0.8)
    with warned("stability", match="radius=0.8"):
        table = fit.impulse_responses(60, shock="plain", draws=99)
    assert table.query("step == 60")[ENDS].abs().max(axis=None) < 1e-3


@pytest.mark.parametrize(
    ("fitter", "options"),
    [
        (cg.fit_var, {"order": 2, "season": 4, "trend": "linear", "exog": "u", "steps": [100]}),
        (cg.fit_var, {"order": 2, "effects": "position", "cycles": 5, "own_order": 3}),
        (cg.fit_var, {"order": 2, "by_trial": "trend", "standardize": False}),
        (cg.fit_sparse_var, {"max_order": 3, "lam": 0.05, "refit": False, "trend": "none"}),
    ],
)
@pytest.mark.filterwarnings("ignore:The pairs that")
def test_any_fit_has_bands_near_the_truth(fitter, options, rng):
    data = chain().assign(u=rng.normal(size=600))
    data.iloc[77, 1] = np.nan
    table = fitter(cg.Recording(data, (60,) * 10), **options).impulse_responses(
        1, shock="plain", level=0.99, draws=399
    )
    row = table.query("step == 1 and source == 'a' and target == 'b'").iloc[0]
    assert 0.2 < row.lower < 0.4 < row.upper < 0.6


def test_responses_say_what_they_are_of():
    fit = cg.fit_var(np.exp(chain().cumsum() / 100), 2, log=True, difference=["a", "b"], **PLAIN)
    notes = " ".join(fit.impulse_responses(1, level=None).attrs["notes"])
    assert "of the log of 'c'" in notes
    assert "change in the log of 'a', 'b'" in notes


def test_responses_stand_where_bands_cannot(fit, tmp_path, monkeypatch):
    fit.save(tmp_path / "whole.json")
    whole = cg.load(tmp_path / "whole.json").impulse_responses(2, draws=99)
    pd.testing.assert_frame_equal(whole, fit.impulse_responses(2, draws=99))
    monkeypatch.setattr(kept_rows, "MOST_SAVED", 0)
    fit.save(tmp_path / "bare.json")
    x = chain()
    for why, other in {
        "100,000": cg.load(tmp_path / "bare.json"),
        "customize": cg.customize(fit, lambda terms: terms.lags("gdp", "gdp") >= 0),
        "'a', 'b', 'c'.*10": cg.fit_var(x[:14], 2, **PLAIN),
        "sums of others": cg.fit_var(x.assign(d=x.a + x.b), 2, pairwise=True, **PLAIN),
    }.items():
        with warned("bands", match=why, remedy={"level": None}):
            table = other.impulse_responses(2)
        assert table.response.notna().all()
        assert table[["lower", "upper"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"shock": "cholesky"}, None),
        ({"ordering": ["gdp", "gdp"]}, None),
        ({"ordering": "gdp", "shock": "plain"}, {"shock": "orthogonal"}),
        ({"level": 95}, None),
        ({"draws": 20}, None),
        ({"n_jobs": 0}, None),
    ],
)
def test_wrong_options_are_named(fit, options, remedy):
    with refused("option", match=next(iter(options)), remedy=remedy):
        fit.impulse_responses(2, **options)


def test_the_rates_script_runs():
    assert rates.coverage(rates.CASES["no zeros, generalised, cumulative"], 2)["1 to 4"] > 50
