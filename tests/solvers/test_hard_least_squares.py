"""Least squares on ill-conditioned and dependent regressors, judged in many digits."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from scipy import signal

import cvxgranger as cg
from cvxgranger import testing
from cvxgranger.kernels.compensated import product
from cvxgranger.programs import LeastSquares
from cvxgranger.solving.dispatch import attempt
from tests.solvers import exact


def low_passed(x, poles):
    return signal.sosfiltfilt(signal.butter(poles, 8, fs=100, output="sos"), x, axis=0)


def test_a_compensated_product_survives_cancellation(rng):
    A, B = rng.normal(size=(3, 40)), rng.normal(size=(40, 17))
    rounding = exact.exactly(A) @ exact.exactly(B) - exact.exactly(A @ B)
    np.testing.assert_allclose(product(A, B, plus=-(A @ B)), rounding.astype(float), 0, 1e-28)


@given(testing.least_squares_programs())
def test_drawn_programs_are_certified_by_a_true_bound(program):
    solution = cg.solve(program)
    assert solution.certificate.status == "optimal"
    exact.assert_honest(program, solution, exact.least_squares_optimum(program))


@pytest.mark.parametrize("condition", [1e13, 1e14, 1e15, 1e16, 1e18])
@pytest.mark.parametrize("noise", [1.0, 1e-8])
def test_the_bound_is_true_and_useful_beyond_double_precision(rng, condition, noise):
    left, right = np.linalg.qr(rng.normal(size=(2, 60, 60))).Q
    H = np.linalg.qr(left[:12, :12]).Q * np.geomspace(1, 1 / condition, 12) @ right[:12]
    Y = rng.normal(size=(2, 12)) @ H + noise * rng.normal(size=(2, 60))
    program = LeastSquares(H=H, Y=Y, free=np.ones((2, 12), bool))
    solution, optimum = attempt(program, "fast"), exact.least_squares_optimum(program)
    exact.assert_honest(program, solution, optimum)
    assert solution.certificate.objective - solution.certificate.gap >= 0.99 * optimum


def test_a_direction_that_the_data_barely_see_is_not_cut(real):
    x = pd.read_csv(real("seizure_eeg/seizure_eeg_8ch.csv")).to_numpy(float)[:4000, :2]
    x[:, 1] = low_passed(x[:, 1], 8)
    program = LeastSquares.from_data(x, 20)
    solution = cg.solve(program)
    assert solution.certificate.status == "optimal"
    exact.assert_honest(program, solution, exact.least_squares_optimum(program))


@pytest.mark.parametrize("dependence", ["copy", "average reference", "few rows"])
def test_exact_dependence_is_optimal_with_modest_coefficients(rng, dependence):
    x = rng.normal(size=(300, 4))
    x = {
        "copy": x[:, [0, 1, 2, 0]],
        "average reference": x - x.mean(axis=1, keepdims=True),
        "few rows": x[:15],
    }[dependence]
    solution = cg.solve(LeastSquares.from_data(x, 5))
    assert solution.certificate.status == "optimal"
    assert np.abs(solution.x).max() < 100


def test_copies_beside_an_ill_conditioned_rest_are_not_exploited(rng):
    x = low_passed(rng.normal(size=(2000, 2)), 6)
    alone = cg.solve(LeastSquares.from_data(x, 16))
    program = LeastSquares.from_data(np.c_[x, 3 * x[:, 0]], 16)
    solution = attempt(program, "fast")
    exact.assert_honest(program, solution, exact.least_squares_optimum(program))
    assert np.abs(solution.x).max() < 10 * np.abs(alone.x).max()
