import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cvxgranger as cg
from cvxgranger.models.var.result import standard_coefs
from tests.facts import notes_in, refused, said_by, warned, warnings_in
from tests.planted import CHAIN, chain, edge, lagged, rss, selected
from validation import generators


def test_refit_is_least_squares_on_the_kept_columns():
    data = chain() * [1, 100, 0.01] + [5, -300, 1]
    fit, (X, Y) = cg.fit_var(data, 2), lagged(data, 2)
    assert fit.orders.tolist() == [[2, 0, 0], [2, 2, 0], [0, 2, 2]]
    for i in range(3):
        kept = np.r_[True, np.tile(fit.orders[i] > 0, 2)]
        ours = np.r_[fit.intercept[i], fit.coefs[:, i].ravel()]
        np.testing.assert_allclose(ours[kept], np.linalg.lstsq(X[:, kept], Y[:, i])[0], rtol=1e-8)
        assert not ours[~kept].any()
    ratio = rss(X[:, [0, 2, 3, 5, 6]], Y[:, 1]) / rss(X, Y[:, 1])
    assert edge(fit, "a", "b").strength == pytest.approx(np.log(ratio))


def test_listed_zeros_are_forced():
    fit = cg.fit_var(chain(), 2, zeros=[("a", "b")])
    assert np.argwhere(fit.orders == 0).tolist() == [[1, 0]]
    assert selected(fit) == {("b", "c")}


@pytest.mark.parametrize(
    ("options", "facts"),
    [
        ({"zeros": [("a", "bb")]}, ("unknown name", ["bb"], "zeros.*'bb'.*'b'")),
        ({"zeros": ["ab"]}, ("option", [], "zeros.*'ab'")),
        ({"zeros": "all"}, ("option", [], "zeros")),
        ({"alpha": 1.5}, ("option", [], "alpha")),
        ({"alpha": "bic", "zeros": "none"}, ("option", [], "alpha", {"zeros": "test"})),
        ({"trend": "quadratic"}, ("option", [], "trend")),
        ({"radius": 0}, ("option", [], "radius")),
        ({"stability": "yes"}, ("option", [], "stability")),
        ({"order": 2, "max_order": 4}, ("option", [], "max_order", {"max_order": None})),
        ({"exog": np.ones(5)}, ("exog", [], "5 rows")),
        ({"exog": np.ones(600)}, ("degeneracy", ["exog0"], "constant")),
        ({"test": "permutation"}, ("few trials", [], r"\b5\b", {"test": "f"})),
        ({"rng": "seed"}, ("option", [], "rng")),
    ],
)
def test_wrong_options(options, facts):
    with refused(*facts):
        cg.fit_var(chain(), **options)


def test_white_noise_has_order_zero(rng):
    fit = cg.fit_var(rng.normal(3, 1, (400, 3)))
    assert fit.coefs.shape == (0, 3, 3)
    assert not selected(fit)
    assert fit.spectral_radius == 0
    assert cg.crosscheck(fit).ok
    np.testing.assert_allclose(fit.forecast(1)["mean"], fit.intercept)
    assert len(fit.simulate(5)) == 5
    assert not fit.spectra(3).granger.any()
    assert fit.coefficients().term.tolist() == ["intercept"] * 3


def test_the_end_of_the_order_search_is_noted():
    assert notes_in(cg.fit_var(chain(), max_order=1), "order", match="max_order")
    assert not said_by(cg.fit_var(chain()), "order", match="max_order")


def test_alpha_by_bic():
    data = chain()
    fit = cg.fit_var(data, 2, alpha="bic", test="wald", correction="none")
    assert fit.alpha == fit.path.alpha[fit.path.bic.idxmin()]
    expected = np.linalg.slogdet(fit.noise_cov)[1] + fit.orders.sum() * np.log(600) / 598
    assert fit.path.bic.min() == pytest.approx(expected)


def test_toda_yamamoto_leaves_the_extra_lag_untested():
    data = chain().cumsum()
    X, Y = lagged(data, 3)
    full, restricted = rss(X, Y[:, 1]), rss(np.delete(X, [1, 4], axis=1), Y[:, 1])
    fit = cg.fit_var(data, 2, integration=1)
    assert edge(fit, "a", "b").statistic == pytest.approx(
        (restricted / full - 1) * (len(X) - 10) / 2
    )
    assert fit.order == 2
    assert not warnings_in(fit, "unit root")


def test_robust_test_is_the_score_test_with_null_residuals():
    data = chain(200)
    X, Y = lagged(data, 2)
    Q = np.linalg.qr(np.delete(X, [3, 6], axis=1))[0]
    e, source = (M - Q @ (Q.T @ M) for M in (Y[:, 0], X[:, [3, 6]]))
    variance = source.T * (e**2 / (1 - np.sum(Q**2, axis=1))) @ source
    score, df = source.T @ e @ np.linalg.solve(variance, source.T @ e), len(X) - 7
    expected = stats.beta.sf(score / (df + 2), 1, df / 2)
    assert edge(cg.fit_var(data, 2, test="robust"), "c", "a").p_value == pytest.approx(expected)


def test_permutation_test():
    trials = [chain(80 + (k == 3), seed=k) for k in range(12)]
    fit = cg.fit_var(trials, 2, test="permutation", permutations=499, rng=1)
    assert selected(fit) == {("a", "b"), ("b", "c")}
    assert edge(fit, "a", "b").p_value == 1 / 500
    assert notes_in(fit, "test", match="936.*937")
    again = cg.fit_var(trials[::-1], 2, test="permutation", permutations=499, rng=1, n_jobs=2)
    assert again.edges.p_value.tolist() == fit.edges.p_value.tolist()


def test_a_group_of_one_pair_is_its_edge():
    result, row = cg.group_test(chain(), "c", "a", 2), edge(cg.fit_var(chain(), 2), "c", "a")
    assert (result.statistic, result.p_value, result.strength) == pytest.approx(
        (row.statistic, row.p_value, row.strength)
    )
    with refused("option", ["a"], "sources.*targets"):
        cg.group_test(chain(), ["a", "b"], ["a"])


def test_notes_warn_of_unit_roots_and_coloured_residuals():
    assert not cg.fit_var(chain(), 2).notes
    assert warnings_in(cg.fit_var(chain().assign(c=lambda t: t.c.cumsum()), 3), "unit root", ["c"])
    assert warnings_in(cg.fit_var(chain(), 1), "autocorrelation", ["a"])


def test_simulation_has_the_fitted_dynamics():
    fit = cg.fit_var(chain() * [1, 10, 100] + 7, 2)
    again = cg.fit_var(fit.simulate(40_000, rng=0), 2)
    np.testing.assert_allclose(np.diag(again.noise_cov), np.diag(fit.noise_cov), rtol=0.03)
    np.testing.assert_allclose(standard_coefs(again), standard_coefs(fit), atol=0.03)
    pd.testing.assert_frame_equal(fit.simulate(5, rng=1), fit.simulate(5, rng=1))


def test_forecast_from_a_history(rng):
    fit = cg.fit_var(chain(), 2)
    history = generators.simulate_var(CHAIN, 10, rng)
    expected = fit.intercept + fit.coefs[0] @ history[-1] + fit.coefs[1] @ history[-2]
    np.testing.assert_allclose(fit.forecast(1, history=history)["mean"], expected)
    history[-1, 0] = np.nan
    with refused("forecast", match=r"\b2\b"):
        fit.forecast(1, history=history)


@pytest.mark.parametrize(("model", "option"), [("var", "order"), ("sparse-var", "max_order")])
def test_windows_find_a_burst_pooled_over_trials(rng, model, option):
    trials = rng.normal(size=(30, 120, 2))
    trials[:, 41:80, 1] += 0.6 * trials[:, 40:79, 0]
    recording = cg.Recording(
        pd.DataFrame(trials.reshape(-1, 2), columns=["eeg", "emg"]), (120,) * 30, rate=100
    )
    table = cg.sliding_windows(recording, 40, 40, model=model, alpha=0.001, **{option: 2})
    assert table.query("selected")[["start", "source", "target"]].values.tolist() == [
        [40, "eeg", "emg"]
    ]
    assert table.time.unique() == pytest.approx([0.195, 0.595, 0.995])
    direct = (cg.fit_var if model == "var" else cg.fit_sparse_var)(trials[:, 40:80], 2)
    np.testing.assert_allclose(table.query("start == 40").statistic, direct.edges.statistic)


def test_a_window_that_cannot_be_fitted_is_reported():
    data = chain()
    data.loc[200:399, "b"] = np.nan
    with warned("missing values", ["b"], "1 of 3.*200 to 399"):
        assert cg.sliding_windows(data, 200, 200, order=2).start.unique().tolist() == [0, 400]
    with refused("few rows", match="window=700", remedy={"window": 600}):
        cg.sliding_windows(data, 700)
