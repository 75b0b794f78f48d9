import warnings

import cvxpy as cp
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import cvxgranger as cg
from cvxgranger import testing
from cvxgranger.solving.dispatch import attempt
from tests.literal import companion_of
from tests.planted import chain, states

few = settings(max_examples=settings().max_examples // 4)
STRATEGIES = [name for name in testing.__all__ if name.endswith("_programs")]


def optimum_of(problem):
    """The literal forms are badly scaled, so Clarabel may be excused on them."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            problem.solve("CLARABEL")
        except cp.SolverError:
            assume(False)
    assume(problem.status == "optimal")
    return problem.value


@pytest.mark.parametrize("name", ["least_squares", "infinity_var", "lyapunov_var", "sparse_var"])
@few
@given(data=st.data())
def test_literal_compact_scaled_and_fast_agree(name, data):
    program = data.draw(getattr(testing, f"{name}_programs")(hard=False))
    fast = cg.solve(program)
    optimum = pytest.approx(fast.certificate.objective, rel=1e-4, abs=1e-5)
    assert cg.solve(program, "clarabel").certificate.objective == optimum
    for literal in (False, True):
        problem = cg.to_cvxpy(program, literal=literal)
        assert optimum_of(problem) == optimum
        A = problem.var_dict["A"].value
        assert program.objective(A) == optimum
        assert program.violation(A) <= 1e-5


def test_radius_one_is_the_reports_program():
    program = cg.fit_var(chain().cumsum(), 2, stability="infinity", radius=0.5).programs[-1]
    program = type(program)(H=program.H, Y=program.Y, free=program.free, radius=1.0)
    A = cp.Variable(program.shape)
    literal = cp.Problem(
        cp.Minimize(cp.sum_squares(program.Y - A @ program.H) / 2),
        [cp.norm(companion_of(A), "inf") <= 1, A[~program.free] == 0],
    )
    assert cg.solve(program).certificate.objective == pytest.approx(
        literal.solve("CLARABEL"), abs=1e-7
    )


@pytest.mark.parametrize("name", STRATEGIES)
@few
@given(data=st.data())
def test_oracles_are_dcp_and_agree(name, data):
    program = data.draw(getattr(testing, name)())
    problem = cg.to_cvxpy(program)
    assert problem.is_dcp(dpp=True)
    assert problem.status is None
    clarabel, scs = attempt(program, "clarabel"), attempt(program, "scs", tol=1e-5, max_iter=20_000)
    assume(clarabel.certificate.status == scs.certificate.status == "optimal")
    assert max(program.violation(clarabel.x), program.violation(scs.x)) <= 1e-9
    assert scs.certificate.objective == pytest.approx(
        clarabel.certificate.objective, rel=2e-5, abs=2e-5
    )


@pytest.mark.parametrize("solver", ["clarabel", "scs"])
@pytest.mark.parametrize(
    ("fit", "data", "options"),
    [
        (cg.fit_var, chain, {"order": 2, "stability": "infinity", "radius": 0.5}),
        (cg.fit_var, chain, {"order": 2, "radius": 0.5}),
        (cg.fit_sparse_var, chain, {"max_order": 4, "lam": 0.15}),
        (cg.fit_mtd, states, {"lam": 0.15}),
        (cg.fit_mtd, states, {"lam": 0.15, "penalty": "group"}),
        (cg.fit_mltd, states, {"lam": 0.04}),
    ],
)
def test_a_fit_through_an_oracle_has_the_same_zeros(fit, data, options, solver):
    fast, slow = fit(data(), **options), fit(data(), solver=solver, **options)
    assert slow.certificate.status == "optimal"
    assert slow.edges.order.tolist() == fast.edges.order.tolist()
    assert slow.certificate.objective == pytest.approx(fast.certificate.objective, rel=1e-4)


def test_the_unsolved_problem_can_be_constrained():
    program = cg.fit_mtd(states(), lam=0.01, targets=["coat"]).programs[0]
    problem = cg.to_cvxpy(program)
    without_sky = cp.Problem(
        problem.objective, [*problem.constraints, problem.var_dict["gamma"][0] == 0]
    )
    assert without_sky.solve("CLARABEL") > cg.solve(program).certificate.objective + 0.1
