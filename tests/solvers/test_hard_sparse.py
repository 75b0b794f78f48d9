"""The sparse VAR where first-order steps crawl: a large gamma, or a tiny lam on smooth series."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy import signal

import cvxgranger as cg
from cvxgranger import testing
from cvxgranger.programs import SparseVar
from cvxgranger.solvers.sparse_var import solver
from cvxgranger.solvers.sparse_var.dual import DualPoint, scaled_bound
from cvxgranger.solvers.sparse_var.interior.path import follow_path
from cvxgranger.solvers.sparse_var.progress import Progress, interior_point_cost
from cvxgranger.solving.dispatch import attempt

penalised = testing.sparse_var_programs().filter(lambda program: program.lam or program.gamma)


def low_passed(x):
    return signal.sosfiltfilt(signal.butter(4, 8, fs=100, output="sos"), x, axis=0)


def by_interior_point(program, tol=1e-6, max_iter=None):
    progress = Progress(program, tol, max_iter)
    follow_path(progress)
    return progress


def assert_finishes(program, steps):
    solution = cg.solve(program)
    assert solution.certificate.status == "optimal"
    assert solution.certificate.iterations <= steps
    assert solution.certificate.objective == pytest.approx(program.objective(solution.x), rel=1e-9)
    return solution.x


@pytest.mark.parametrize(("order", "lam", "gamma"), [(4, 1e-3, 1.0), (8, 0.0, 10.0)])
def test_a_large_gamma_on_economic_levels(real, order, lam, gamma):
    levels = pd.read_csv(real("us_macro/us_macro.csv")).iloc[:, 2:]
    assert_finishes(SparseVar.from_data(levels, order, lam=lam, gamma=gamma), steps=400)


@pytest.mark.parametrize("lam", [1e-6, 1e-9, 1e-12])
@pytest.mark.parametrize("gamma", [0.0, 1e-6])
def test_a_tiny_lam_on_low_passed_eeg(real, lam, gamma):
    eeg = pd.read_csv(real("seizure_eeg/seizure_eeg_8ch.csv")).iloc[:4000, :4]
    assert_finishes(SparseVar.from_data(low_passed(eeg), 8, lam=lam, gamma=gamma), steps=500)


@pytest.mark.parametrize("lam", [1e-6, 1e-10])
def test_a_tiny_lam_with_fewer_rows_than_unknowns(rng, lam):
    H, Y = rng.normal(size=(16, 3)), rng.normal(size=(4, 3))
    x = assert_finishes(SparseVar(H=H, Y=Y, free=np.ones((4, 16)), lam=lam), steps=500)
    assert not x.all()


def test_penalties_below_rounding_leave_least_squares(rng):
    dollars = 1e12 * low_passed(rng.normal(size=(1000, 2)))
    assert_finishes(SparseVar.from_data(dollars, 8, standardize=False, lam=0.1, gamma=1e-3), 600)


@given(penalised)
def test_the_interior_point_method_alone_agrees_with_admm(program):
    interior, admm = by_interior_point(program), attempt(program, "admm", max_iter=200)
    best = interior.best
    assert interior.is_proven
    assert best.iterations <= 25
    assert not best.x[~program.free].any()
    assert best.bound <= program.objective(admm.x) * (1 + 1e-12)
    assert admm.certificate.objective - admm.certificate.gap <= best.objective * (1 + 1e-12)


@given(penalised)
def test_the_interior_bound_holds_when_stopped_early(program):
    nearly_optimal = program.objective(by_interior_point(program, 1e-9).best.x)
    for steps in (1, 3, 6):
        early = by_interior_point(program, max_iter=steps).best
        assert early.iterations <= steps
        assert early.bound <= nearly_optimal * (1 + 1e-12)


@pytest.mark.parametrize("gamma", [0.0, 0.05])
def test_the_interior_point_method_finds_the_zeros_that_the_prox_does(gamma):
    program = SparseVar.from_data(cg.load_example("us_macro"), 4, lam=0.05, gamma=gamma)
    zeros = cg.solve(program, "admm", tol=1e-10).x == 0
    assert 0 < zeros.mean() < 1
    assert np.array_equal(by_interior_point(program).best.x == 0, zeros)


def test_the_bound_allows_for_its_rounding(rng):
    """With one unknown, the optimum is a fraction. Here it is 1e-14 of the loss at zero."""
    for _ in range(50):
        H, lam = rng.normal(size=(1, 30)), 1e-13
        Y = 0.7 * H + 1e-7 * rng.normal(size=H.shape)
        h, y = (np.array([Fraction(entry) for entry in row]) for row in (H[0], Y[0]))
        a = (h @ y - Fraction(lam)) / (h @ h)
        residual = y - a * h
        optimum = residual @ residual / 2 + Fraction(lam) * a
        exact = DualPoint(residual[None].astype(float), np.zeros((1, 1)), 0.0)
        bound = scaled_bound(SparseVar(H=H, Y=Y, free=[[True]], lam=lam), exact)
        assert (1 - 1e-6) * optimum <= bound <= optimum


@pytest.mark.parametrize("name", ["fast", "admm"])
def test_the_steps_do_not_depend_on_the_unit(name):
    program = SparseVar.from_data(cg.load_example("us_macro"), 4, lam=0.01, gamma=0.3)
    counts = set()
    for unit in (1.0, 2.0**-40, 2.0**40):
        weights = {"lam": unit**2 * program.lam, "gamma": unit**2 * program.gamma}
        scaled = replace(program, H=unit * program.H, Y=unit * program.Y, **weights)
        counts.add(cg.solve(scaled, name).certificate.iterations)
    assert len(counts) == 1


def test_ordinary_programs_need_no_newton_system(monkeypatch, rng):
    monkeypatch.delattr(solver, "follow_path")
    cg.solve(SparseVar.from_data(rng.normal(size=(2000, 8)), 10, lam=0.01, gamma=1e-3))


def test_no_newton_system_outgrows_the_memory():
    H, Y, free = np.ones((640, 1)), np.ones((64, 1)), np.ones((64, 640))
    assert interior_point_cost(SparseVar(H=H, Y=Y, free=free, lam=0.1, gamma=0.1)) == np.inf


@pytest.mark.parametrize("gamma", [0.0, 1e-3])
@pytest.mark.parametrize("repeated", [False, True])
def test_large_collinear_programs_are_bracketed_at_every_step(rng, gamma, repeated):
    """Smooth mixtures, as EEG is. A repeated series leaves ADMM's own dual without a residual."""
    x = np.cumsum(rng.standard_normal((400, 9)), axis=0) @ (np.eye(9) + 1)
    if repeated:
        x[:, 1] = x[:, 0]
    base = SparseVar.from_data(x, 5, lam=0.0, gamma=gamma, zeros=[("x2", "x3")])
    program = replace(base, lam=1e-3 * cg.largest_lam(base))
    optimum = cg.solve(program, solver="clarabel").certificate.objective
    for max_iter in (5, 40, 100, 20_000):
        solution = attempt(program, "fast", max_iter=max_iter)
        certificate = solution.certificate
        assert program.objective(solution.x) == pytest.approx(certificate.objective, rel=1e-10)
        assert certificate.objective - certificate.gap <= optimum * (1 + 1e-12)
    assert certificate.status == "optimal"
    assert certificate.objective == pytest.approx(optimum, rel=2e-6)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("unit", [1e-25, 1e25])
def test_a_large_program_is_solved_alike_in_any_units(rng, unit):
    x = np.cumsum(rng.standard_normal((400, 14)), axis=0)
    plain = SparseVar.from_data(x, 4, lam=1e-3, gamma=1e-3)
    weight = 1e-3 * unit**2
    scaled = replace(plain, H=plain.H * unit, Y=plain.Y * unit, lam=weight, gamma=weight)
    optimum = cg.solve(plain).certificate.objective
    assert cg.solve(scaled).certificate.objective / unit**2 == pytest.approx(optimum, rel=2e-6)
