"""Instantaneous causality, pairs alone, and criteria by order."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import chi2
from statsmodels.tsa.api import VAR
from statsmodels.tsa.stattools import grangercausalitytests

import cvxgranger as cg
from cvxgranger.report.classical import draw_criteria, draw_instantaneous, draw_pairs
from tests.facts import refused, warned


@pytest.fixture
def relay(rng):
    """a drives b, which drives c. The noises of c and d are correlated."""
    x = rng.normal(size=(200, 4))
    x[:, 3] += x[:, 2]
    for t in range(1, 200):
        x[t, 1:3] += 0.9 * x[t - 1, :2]
    return pd.DataFrame(x * [1, 100, 0.01, 1], columns=list("abcd"))


def test_canada_has_its_published_chi_square(real):
    row = cg.instantaneous_test(cg.fit_var(real("canada/canada.csv"), 2), "e").iloc[0]
    assert (round(row.statistic, 3), row.df) == (26.068, 3)
    assert row.classical_p_value == pytest.approx(9.228e-6, rel=1e-3)


@pytest.mark.parametrize("model", [cg.fit_var, cg.fit_sparse_var])
def test_groups_agree_with_statsmodels_whatever_the_zeros(model, relay):
    fit, peer = model(relay, 2), VAR(relay).fit(2)
    ours, theirs = cg.instantaneous_test(fit, "c").iloc[0], peer.test_inst_causality("c")
    assert ours.statistic == pytest.approx(theirs.test_statistic)
    assert ours.classical_p_value == pytest.approx(theirs.pvalue)
    # statsmodels fails on a group of several, so this is Lütkepohl's Wald form written out.
    S, pairs = peer.sigma_u.to_numpy(), [(0, 1), (0, 3), (2, 1), (2, 3)]
    s = np.array([S[pair] for pair in pairs])
    V = [[S[i, k] * S[j, m] + S[i, m] * S[j, k] for k, m in pairs] for i, j in pairs]
    wald = peer.nobs * s @ np.linalg.solve(V, s)
    assert cg.instantaneous_test(fit, ["a", "c"]).statistic[0] == pytest.approx(wald)


def test_a_pair_is_a_group_of_one_with_a_leverage_corrected_score(relay):
    fit = cg.fit_var(relay, 1)
    table = cg.instantaneous_test(fit)
    assert table.query("selected")[["first", "second"]].to_numpy().tolist() == [["c", "d"]]
    columns = ["statistic", "p_value"]
    np.testing.assert_allclose(cg.instantaneous_test(fit, "a", "b")[columns], table[columns][:1])
    a, b = (sm.OLS(relay[k].to_numpy()[1:], sm.add_constant(relay)[:-1].values).fit() for k in "ab")
    products, room = a.resid * b.resid, 1 - a.get_influence().hat_matrix_diag
    score = products.sum() ** 2 / np.sum(products**2 / room)
    assert table.p_value[0] == pytest.approx(chi2.sf(score, 1))
    assert draw_instantaneous(table).axes[0].get_yticklabels()[0].get_text() == "c with d"


def test_shared_volatility_fools_only_the_classical_test(rng):
    x = rng.normal(size=(600, 12)) * np.repeat(rng.choice([1, 1, 1, 5], 30), 20)[:, None]
    table = cg.instantaneous_test(cg.fit_var(np.split(x, 3), 0, effects="trial"))
    assert np.mean(table.p_value < 0.05) < 0.12 < np.mean(table.classical_p_value < 0.05)


def test_wide_data_take_the_fits_residuals_and_say_so(rng):
    x = rng.normal(size=(40, 16))
    x[:, 1] += 3 * x[:, 0]
    fit = cg.fit_sparse_var(x, 2, gamma=0, lam=0.5)
    with warned("few rows"):
        table = cg.instantaneous_test(fit)
    cov = fit.noise_cov
    assert table.correlation[0] == pytest.approx(cov[0, 1] / np.sqrt(cov[0, 0] * cov[1, 1]))
    with refused("few rows", match="64 pairs"):
        cg.instantaneous_test(fit, fit.names[:8])
    with refused("option", ["x0"]):
        cg.instantaneous_test(fit, "x0", ["x0", "x1"])


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_egg_comes_first(real):
    table = cg.pairwise_tests(real("chickegg/chickegg.csv"), 3).set_index("source")
    statistics = table.pairwise_statistic[["egg", "chicken"]]
    np.testing.assert_allclose(statistics, [5.405, 0.5916], rtol=1e-4)


def test_pairs_alone_agree_with_statsmodels_and_show_a_relay(relay):
    table = cg.pairwise_tests(relay, 2)
    for row in table.itertuples():
        theirs = grangercausalitytests(relay[[row.target, row.source]], [2])[2][0]["ssr_ftest"]
        assert (row.pairwise_statistic, row.pairwise_p_value) == pytest.approx(theirs[:2])
    np.testing.assert_allclose(table.conditional_p_value, cg.fit_var(relay, 2).edges.p_value)
    verdicts = table.set_index(["source", "target"]).verdict
    assert (verdicts["a", "b"], verdicts["a", "c"]) == ("both", "pairwise only")
    assert len(draw_pairs(table).axes[0].get_yticks()) == 12
    assert set(cg.pairwise_tests(relay, own_order=3, max_order=4).order) == {1}


def test_pairs_alone_are_tested_where_the_rows_allow_no_more(rng):
    with warned("conditional"):
        table = cg.pairwise_tests(rng.normal(size=(30, 16)), 2)
    assert table.pairwise_p_value.notna().all()
    assert table.verdict.isna().all()
    assert set(table.order) == {2}


@pytest.mark.parametrize(("trend", "theirs"), [("constant", "c"), ("linear", "ct")])
def test_the_criteria_are_those_of_statsmodels(trend, theirs, relay):
    table, witness = cg.order_criteria(relay, 5, trend=trend), VAR(relay).select_order(5, theirs)
    for ours, name in {"aic": "aic", "bic": "bic", "hq": "hqic", "fpe": "fpe"}.items():
        np.testing.assert_allclose(table[ours], witness.ics[name])
        assert ours in table.chosen_by[witness.selected_orders[name]]
    assert draw_criteria(table).axes[0].get_xlabel() == "order"


def test_a_choice_at_the_bound_is_warned_of(relay):
    with warned("order", match="max_order"):
        cg.order_criteria(relay, 1)
