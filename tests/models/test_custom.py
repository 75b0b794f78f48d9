import cvxpy as cp
import numpy as np
import pytest

import cvxgranger as cg
from tests.planted import chain, edge, noted, selected, states


@pytest.mark.parametrize("standardize", [True, False])
def test_signs_and_a_known_coefficient(standardize):
    data = chain() * [1, 10, 3] + 5
    plain = cg.fit_var(data, 2, standardize=standardize)
    fit = cg.customize(plain, lambda v: [v.lags("a", "b") <= 0, v.lags("b", "c")[1] == 0.1])
    assert selected(fit) == {("b", "c")}
    assert fit.coefs[1, 2, 1] == pytest.approx(0.1)
    assert fit.edges.p_value.isna().all()
    assert noted(fit, "no p-value")
    assert fit.certificate.status == "optimal"
    residual = (
        data[2:]
        - fit.intercept
        - data.values[1:-1] @ fit.coefs[0].T
        - data.values[:-2] @ fit.coefs[1].T
    )
    np.testing.assert_allclose(residual.T @ residual / 598, fit.noise_cov)
    assert len(fit.forecast(2)) == 6


def test_no_addition_changes_nothing():
    plain = cg.fit_sparse_var(chain(), 3, lam=0.1, refit=False)
    fit = cg.customize(plain, lambda v: [])
    np.testing.assert_allclose(fit.coefs, plain.coefs, atol=1e-4)
    assert np.array_equal(fit.orders, plain.orders)


def test_a_penalty_of_ones_own():
    fit = cg.customize(cg.fit_var(chain(), 2), lambda v: 9 * cp.norm(v.lags("b", "c")))
    assert selected(fit) == {("a", "b")}


@pytest.mark.parametrize("model", [cg.fit_mtd, cg.fit_mltd])
def test_targets_can_share_a_table(model):
    plain = model(states().assign(hat=states(seed=1).coat), lam=0.05, targets=["coat", "hat"])
    fit = cg.customize(plain, lambda v: v.table("sky", "coat") == v.table("sky", "hat"))
    assert edge(fit, "sky", "hat").strength == pytest.approx(
        edge(fit, "sky", "coat").strength, abs=1e-5
    )
    assert ("sky", "hat") in selected(fit) - selected(plain)
    assert fit.log_likelihood < plain.log_likelihood
    np.testing.assert_allclose(fit.predict().groupby("target").probability.sum(), 1)
    with pytest.raises(cg.InputError, match="no witness"):
        cg.crosscheck(fit)


@pytest.mark.parametrize(
    ("additions", "words"),
    [
        (lambda v: v.lags("c", "a")[0] >= 1, "infeasible.*zeros='none'"),
        (lambda v: -cp.norm(v.A, "fro"), "convex"),
        (lambda v: v.lags("z", "a") >= 0, "'z'"),
    ],
)
def test_impossible_additions(additions, words):
    with pytest.raises(cg.InputError, match=words):
        cg.customize(cg.fit_var(chain(), 2), additions)
