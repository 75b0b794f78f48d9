import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import nnls

import cvxgranger as cg
from tests.facts import notes_in, refused, said_by, warnings_in
from tests.planted import chain, edge, selected, states


@pytest.mark.parametrize("standardize", [True, False])
def test_signs_and_a_known_coefficient(standardize):
    data = chain() * [1, 10, 3] + 5
    plain = cg.fit_var(data, 2, standardize=standardize)
    fit = cg.customize(plain, lambda v: [v.lags("a", "b") <= 0, v.lags("b", "c")[1] == 0.1])
    assert selected(fit) == {("b", "c")}
    assert fit.coefs[1, 2, 1] == pytest.approx(0.1)
    assert fit.edges.p_value.isna().all()
    assert notes_in(fit, "customized")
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
    with refused("model"):
        cg.crosscheck(fit)


@pytest.mark.parametrize(
    ("additions", "facts"),
    [
        (lambda v: v.lags("c", "a")[0] >= 1, ("program", [], "zeros='none'")),
        (lambda v: -cp.norm(v.A, "fro"), ("program", [], "DCP")),
        (lambda v: v.lags("z", "a") >= 0, ("unknown name", ["z"], "'z'")),
    ],
)
def test_impossible_additions(additions, facts):
    with refused(*facts):
        cg.customize(cg.fit_var(chain(), 2), additions)


def _in_units(unit, standardize):
    return cg.fit_var(
        chain() * [unit, 1, 1], 2, zeros="none", stability="none", standardize=standardize
    )


ADDITIONS = {
    "sign": lambda lags, unit: lags <= 0,
    "equality": lambda lags, unit: lags[0] == 0.1 / unit,
    "norm": lambda lags, unit: cp.norm(lags) <= 0.1 / unit,
    "box": lambda lags, unit: cp.abs(lags) <= 0.1 / unit,
    "squares": lambda lags, unit: cp.sum(cp.square(lags)) <= 0.01 / unit**2,
    "form": lambda lags, unit: cp.quad_form(lags, np.eye(2)) <= 0.01 / unit**2,
    "own variable": lambda lags, unit: [lags <= (t := cp.Variable()), t <= 0.1 / unit],
    "ridge": lambda lags, unit: cp.sum_squares(lags) * unit**2,
}


@pytest.mark.parametrize("solver", ["clarabel", "scs"])
@pytest.mark.parametrize("standardize", [True, False])
@pytest.mark.parametrize("kind", ADDITIONS)
def test_units_change_nothing(kind, standardize, solver):
    def customized(unit):
        plain = _in_units(unit, standardize)
        return cg.customize(plain, lambda v: ADDITIONS[kind](v.lags("a", "b"), unit), solver=solver)

    usual = customized(1.0)
    for unit in (1e-12, 1e12):
        fit, units = customized(unit), np.array([unit, 1, 1])
        assert fit.certificate.status == "optimal"
        np.testing.assert_allclose(fit.coefs * units / units[:, None], usual.coefs, atol=1e-5)
        assert np.array_equal(fit.orders, usual.orders)


@pytest.mark.parametrize("solver", ["clarabel", "scs"])
def test_mixed_units_reach_the_optimum(solver):
    plain = _in_units(1e9, standardize=False)
    fit = cg.customize(plain, lambda v: cp.pos(v.lags("b", "c")[0] - 9), solver=solver)
    assert fit.certificate.objective == pytest.approx(plain.certificate.objective, rel=1e-6)
    np.testing.assert_allclose(fit.coefs, plain.coefs, rtol=1e-4)


def test_a_steep_loss_does_not_pass_for_infeasibility():
    data = chain().assign(a=np.sin(np.arange(600) * np.pi / 6) + 1e-9 * chain().a)
    plain = cg.fit_var(data, 2, zeros="none", stability="none")
    fit, program = cg.customize(plain, lambda v: v.A >= 0), plain.programs[0]
    best = np.array([nnls(program.H.T, y)[0] for y in program.Y])
    assert fit.certificate.objective == pytest.approx(program.objective(best), rel=1e-6)


def test_a_bound_far_from_the_fit():
    plain = _in_units(1.0, True)
    fit, program = cg.customize(plain, lambda v: v.A[1, 0] >= 1e6), plain.programs[0]
    best = np.array(plain.solutions[0].x)
    best[1] = [1e6, *np.linalg.lstsq(program.H[1:].T, program.Y[1] - 1e6 * program.H[0])[0]]
    assert fit.certificate.objective == pytest.approx(program.objective(best), rel=1e-6)


def test_a_function_that_cannot_be_rescaled_is_not_trusted():
    with pytest.warns(cg.ConvergenceWarning):
        fit = cg.customize(_in_units(1e9, True), lambda v: cp.sum(cp.exp(v.lags("a", "b"))))
    assert fit.certificate.status != "optimal"
    assert warnings_in(fit, "solver", match="clarabel.*scs")


def test_a_small_bound_is_not_rounded_away():
    fit = cg.customize(_in_units(1.0, True), lambda v: v.lags("a", "b")[0] == 1e-7)
    assert fit.coefs[0, 1, 0] == pytest.approx(1e-7, rel=1e-2)


def test_a_broken_constraint_is_never_optimal(monkeypatch):
    from cvxgranger.oracles import extended

    joined = extended._joined
    monkeypatch.setattr(extended, "_joined", lambda posed, _, gauge: joined(posed, [], gauge))
    breach = r"1\.0e\+00"  # all of the constraint's size
    with pytest.warns(cg.ConvergenceWarning, match=breach):
        fit = cg.customize(_in_units(1e12, True), lambda v: v.lags("a", "b") <= 0)
    assert fit.certificate.status == "inaccurate"
    assert warnings_in(fit, "solver", match=breach)


def test_a_better_feasible_point_refutes_the_solver(monkeypatch):
    from cvxgranger.oracles import extended

    joined = extended._joined

    def astray(posed, added, gauge):
        (A,) = posed.stand_ins.values()
        problem = joined(posed, added, gauge)
        return cp.Problem(problem.objective, [*problem.constraints, A[1, 0] == 0])

    monkeypatch.setattr(extended, "_joined", astray)
    with pytest.warns(cg.ConvergenceWarning) as caught:
        fit = cg.customize(_in_units(1.0, True), lambda v: cp.pos(v.A[0, 0] - 9))
    assert fit.certificate.status == "inaccurate"
    assert f"{fit.certificate.gap:.1e}" in str(caught.pop(cg.ConvergenceWarning).message)


def test_a_dropped_stability_bound_is_noted():
    plain = cg.fit_var(chain().cumsum(), 2, zeros="none", radius=0.5)
    assert warnings_in(cg.customize(plain, lambda v: []), "stability", [], "radius=0.5")
    discounts = np.repeat([2.0, 4.0], 3)
    bounded = cg.customize(plain, lambda v: cp.abs(v.A) @ discounts <= 1)
    assert bounded.spectral_radius <= 0.5 + 1e-6
    assert not said_by(bounded, "stability", [])
