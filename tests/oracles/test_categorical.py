"""The categorical oracles: the paper's own forms, and bounds that hold whatever the solver says."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import cvxgranger as cg
from cvxgranger import testing
from cvxgranger.oracles import conic, mltd, mtd
from cvxgranger.programs import Mltd, Mtd
from cvxgranger.programs.base import allowed_gap
from cvxgranger.solving.dispatch import attempt
from cvxgranger.testing.common import generators

few = settings(max_examples=settings().max_examples // 3)
KINDS = {"mtd": testing.mtd_programs, "mltd": testing.mltd_programs}


def ceiling(program):
    """No lower bound may pass this."""
    objective = attempt(program, "fast", tol=1e-9).certificate.objective
    return objective + allowed_gap(program, objective, 1e-9)


def point_of(problem):
    """x from the variables of either form."""
    variables = problem.var_dict
    if "Z" in variables:
        return variables["Z"].value
    tables = [variables[name].value for name in sorted(variables) if name.startswith("Z_")]
    return np.column_stack([variables["z0"].value, *tables])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("literal", [True, False])
@few
@given(data=st.data())
def test_literal_and_compact_forms_agree_with_the_fast_solver(kind, literal, data):
    program = data.draw(KINDS[kind](hard=False))
    optimum = pytest.approx(cg.solve(program).certificate.objective, rel=1e-5, abs=1e-5)
    problem = cg.to_cvxpy(program, literal=literal)
    assert problem.is_dcp()
    conic.run(problem, "clarabel", {})
    assume(problem.status == "optimal")  # these forms are not rescaled, so Clarabel may be excused
    assert problem.value == optimum
    assert program.objective(point_of(problem)) == optimum
    assert program.violation(point_of(problem)) <= 1e-6


@pytest.mark.parametrize("kind", [Mtd, Mltd])
def test_each_table_is_named_by_its_source_and_lag(kind):
    data = np.random.default_rng(0).integers([2, 3], size=(50, 2))
    for order, names in [(1, ["Z_1", "Z_2"]), (2, ["Z_1_1", "Z_1_2", "Z_2_1", "Z_2_2"])]:
        variables = cg.to_cvxpy(kind.from_data(data, "x0", order, lam=0.1), literal=True).var_dict
        assert set(variables) - {"gamma"} == {"z0", *names}
        assert variables[names[-1]].shape == (2, 3)


@pytest.mark.parametrize("kind", KINDS)
@given(data=st.data())
def test_clarabel_needs_no_excuse(kind, data):
    program = data.draw(KINDS[kind]())
    solution = attempt(program, "clarabel")
    assert solution.certificate.status == "optimal"
    assert program.violation(solution.x) <= 1e-9
    assert solution.certificate.objective - solution.certificate.gap <= ceiling(program)


@given(testing.mtd_programs(), generators, st.sampled_from([0.0, 1e-6, 1e-2, 3.0]))
def test_any_dual_point_gives_a_true_mtd_bound(program, rng, noise):
    x = cg.solve(program).x
    occurs = program.counts > 0
    r = program.counts[occurs] / program.counts.sum() / program.probabilities(x)[occurs]
    r *= 1 + noise * rng.normal(size=r.shape)
    pull = 10 * program.lam * (x + noise * rng.normal(size=x.shape))
    assert mtd.lower_bound(program, r, pull) <= ceiling(program)


@given(testing.mltd_programs(), generators, st.sampled_from([0.0, 1e-6, 1e-2, 3.0]))
def test_any_predictions_give_a_true_mltd_bound(program, rng, noise):
    dual = mltd.dual_of(program)
    Q = dual.predictions(cg.solve(program).x + noise * rng.normal(size=program.shape))
    assert max(dual.bound(Q, 1), dual.bound(Q, program.shape[1])) <= ceiling(program)


@given(testing.mtd_programs(), generators, st.sampled_from([0.0, 1e-310, 1e-12, 1e-4]))
def test_restoring_a_nearly_feasible_point(program, rng, noise):
    x = cg.solve(program).x
    for rough in (x, 0 * x):
        restored = mtd.restore(program, rough + noise * rng.normal(size=x.shape))
        assert program.violation(restored) <= 1e-12
