import numpy as np
import pytest
from scipy import special
from statsmodels.stats.multitest import multipletests
from statsmodels.tsa.stattools import adfuller

import cvxgranger as cg
from cvxgranger._base.errors import in_shell
from cvxgranger._base.options import Options
from cvxgranger.inference.assumptions.autoregression import Autoregressions
from cvxgranger.inference.corrections import adjust
from cvxgranger.inference.var import nested, spectra
from cvxgranger.inference.var.pair_orders import OrderSearch
from cvxgranger.inference.var.remainders import Remainders, Vectors
from cvxgranger.models.inputs import design_of
from cvxgranger.models.var.sample import Sample
from tests.facts import refused
from tests.planted import CHAIN, chain
from validation import generators

GRID = np.linspace(0, 0.5, 1025)


@pytest.mark.parametrize(("ours", "theirs"), [("fdr", "fdr_bh"), ("holm", "holm")])
def test_corrections(rng, ours, theirs):
    p = np.r_[rng.random(30) ** 3, 0.01, 0.01, 0, 1]
    np.testing.assert_allclose(adjust(p, ours), multipletests(p, method=theirs)[1])


@pytest.mark.parametrize(("lags", "df"), [(2, 10), (10, 60), (40, 5000)])
def test_best_of_orders_is_uniform_under_the_null(rng, lags, df):
    draws = 50_000
    p = nested.best_of_orders(rng.normal(size=(draws, lags)), rng.chisquare(df, draws), df).p_value
    for level in (0.01, 0.05, 0.3):
        assert np.mean(p < level) == pytest.approx(level, rel=0.12)


def test_best_of_orders_lies_between_the_least_p_and_bonferroni():
    parts = np.r_[np.sqrt(300), np.zeros(9)]
    least = special.fdtrc(1, 500, 300)
    assert least <= nested.best_of_orders(parts, np.array(500.0), 500).p_value <= 10 * least


def test_single_changes_equal_refits():
    factor = Sample.of(design_of(chain(), Options()), 4).factor
    search = OrderSearch(factor, Vectors.of(factor), 1, np.full(3, 4))
    orders = np.array([2, 4, 0])
    table = search._single_changes(orders)
    for source, order in np.ndindex(table.shape):
        changed = np.where(np.arange(3) == source, order, orders)
        assert table[source, order] == pytest.approx(search.fit(changed)[0])


def test_unit_root_check_is_augmented_dickey_fuller(rng):
    data = generators.drive(0.94 * np.eye(30)[None], rng.normal(size=(200, 30)))
    columns = np.stack([data[3 - k : 200 - k].T for k in (1, 2, 3, 0)], axis=1)
    own = Autoregressions.of(columns - columns.mean(axis=2, keepdims=True), free_rows=196)
    theirs = [
        adfuller(x[3 - order :], order - 1, autolag=None, result_object=False)[0]
        for x, order in zip(data.T, own.orders, strict=True)
    ]
    np.testing.assert_allclose(own.dickey_fuller(), theirs, rtol=1e-6)
    assert len(set(own.orders)) > 1


def test_spectra_of_a_driven_pair_have_closed_forms():
    a, b, c, noise = 0.6, 0.3, 0.8, np.diag([2.0, 0.5])
    coefs, z = np.array([[[a, 0], [c, b]]]), np.exp(-2j * np.pi * GRID)
    own = np.abs(1 - a * z) ** 2
    granger, _ = spectra.conditional_granger(coefs, noise, GRID)
    np.testing.assert_allclose(granger[:, 1, 0], np.log(1 + 4 * c**2 / own))
    assert not granger[:, 0, 1].any()
    np.testing.assert_allclose(
        spectra.partial_directed_coherence(coefs, GRID)[:, 1, 0] ** 2, c**2 / (c**2 + own)
    )
    np.testing.assert_allclose(
        spectra.directed_transfer_function(coefs, GRID)[:, 1, 0] ** 2, c**2 / (c**2 + own)
    )


def test_correlated_noise_gives_gewekes_formula(rng):
    coefs, noise = (
        generators.model_of_orders(np.full((2, 2), 3), rng),
        np.array([[1, 0.6], [0.6, 2]]),
    )
    H = np.linalg.inv(spectra._polynomial(coefs, GRID))
    power = np.einsum("fk,kl,fl->f", H[:, 0], noise, H[:, 0].conj()).real
    expected = -np.log(1 - (2 - 0.6**2) * np.abs(H[:, 0, 1]) ** 2 / power)
    np.testing.assert_allclose(
        spectra.conditional_granger(coefs, noise, GRID)[0][:, 0, 1], expected, atol=1e-10
    )


def test_an_indirect_path_shows_only_in_the_dtf():
    assert not spectra.conditional_granger(CHAIN, np.eye(3), GRID)[0][:, 2, 0].any()
    assert not spectra.partial_directed_coherence(CHAIN, GRID)[:, 2, 0].any()
    assert spectra.directed_transfer_function(CHAIN, GRID)[:, 2, 0].min() > 0.05


def test_the_spectrum_integrates_to_the_time_domain_value(rng):
    coefs = generators.model_of_orders(np.full((3, 3), 2), rng)
    data = generators.drive(coefs, rng.normal(size=(60_000, 3)) @ np.triu(np.ones((3, 3))))
    table = cg.fit_var(data, 2).spectra(1025, rate=250)
    assert table.frequency.max() == 125
    long = cg.fit_var(data, 25).edges  # so many lags that the restricted model is right too
    for (_, pair), strength in zip(table.groupby(["source", "target"]), long.strength, strict=True):
        assert np.trapezoid(pair.granger, pair.frequency) / 125 == pytest.approx(
            pair.total.iloc[0], rel=1e-8
        )
        assert pair.total.iloc[0] == pytest.approx(strength, abs=2e-3)


@pytest.mark.parametrize("own_part", [0.3, 1e-6, 0.0])
def test_remainders_are_those_of_least_squares_however_little_is_left(own_part, rng):
    rows = rng.normal(size=(6, 40)) / np.sqrt(40)
    rows[3] = rows[0] - rows[2] + own_part * rows[3]
    rest = Remainders(Vectors(rows, rows @ rows.T), np.array([0, 1]))
    (R,), (live,) = rest.triangles(np.array([[2, 3, 4, 5]]), np.ones((1, 4), dtype=bool), 1e-9)
    regressors = rows[[0, 1, 2, 4] if own_part == 0 else slice(5)].T
    assert live.tolist() == [True, own_part > 0, True, True]
    assert R[-1, -1] ** 2 == pytest.approx(np.linalg.lstsq(regressors, rows[5])[1][0], rel=1e-8)


@pytest.mark.parametrize("frequencies", [1, 2.5, True, "9", [], [0.6]], ids=repr)
def test_unusable_frequencies_are_refused_in_both_wordings(frequencies):
    with refused("option", match=r"^frequencies") as refusal:
        spectra.frequency_grid(frequencies, 1.0)
    assert in_shell(refusal.value).startswith("--frequencies")
