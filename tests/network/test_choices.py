"""The orders, bounds and tests that are chosen from the evidence, and what they must not hide."""

import json
from functools import wraps
from pathlib import Path

import numpy as np
import pytest
from scipy import signal, stats

import cvxgranger as cg
from cvxgranger._base.options import Options
from cvxgranger.inference.calibration import is_excessive
from cvxgranger.inference.var.pair_orders import further_lags
from cvxgranger.inference.var.reversal import irreversibility
from cvxgranger.models.inputs import design_of
from cvxgranger.models.var.order import choose_order, sparse_bound
from cvxgranger.models.var.sample import Sample
from cvxgranger.network import plan
from tests.facts import kinds_of_doubt, notes_in, warnings_in
from tests.network.choices import RECORDS, choices_on
from validation import generators
from validation.rates.hazards import record


def draw(rng, hazard, *size, **options):
    return record(rng, (hazard,), *size, **options)[0]


def design(data):
    return design_of(data, Options())


def autoregressions(rng, rows, poles):
    return np.transpose([signal.lfilter([1], [1, -a], rng.normal(size=rows)) for a in poles])


@pytest.mark.parametrize("name", RECORDS)
def test_the_choices_are_those_on_record(name):
    recorded = json.loads(Path(__file__).with_name("choices.json").read_text())[name]
    assert choices_on(name).items() >= recorded.items()


def test_a_further_lag_gets_the_t_test_of_its_regression(rng):
    x = rng.normal(size=(50, 2))
    p_values = further_lags(Sample.of(design(x), 2).factor, np.eye(2, dtype=int))
    X, y = np.column_stack([np.ones(48), x[1:-1, 1], x[:-2, 0]]), x[2:, 1]
    coefs, (rss,), *_ = np.linalg.lstsq(X, y)
    t = coefs[2] / np.sqrt(rss / 45 * np.linalg.inv(X.T @ X)[2, 2])
    assert p_values[1, 1, 0] == pytest.approx(2 * stats.t.sf(abs(t), 45))
    assert p_values[1, 0, 1] == 1


def test_the_bound_is_warned_of_only_if_a_longer_lag_matters(rng):
    clean = [cg.fit_sparse_var(draw(rng, "none", 20, 80), gamma=0) for _ in range(8)]
    assert sum("order" in kinds_of_doubt(fit) for fit in clean) <= 1
    x = rng.normal(size=(123, 20))
    x[3:, 1] += 1.3 * x[1:-2, 0] + 0.7 * x[:-3, 0]
    assert warnings_in(cg.fit_sparse_var(x[3:], gamma=0), "order")


@pytest.mark.parametrize("lag", [1, 2, 4])
def test_wide_data_get_the_bound_that_their_edges_need(lag, rng):
    x = autoregressions(rng, 120 + lag, np.full(24, 0.3))
    x[lag:, 1] += 1.2 * x[:-lag, 0]
    fit = cg.find_network(x[lag:])
    assert fit.settings["max_order"] == lag
    assert fit.edges.selected[0]


def test_a_season_does_not_stretch_the_bound_of_wide_data(rng):
    assert sparse_bound(design(draw(rng, "monthly season", 30, 120, strength=2))) == 2


def test_the_robust_test_holds_its_level_by_double_selection(rng):
    rates = []
    for _ in range(4):
        x = rng.normal(size=(120, 12))
        x[50:70] *= 5
        fits = [cg.fit_sparse_var(x, 7, gamma=0, lam=1.0, test=t) for t in ("robust", "nested")]
        assert notes_in(fits[0], "few rows")  # the controls were chosen by double selection
        rates.append([np.mean(fit.edges.p_value < 0.05) for fit in fits])
    robust, nested = np.mean(rates, axis=0)
    assert 0.01 <= robust <= 0.08 < nested


def test_a_changing_variance_does_not_inflate_a_robust_order(rng):
    designs = [design(draw(rng, "shared volatility", 6, 600, strength=2)) for _ in range(6)]
    plain, robust = (
        np.mean([choose_order(each, robust=flag)[0] for each in designs]) for flag in (False, True)
    )
    assert robust < 1.5 < plain


def test_a_plain_fit_finds_a_long_lag_in_a_short_record(rng):
    x = autoregressions(rng, 124, np.full(6, 0.5))
    x[4:, 1] += 0.9 * x[:-4, 0]
    assert cg.fit_var(x[4:]).edges.selected[0]


def test_the_test_of_reversibility_holds_its_level_on_mixtures(rng):
    factors = [Sample.of(design(draw(rng, "mixed sources", 4, 300)), 2).factor for _ in range(60)]
    assert stats.kstest([irreversibility(each) for each in factors], "uniform").pvalue > 0.001


def test_many_weakly_mixed_channels_are_suspected(rng):
    assert all(
        warnings_in(cg.fit_var(draw(rng, "mixed sources", 8, 600)), "mixing") for _ in range(5)
    )


def test_a_feedback_loop_in_correlated_noise_is_not_taken_for_mixing(rng):
    coefs = 0.4 * np.eye(6)[None]
    coefs[0, 1, 0], coefs[0, 0, 1] = 0.3, 0.25
    for _ in range(4):
        noise = rng.normal(size=(800, 1, 6)) + 0.8 * rng.normal(size=(800, 1, 1))
        edges = cg.find_network(generators.drive(coefs, noise)[:, 0]).edges
        assert edges.selected[[0, 5]].all()


def test_scalp_like_signals_are_fitted_once(rng, monkeypatch):
    tests = []

    @wraps(cg.fit_var)
    def fit_var(*args, **options):
        tests.append(options["test"])
        return cg.fit_var(*args, **options)

    monkeypatch.setitem(plan._FUNCTIONS, "var", fit_var)
    table = draw(rng, "mixed sources", 4, 2000, strength=2).table
    assert warnings_in(cg.find_network(cg.Recording(table, (2000,), 250.0)), "mixing")
    assert tests == ["reversed"]


def test_targets_that_reject_together_count_as_fewer_placebo_edges():
    together, apart = np.ones((2, 2, 30, 30))  # [shift, target, source]
    together[:, :7, :9] = 0
    apart.reshape(-1)[::13] = 0
    assert not is_excessive(together)
    assert is_excessive(apart)


def test_no_remedy_is_chosen_that_a_fit_would_refuse():
    """This draw once got a season of 84 rows beside a drift that needed five rounds of it."""
    data, _ = record(np.random.default_rng(175), ("a changing season",), 4, 400)
    assert cg.find_network(data).settings["season"] == 12
