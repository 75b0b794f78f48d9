"""The two stability bounds on ill-conditioned data and in any units, judged in many digits."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import cvxgranger as cg
from cvxgranger import testing
from cvxgranger.programs import InfinityVar, LyapunovVar
from cvxgranger.solving.dispatch import attempt
from tests.solvers import exact

fewer = settings(max_examples=settings().max_examples // 2)  # the judge is slow
steps = st.sampled_from([1, 3, 8])


def low_passed(x, poles=4):
    return signal.sosfiltfilt(signal.butter(poles, 8, fs=100, output="sos"), x, axis=0)


def assert_certified(program, attained, steps=3):
    solution = cg.solve(program)
    assert solution.certificate.status == "optimal"
    exact.assert_honest(program, solution, attained)
    exact.assert_honest(program, attempt(program, "fast", max_iter=steps), attained)


def least_feasible_loss(program):
    """A far tighter solve proposes the point; the judge makes it feasible and finds its loss."""
    x = attempt(program, "fast", tol=1e-11).x
    return exact.loss(program, exact.within_lyapunov_bound(program, x))


@fewer
@given(testing.infinity_var_programs(), steps)
def test_drawn_infinity_programs(program, steps):
    assert_certified(program, exact.infinity_optimum(program), steps)


@pytest.mark.parametrize("radius", [1.0, 3.0, 10.0])
def test_infinity_bound_on_filtered_series_in_mixed_units(rng, radius):
    x = low_passed(rng.normal(size=(2000, 2)), 6) * [1e-6, 1e3]
    program = InfinityVar.from_data(x, 8, standardize=False, radius=radius)
    assert_certified(program, exact.infinity_optimum(program))


@fewer
@given(testing.lyapunov_var_programs(), steps)
def test_drawn_lyapunov_programs(program, steps):
    assert_certified(program, least_feasible_loss(program), steps)


@pytest.mark.parametrize("zeros", ["none", [("x0", "x1")]])
def test_lyapunov_bound_under_an_ill_conditioned_weight(rng, zeros):
    x = low_passed(rng.normal(size=(2000, 2)), 6)
    program = cg.fit_var(x, 10, zeros=zeros, radius=0.9).programs[-1]
    assert np.linalg.cond(program.L) > 1e6
    assert_certified(program, least_feasible_loss(program))
    assert exact.weighted_norm(program, cg.solve(program).x) <= 0.9 + 1e-13


def test_a_large_lyapunov_program_in_mixed_units(rng):
    """It takes the system on the zeros. Powers of two leave the feasible set exactly as it was."""
    program = cg.fit_var(low_passed(rng.normal(size=(2000, 4))), 8, zeros="none", radius=0.9)
    program = program.programs[-1]
    units = 2.0 ** np.array([[-40], [40], [0], [38]])
    states = np.tile(units, (8, 1))
    scaled = {"H": program.H * states, "Y": program.Y * units, "L": program.L * states}
    mixed = replace(program, inside=program.inside * units / states.T, **scaled)
    assert_certified(mixed, least_feasible_loss(mixed))


@pytest.mark.parametrize("order", [8, 14, 20])
def test_a_fit_of_low_passed_eeg_ends_with_a_certified_lyapunov_program(real, order):
    x = pd.read_csv(real("seizure_eeg/seizure_eeg_8ch.csv")).to_numpy(float)[:4000, :4]
    fit = cg.fit_var(low_passed(x), order, radius=0.9)
    assert isinstance(fit.programs[-1], LyapunovVar)
    assert fit.certificate.status == "optimal"
    assert fit.spectral_radius <= 0.9
