"""Every prox and projection, against its defining minimisation."""

import re
import shutil
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cvxgranger import kernels
from cvxgranger.kernels import kernel
from cvxgranger.kernels.simplex import simplex_threshold
from cvxgranger.programs import Mltd
from cvxgranger.programs.var import companion
from cvxgranger.solvers.infinity_var.kernels import fit_rows_in_ball
from cvxgranger.solvers.mltd.kernels import centred_step
from cvxgranger.solvers.mltd.objective import lay_out
from cvxgranger.solvers.mtd.kernels.centred import step_tables
from cvxgranger.solvers.mtd.kernels.dykstra import dykstra
from cvxgranger.solvers.sparse_var.kernels import companion as companion_kernels
from cvxgranger.solvers.sparse_var.kernels.companion import prox_companion, tangent
from cvxgranger.solvers.sparse_var.kernels.log_norm import log_dual_norm, prox_log
from cvxgranger.testing.common import generators
from tests.literal import companion_of, latent_log
from validation.benchmarks.projections import by_quadprog, prox_mtd

# Only kernels can call this, so it gets a way in from Python.
project_nuclear = kernel(companion_kernels.project_nuclear.py_func)

few = settings(max_examples=settings().max_examples // 3)
weights = st.sampled_from([0.3, 0.0, 0.02, 1.0, 5.0])
small = st.integers(1, 4)
sizes = st.lists(small, min_size=1, max_size=3)


def draw_matrix(rng, *shape):
    """Half of the time rounded, which makes ties and exact zeros."""
    matrix = rng.normal(size=shape)
    return matrix.round() if rng.random() < 0.5 else matrix


def assert_prox(answer, V, X, penalty=0, constraints=()):
    problem = cp.Problem(cp.Minimize(penalty + cp.sum_squares(X - V) / 2), list(constraints))
    problem.solve("CLARABEL")
    # A strongly convex objective that is right to 1e-8 fixes its minimiser to about 1e-4.
    np.testing.assert_allclose(answer, X.value, atol=5e-4)


@few
@given(generators, st.integers(1, 2), st.integers(1, 6), weights)
def test_prox_log(rng, n, order, t):
    V, X = draw_matrix(rng, n, n * order), cp.Variable((n, n * order))
    answer = V.copy()
    prox_log(answer, t)
    value, constraints = latent_log(X)
    assert_prox(answer, V, X, t * value, constraints)


@few
@given(generators, st.integers(1, 2), st.integers(1, 6))
def test_log_norm_and_its_dual(rng, n, order):
    V, X = draw_matrix(rng, n, n * order), cp.Variable((n, n * order))
    value, constraints = latent_log(X)
    least = cp.Problem(cp.Minimize(value), [*constraints, X == V]).solve("CLARABEL")
    most = cp.Problem(cp.Maximize(cp.sum(cp.multiply(V, X))), [*constraints, value <= 1])
    assert prox_log(V.copy(), 0.0) == pytest.approx(least, abs=1e-6)
    assert log_dual_norm(V) == pytest.approx(most.solve("CLARABEL"), abs=1e-6)


@few
@given(generators, st.integers(1, 3), small, weights.filter(bool))
def test_prox_companion(rng, n, order, t):
    V, X = draw_matrix(rng, n, n * order), cp.Variable((n, n * order))
    M, slope = np.zeros((n * min(order, 2),) * 2), np.empty_like(V)
    offset, _ = prox_companion(V, t, M, np.zeros((n, n * (order - 1))), 1e-12, 200, slope)
    assert_prox(V - slope, V, X, t * cp.sigma_max(companion_of(X)))
    norm, touching = tangent(V, t, touch := np.empty_like(V))
    assert norm == pytest.approx(np.linalg.norm(companion(V), 2))
    assert np.vdot(touch, V) + touching == pytest.approx(t * norm)
    for A in (V - slope, rng.normal(size=V.shape), 0 * V):
        assert np.vdot(slope, A) + offset <= t * np.linalg.norm(companion(A), 2) + 1e-9


@few
@given(generators, small, weights.filter(bool))
def test_project_nuclear(rng, n, radius):
    V, X = draw_matrix(rng, n, n), cp.Variable((n, n))
    answer = V.copy()
    project_nuclear(answer, radius)
    assert_prox(answer, V, X, constraints=[cp.normNuc(X) <= radius])


@few
@given(generators, st.integers(1, 8), weights.filter(bool))
def test_simplex(rng, n, mass):
    v, x = draw_matrix(rng, n), cp.Variable(n)
    answer = np.maximum(v - simplex_threshold(v, mass), 0)
    assert_prox(answer, v, x, constraints=[x >= 0, cp.sum(x) == mass])


@few
@given(generators, st.integers(1, 8))
def test_l1_ball(rng, n):
    V, X, answer = draw_matrix(rng, 1, n), cp.Variable((1, n)), np.zeros((1, n))
    fit_rows_in_ball(np.eye(n), V, np.ones((1, n), dtype=bool), 100, answer)
    assert_prox(answer, V, X, constraints=[cp.norm1(X) <= 1])


def mtd_prox(method, V, starts, order, shrink):
    out = np.zeros_like(V)
    if method == "exact":
        prox_mtd(V, starts, order, np.arange(len(shrink)), shrink, 0.0, out)
    else:
        dykstra(V, starts, order, shrink, np.zeros_like(V), 1e-13, out)
    return out


def table_starts(sizes, order):
    return np.concatenate([[1], 1 + np.cumsum(np.repeat(sizes, order))])


@pytest.mark.parametrize("method", ["exact", "dykstra"])
@few
@given(generators, small, sizes, st.integers(1, 2), weights)
def test_prox_over_the_mtd_set(method, rng, m, sizes, order, t):
    starts, shrink = table_starts(sizes, order), t * rng.uniform(0.5, 1, len(sizes))
    V, Z = draw_matrix(rng, starts[-1], m), cp.Variable((starts[-1], m))
    gamma, borders = cp.Variable(len(starts) - 1), starts[::order]
    constraints = [Z >= 0, cp.sum(Z[0]) + cp.sum(gamma) == 1]
    constraints += [
        cp.sum(Z[starts[k] : starts[k + 1]], axis=1) == gamma[k] for k in range(gamma.size)
    ]
    penalty = sum(w * cp.norm(Z[borders[j] : borders[j + 1]], "fro") for j, w in enumerate(shrink))
    assert_prox(mtd_prox(method, V, starts, order, shrink), V, Z, penalty, constraints)


@given(generators, st.integers(2, 5), st.lists(st.integers(2, 5), min_size=1, max_size=5))
def test_exact_projection_equals_dykstra_and_quadprog(rng, m, sizes):
    starts = table_starts(sizes, 1)
    V = rng.normal(0, 0.7, (starts[-1], m))
    exact, iterated = (
        mtd_prox(k, V, starts, 1, np.zeros(len(sizes))) for k in ("exact", "dykstra")
    )
    np.testing.assert_allclose(exact, iterated, atol=1e-9)
    np.testing.assert_allclose(exact, by_quadprog(V, starts), atol=1e-9)


def test_the_printed_z_step_is_not_the_prox(rng):
    V, X, t = rng.normal(size=(2, 6)), cp.Variable((2, 6)), 1.0
    left, sigma, right = np.linalg.svd(2 * companion(V / 2))
    printed = (left * np.minimum(sigma, simplex_threshold(sigma, t)) @ right)[:2]
    with pytest.raises(AssertionError):
        assert_prox(printed, V, X, t * cp.sigma_max(companion_of(X)))
    assert np.abs(printed - X.value).max() > 0.01


@settings(max_examples=12)
@given(generators, small, small)
def test_a_table_is_projected_onto_its_cone_from_any_guess(rng, m, size):
    V, give = draw_matrix(rng, 1 + size, m), rng.uniform(0.2, 3, (1 + size, m))
    answer, none, X = draw_matrix(rng, 1 + size, m), np.zeros_like(V), cp.Variable((size, m))
    starts = Mltd(contexts=[[0]], counts=np.ones((1, m)), sizes=(size,), lam=0).starts
    step_tables(V, none, give, none, starts, np.zeros(m + 1), 1.0, answer)
    root = np.sqrt(give[1:])  # in units of which the projection is Euclidean
    cone = [X >= 0, cp.sum(cp.multiply(root, X), axis=1) == cp.Variable()]
    assert_prox(answer[1:] / root, V[1:] / root, X, constraints=cone)


@few
@given(generators, small, small, weights, st.sampled_from(["symmetric", "baseline"]))
def test_prox_group(rng, m, size, t, coding):
    program = Mltd(contexts=[[0]], counts=np.ones((1, m)), sizes=(size,), lam=0, coding=coding)
    rows, V, X = lay_out(program)[0], draw_matrix(rng, 1 + size, m), cp.Variable((size, m))
    answer = V.copy()
    # With no gradient, and half of the data in each column, a step of 1/2 is the prox itself.
    half, price = np.full(1 + size, 0.5), np.array([t])
    centred_step(V, 0 * V, half, rows.free, rows.borders, price, np.arange(1), 0.5, answer)
    zeros = [X[0] == 0, X[:, -1] == 0] if coding == "baseline" else []
    assert_prox(answer[1:], V[1:], X, t * cp.norm(X, "fro"), zeros)


def test_editing_any_kernel_renews_the_cache_of_all(tmp_path):
    for folder in ("kernels", "solvers"):
        source = Path(kernels.__file__).parents[1] / folder
        shutil.copytree(source, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    decorator = re.compile(r"^@(kernel|strict_kernel|helper|_intrinsic_or)", re.MULTILINE)
    compiled = [path for path in tmp_path.rglob("*.py") if decorator.search(path.read_text())]
    fingerprints = {kernels._fingerprint.__wrapped__(tmp_path)}
    for path in compiled:
        path.write_text(path.read_text() + "\n")
        fingerprints.add(kernels._fingerprint.__wrapped__(tmp_path))
    assert len(fingerprints) == len(compiled) + 1 > 15
