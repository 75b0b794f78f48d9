"""Every algorithm of every program, against the oracle on drawn problems."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st

import cvxgranger as cg
from cvxgranger import testing
from cvxgranger.programs import SparseVar
from cvxgranger.programs.base import allowed_gap
from cvxgranger.solvers.lyapunov_var import systems as lyapunov_systems
from cvxgranger.solvers.sparse_var import solver as sparse_var
from cvxgranger.solvers.sparse_var.dual import Fallback
from cvxgranger.solving.dispatch import attempt, largest_lam

CASES = {
    "least_squares-fast": testing.least_squares_programs(),
    "infinity_var-fast": testing.infinity_var_programs(),
    "lyapunov_var-fast": testing.lyapunov_var_programs(),
    "sparse_var-fast": testing.sparse_var_programs(),
    "sparse_var-admm": testing.sparse_var_programs(),
    "mtd-fast": testing.mtd_programs(),
    "mtd-dykstra": testing.mtd_programs(),
    "mtd-frank-wolfe": testing.mtd_programs(["l1"]),
    "mtd-mm": testing.mtd_programs(["l1"]),
    "mltd-fast": testing.mltd_programs(),
    "mixed_mltd-fast": testing.mixed_mltd_programs(),
}
PENALISED = st.one_of(
    testing.sparse_var_programs(), testing.mtd_programs(), testing.mltd_programs()
)


def draw(data, case):
    return data.draw(CASES[case]), case.split("-", 1)[1]


def oracle_optimum(program):
    oracle = attempt(program, "clarabel", tol=1e-7).certificate
    assume(oracle.status == "optimal")  # only the oracle may be excused
    return oracle.objective


def assert_certified(program, solution, optimum):
    """Every margin is relative to the objective, down to the floor of the program's tolerance."""
    certificate = solution.certificate
    rounding = allowed_gap(program, certificate.objective, 1e-9)
    if hasattr(program, "H"):  # near an exact fit, the residual itself is rounding
        rounding += allowed_gap(program, 0, 1e-6)
    assert program.violation(solution.x) <= 1e-9
    assert abs(program.objective(solution.x) - certificate.objective) <= rounding
    assert certificate.objective - certificate.gap <= optimum + rounding


def assert_optimal(program, solution):
    optimum = oracle_optimum(program)
    assert_certified(program, solution, optimum)
    assert solution.certificate.status == "optimal"
    assert solution.certificate.gap <= allowed_gap(program, solution.certificate.objective, 1e-6)
    assert abs(solution.certificate.objective - optimum) <= allowed_gap(program, optimum, 2e-6)


@pytest.mark.parametrize("case", CASES)
@given(data=st.data())
def test_reaches_the_oracle_optimum(case, data):
    program, solver = draw(data, case)
    assert_optimal(program, cg.solve(program, solver))


@pytest.mark.parametrize("case", [case for case in CASES if "least" not in case])
@given(data=st.data(), steps=st.sampled_from([1, 2, 5]))
def test_gap_holds_when_stopped_early(case, data, steps):
    program, solver = draw(data, case)
    assert_certified(program, attempt(program, solver, max_iter=steps), oracle_optimum(program))


# With one row the iterates only drift, which once sent the extrapolation to infinity.
ONE_ROW = SparseVar(
    H=[[-0.11775881], [-0.57439501], [0.78624728], [-0.33724778]],
    Y=[[-1.53881385], [1.59885406]],
    free=np.ones((2, 4)),
    lam=0.03,
)


@example(ONE_ROW, 0.0)
@given(PENALISED, st.sampled_from([0.0, 1e-3, 0.3]))
def test_warm_start_from_another_lam(program, other):
    start = attempt(replace(program, lam=other), "fast").x
    assert_optimal(program, cg.solve(program, start=start))


@given(PENALISED)
def test_largest_lam_is_where_the_first_coefficient_appears(program):
    is_var = hasattr(program, "gamma")
    program = replace(program, gamma=0.0) if is_var else program
    largest = largest_lam(program)
    assume(largest > 1e-3 * (program.objective(0 * program.free) if is_var else 1))
    above, below = (cg.solve(replace(program, lam=s * largest), tol=1e-9).x for s in (1.001, 0.99))
    penalised = slice(0 if is_var else 1, None)
    assert not above[:, penalised].any()
    assert below[:, penalised].any()


@given(testing.lyapunov_var_programs())
def test_lyapunov_system_on_the_zeros(program):
    """Small programs take the other system, so this one is forced."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lyapunov_systems, "OnFreeEntries", lyapunov_systems.OnZeros)
        assert_optimal(program, cg.solve(program))


@given(testing.sparse_var_programs())
def test_the_scaled_dual_point_alone_certifies(program):
    """The fallback bounds would hide a fault in the main one, so they are switched off."""
    size = max(np.abs(program.H).max(), np.abs(program.Y).max())
    program = replace(program, lam=max(program.lam, 0.01 * size**2))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Fallback, "bound", lambda *_: -np.inf)
        assert_optimal(program, cg.solve(program, max_iter=5000))


@given(testing.sparse_var_programs())
def test_the_sparse_solver_of_large_programs(program):
    """Drawn programs are small, so the route that large ones take is forced."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sparse_var, "_SMALL", 0)
        assert_optimal(program, cg.solve(program))


@given(testing.sparse_var_programs())
def test_forced_zeros_are_exact(program):
    assert not cg.solve(program).x[~program.free].any()


@given(testing.mtd_programs())
def test_mtd_answer_is_identifiable(program):
    for table in program.tables(cg.solve(program).x):
        assert np.all(table.min(axis=2) == 0)
