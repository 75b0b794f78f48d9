"""The categorical solvers on rare categories, sticky states and separable tables."""

from dataclasses import replace

import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import cvxgranger as cg
from cvxgranger import testing
from cvxgranger.programs import Mltd, Mtd
from cvxgranger.programs.base import allowed_gap
from cvxgranger.solvers.mltd import solver as mltd_solver
from cvxgranger.solvers.mtd import solver as mtd_solver
from cvxgranger.solving.dispatch import attempt

MTD_SOLVERS = ["fast", "dykstra", "frank-wolfe", "mm", "clarabel", "scs"]
MLTD_SOLVERS = ["fast", "clarabel", "scs"]
CODINGS = ["symmetric", "baseline"]


def assert_brackets(program, solver, optimum):
    """The answer is certified, and the true optimum lies between its bound and its objective."""
    certificate = cg.solve(program, solver).certificate
    rounding = allowed_gap(program, optimum, 1e-9)
    assert certificate.status == "optimal"
    assert certificate.objective - certificate.gap - rounding <= optimum
    assert optimum <= certificate.objective + rounding


def one_table(kind, counts, **fields):
    contexts = np.arange(len(counts))[:, None]
    return kind(contexts=contexts, counts=counts, sizes=(len(counts),), **fields)


def conditional_entropy(counts):
    with mpmath.workdps(50):
        terms = [n * mpmath.log(mpmath.mpf(sum(row)) / n) for row in counts for n in row if n]
        return float(mpmath.fsum(terms) / sum(map(sum, counts)))


TABLES = {
    "rare": [[20_000, 30, 1], [25, 2, 0], [1, 0, 0]],
    "sticky": [[9000, 1, 0], [0, 7000, 1], [1, 0, 4000]],
    "determined": [[5000, 0, 0], [0, 0, 1], [0, 300, 0]],
}


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("solver", MTD_SOLVERS)
def test_one_free_mtd_table_reaches_the_conditional_entropy(table, solver):
    counts = TABLES[table]
    assert_brackets(one_table(Mtd, counts, lam=0.0), solver, conditional_entropy(counts))


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("coding", CODINGS)
@pytest.mark.parametrize("solver", MLTD_SOLVERS)
def test_one_free_mltd_table_reaches_the_conditional_entropy(table, coding, solver):
    counts = TABLES[table]
    program = one_table(Mltd, counts, lam=0.0, coding=coding)
    assert_brackets(program, solver, conditional_entropy(counts))


@pytest.mark.parametrize("lam", [1e-3, 1e-6, 1e-10])
@pytest.mark.parametrize("solver", MLTD_SOLVERS)
def test_a_copied_coin_has_a_tiny_mltd_optimum(lam, solver):
    """By symmetry Z = s [[1, -1], [-1, 1]] / 2, so the objective is log(1 + exp(-s)) + lam s."""
    with mpmath.workdps(50):
        s = mpmath.log(1 / mpmath.mpf(lam) - 1)
        optimum = float(mpmath.log1p(mpmath.exp(-s)) + lam * s)
    assert_brackets(one_table(Mltd, [[5000, 0], [0, 5000]], lam=lam), solver, optimum)


@pytest.mark.parametrize("lam", [0.1, 1e-6])
@pytest.mark.parametrize("solver", ["fast", "dykstra", "clarabel", "scs"])
def test_a_sticky_coin_under_the_group_penalty(lam, solver):
    """By symmetry Z = gamma I and z0 = (1 - gamma) / 2, which leaves one unknown."""
    with mpmath.workdps(50):
        stay, price = mpmath.mpf(9999) / 10_000, lam * mpmath.sqrt(2)
        gamma = mpmath.findroot(
            lambda g: stay * (1 - g) - (1 - stay) * (1 + g) - price * (1 - g * g), 0.999
        )
        loss = -stay * mpmath.log((1 + gamma) / 2) - (1 - stay) * mpmath.log((1 - gamma) / 2)
        optimum = float(loss + price * gamma)
    program = one_table(Mtd, [[9999, 1], [1, 9999]], lam=lam, penalty="group")
    assert_brackets(program, solver, optimum)


@pytest.mark.parametrize(
    ("target", "order", "lam", "coding", "optimum"),
    [
        ("A", 2, 0.0, "symmetric", 0.59801),
        ("A", 2, 0.0, "baseline", 0.59801),
        ("D", 3, 1e-6, "symmetric", 0.28260),
    ],
)
def test_nearly_separable_sales(real, target, order, lam, coding, optimum):
    sales = pd.read_csv(real("sales_demand/sales.csv"))
    program = Mltd.from_data(sales, target, order, lam=lam, coding=coding)
    certificate = cg.solve(program, max_iter=500).certificate
    assert certificate.status == "optimal"
    assert certificate.objective == pytest.approx(optimum, abs=5e-6)


@pytest.mark.parametrize("solver", ["fast", "dykstra", "frank-wolfe", "mm"])
def test_categories_that_occur_once_take_few_steps(solver):
    chance = 0.08 ** np.arange(4)
    rare = np.random.default_rng(1).choice(4, size=(1500, 3), p=chance / chance.sum())
    rare[[100, 700, 1200], [0, 1, 2]] = 4
    program = Mtd.from_data(rare, "x0", lam=1e-4)
    certificate = cg.solve(program, solver, max_iter=1000 if solver == "fast" else 3000).certificate
    oracle = cg.solve(program, "clarabel").certificate
    assert certificate.status == "optimal"
    assert certificate.objective == pytest.approx(oracle.objective, rel=1e-6)


@pytest.mark.parametrize("solver", ["dykstra", "frank-wolfe", "mm"])
def test_the_papers_algorithms_need_no_help_on_ordinary_data(solver, monkeypatch):
    monkeypatch.setattr(mtd_solver, "_LARGEST_BLOCKS", 0)
    program = Mtd.from_data(cg.load_example("seattle_weather"), "rain", lam=0.02)
    assert cg.solve(program, solver).certificate.status == "optimal"


def assert_same_answer(program, usual, forced):
    assert forced.certificate.status == "optimal"
    assert program.violation(forced.x) <= 1e-9
    excess = abs(forced.certificate.objective - usual.certificate.objective)
    assert excess <= allowed_gap(program, usual.certificate.objective, 1e-6)


@given(testing.mtd_programs())
def test_the_interior_point_method_alone(program):
    """Easy programs never get that far, so the hand-over is forced."""

    def give_up(search, *_):
        search.effort = 1.0
        return 1

    usual = cg.solve(program)
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(mtd_solver.ALGORITHMS, "fast", lambda *a: mtd_solver._solve(give_up, *a))
        forced = attempt(program, "fast", max_iter=60)
        empty = attempt(replace(program, lam=2 * cg.largest_lam(program) + 1), "fast", max_iter=60)
    assert_same_answer(program, usual, forced)
    assert not empty.x[:, 1:].any()


@settings(max_examples=60)
@given(testing.mltd_programs())
def test_newtons_method_from_the_first_step(program):
    usual = cg.solve(program)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(mltd_solver, "_steps_worth_a_newton_step", lambda *_: 1)
        assert_same_answer(program, usual, attempt(program, "fast", max_iter=300))


@pytest.mark.parametrize("kind", [Mtd, Mltd])
def test_second_order_steps_leave_exact_zeros(kind, monkeypatch):
    """An edge is a nonzero table, so the route to the optimum must not change the network."""
    table, _ = cg.simulate_mtd(6, 3, 600, rng=np.random.default_rng(0))
    program = kind.from_data(table, table.columns[0], lam=0.0)
    program = replace(program, lam=0.5 * cg.largest_lam(program))
    usual = program.strengths(cg.solve(program, tol=1e-9).x) > 0
    monkeypatch.setattr(mltd_solver, "_steps_worth_a_newton_step", lambda *_: 1)
    monkeypatch.setattr(mtd_solver, "_costs", lambda *_: (1e9, 1.0, 1.0))
    assert 0 < usual.sum() < usual.size
    assert np.array_equal(program.strengths(cg.solve(program).x) > 0, usual)
