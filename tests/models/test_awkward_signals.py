"""Each gives the right answer, or a message that names the series and the remedy."""

import numpy as np
import pytest
from scipy import signal

import cvxgranger as cg
from cvxgranger.data import numeric
from tests.facts import refused, warnings_in
from tests.planted import chain, edge, lagged, rss
from validation.generators import drive

both = pytest.mark.parametrize("fit", [cg.fit_var, cg.fit_sparse_var])


@both
@pytest.mark.parametrize(("unit", "offset"), [(1e-16, 0), (1e9, 0), ([1e-16, 1, 1e9], 0), (1, 1e9)])
def test_units_and_offsets_do_not_matter(fit, unit, offset):
    plain, scaled = fit(chain()), fit(chain() * unit + offset)
    np.testing.assert_allclose(scaled.edges.statistic, plain.edges.statistic, rtol=1e-5)
    assert scaled.spectral_radius == pytest.approx(plain.spectral_radius)
    assert np.array_equal(scaled.orders, plain.orders)


@both
@pytest.mark.parametrize("order", [(), (3,)])
@pytest.mark.parametrize(
    ("extra", "facts"),
    [
        (lambda t: 0.1, ("degeneracy", ["d"], "constant")),
        (lambda t: 3 - 2 * t.b, ("redundancy", ["b", "d"], "'d'.*'b'")),
        (
            lambda t: -(t.a + t.b + t.c).astype("float32"),
            ("redundancy", ["a", "b", "c", "d"], "rank 3", {"pairwise": True}),
        ),
        (lambda t: t.a.shift(1), ("degeneracy", ["d"], "'d'")),
        (lambda t: np.sin(0.3 * t.index), ("degeneracy", ["d"], "'d'")),
        (lambda t: t.index + 1e6, ("degeneracy", ["d"], "'d'")),
        (
            lambda t: t.a.astype(object).mask(t.index == 7, "oops"),
            ("values", ["d"], "'oops'.*row 7"),
        ),
        (lambda t: t.a * 1j, ("values", ["d"], "complex")),
    ],
)
def test_a_degenerate_series_is_named(fit, order, extra, facts):
    with refused(*facts):
        fit(chain().assign(d=extra), *order)


@both
def test_a_coarsely_rounded_average_reference_is_noted(fit):
    data = chain().assign(d=lambda t: -(t.a + t.b + t.c)).round(3)
    assert warnings_in(fit(data, 2), "redundancy", data.columns, remedy={"pairwise": True})


@both
def test_series_that_explode_together_are_not_copies(fit, rng):
    result = fit(drive(np.array([[[1.1, 0], [0.2, 0.5]]]), rng.normal(size=(200, 2))), 2)
    assert edge(result, "x0", "x1").p_value < 1e-6
    assert result.spectral_radius <= 0.999
    assert not {"redundancy", "degeneracy"} & set(result.diagnoses.kind)


@both
def test_the_grip_force_ecog(real, fit):
    with refused("redundancy", [f"ECOG_RIGHT_{k}" for k in range(6)], "rank 9", {"pairwise": True}):
        fit(real("gripforce_ieeg/gripforce.csv"), 5)


def test_the_largest_order_that_fits_is_named():
    data = chain(42)
    with refused("few rows", match=r"order=11.*\b10\b", remedy={"order": 10}):
        cg.fit_var(data, 11)
    assert cg.fit_var(data, 10, stability="none").edges.p_value.between(0, 1).all()
    with refused("few rows", match=r"max_order=20.*\b9\b", remedy={"max_order": 9}):
        cg.fit_var(data, max_order=20)
    assert cg.fit_var(data, max_order=9).order <= 9


@both
@pytest.mark.parametrize("series", [3, 20])
def test_a_transposed_array(fit, rng, series):
    with pytest.raises(cg.InputError, match=r"\(series, time\)"):
        fit(rng.normal(size=(series, 5000)))


@pytest.fixture(scope="module")
def smooth():
    return signal.filtfilt(*signal.butter(4, 100, fs=1024), chain(6000).iloc[:, :2], axis=0)


def test_oversampled_signals_agree_with_qr(smooth):
    X, Y = lagged(smooth, 40)
    assert np.linalg.cond(X) > 1e7
    full = rss(X, Y)
    F = [
        (rss(np.delete(X, np.s_[1 + j :: 2], axis=1), Y) / full - 1)[1 - j] * (len(X) - 81) / 40
        for j in (0, 1)
    ]
    fit = cg.fit_var(smooth, 40, zeros="none", stability="none")
    np.testing.assert_allclose(fit.edges.statistic, F, rtol=1e-3)
    np.testing.assert_allclose(np.diag(fit.noise_cov) * len(X), full, rtol=1e-3)


@both
def test_oversampled_signals_by_default(fit, smooth):
    result = fit(smooth, 40)
    assert result.spectral_radius <= 0.999
    assert np.all(np.diag(result.noise_cov) > 0)
    assert edge(result, "x0", "x1").selected


@pytest.mark.parametrize("name", ["plain", "smooth"])
def test_blocks_give_the_same_fit_as_one_pass(monkeypatch, smooth, name):
    data = chain() if name == "plain" else smooth
    whole = cg.fit_var(data, 12, test="robust")
    monkeypatch.setattr(numeric, "BLOCK_ENTRIES", 100)
    pieces = cg.fit_var(data, 12, test="robust")
    np.testing.assert_allclose(pieces.edges.statistic, whole.edges.statistic, rtol=1e-6)
    np.testing.assert_allclose(pieces.whiteness.statistic, whole.whiteness.statistic, rtol=1e-6)
