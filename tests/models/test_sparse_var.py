import numpy as np
import pytest

import cvxgranger as cg
from tests.facts import notes_in, refused, warnings_in
from tests.planted import chain, edge, lagged, selected
from validation import generators

PURE = {"refit": False, "stability": "none"}


@pytest.mark.parametrize("lam", ["bic", "cv"])
def test_each_pair_gets_its_own_order(lam):
    fit = cg.fit_sparse_var(chain(2000), 8, lam=lam)
    assert fit.orders.tolist() == [[2, 0, 0], [1, 1, 0], [0, 2, 1]]
    assert fit.lam == fit.path.lam[fit.path[lam].idxmin()]


@pytest.mark.parametrize("standardize", [True, False])
def test_a_number_returns_the_programs_optimum(standardize):
    data = chain() * [1, 2, 3] + 10
    fit = cg.fit_sparse_var(data, 4, lam=0.05, gamma=0.02, standardize=standardize, **PURE)
    (program,) = fit.programs
    scale = data.std(ddof=0).to_numpy() if standardize else np.ones(3)
    A = np.hstack(list(fit.coefs * scale / scale[:, None]))
    np.testing.assert_allclose(A, cg.solve(program).x, atol=1e-12)
    X, Y = lagged(data, 4)
    residual = (Y - X @ np.vstack([fit.intercept, *fit.coefs.swapaxes(1, 2)])) / scale
    assert np.sum((program.Y - A @ program.H) ** 2) == pytest.approx(np.sum(residual**2) / len(X))


def test_the_path_equals_direct_fits():
    data = chain()
    path = cg.fit_sparse_var(data, 6).path
    assert path.df[0] == 0 < path.df[1]
    for point in path.itertuples():
        direct = cg.fit_sparse_var(data, 6, lam=point.lam, **PURE)
        assert direct.certificate.objective == pytest.approx(point.objective, rel=2e-6)
        assert direct.orders.sum() == point.df


def test_forced_zeros_and_the_named_solver():
    fit = cg.fit_sparse_var(chain(), 3, zeros=[("a", "b")], solver="admm")
    assert selected(fit) == {("b", "c")}
    assert not fit.coefs[:, 1, 0].any()


def test_the_papers_f_is_labelled():
    data, options = chain(), {"lam": 0.05, **PURE}
    fit = cg.fit_sparse_var(data, 4, test="paper", **options)
    restricted = cg.fit_sparse_var(data, 4, zeros=[("a", "b"), ("a", "c")], **options)
    p, fewer = fit.orders[1].sum(), restricted.orders[1].sum()
    F = (
        (restricted.noise_cov[1, 1] / fit.noise_cov[1, 1] - 1)
        * (fit.rows - 1 - p)
        / max(p - fewer, 1)
    )
    assert edge(fit, "a", "b").statistic == pytest.approx(F, rel=1e-4)
    assert warnings_in(fit, "test", remedy={"test": "nested"})


@pytest.mark.parametrize("lam", ["bic", "cv"])
def test_more_unknowns_than_rows(rng, lam):
    coefs = generators.sparse_model(20, rng)
    fit = cg.fit_sparse_var(generators.simulate_var(coefs, 150, rng), 10, lam=lam)
    found, true = fit.edges.selected.to_numpy(), generators.by_edge(coefs.any(axis=0))
    assert np.sum(found & true) >= 12
    assert np.sum(found & ~true) <= 3
    assert not fit.edges.isna().any().any()
    assert notes_in(fit, "few rows")  # the controls were chosen by double selection


def test_the_bare_program_accepts_collinear_series_with_a_note():
    fit = cg.fit_sparse_var(chain().assign(twin=lambda t: t.a), 3, lam=0.05, **PURE)
    assert warnings_in(fit, "degeneracy", ["a", "twin"])
    assert edge(fit, "twin", "b").p_value == edge(fit, "a", "b").p_value == 1
    assert cg.crosscheck(fit).ok


def test_an_order_at_the_bound_is_noted():
    assert notes_in(cg.fit_sparse_var(chain(), 2), "order", ["a", "c"], "max_order")


@pytest.mark.parametrize(
    "argument", [{"lam": -1}, {"lam": "aic"}, {"gamma": np.nan}, {"refit": 1}, {"folds": 1}]
)
def test_wrong_options(argument):
    with refused("option", match=next(iter(argument))):
        cg.fit_sparse_var(chain(), **argument)
