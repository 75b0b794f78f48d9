"""No false certificate and no wrong answer passed, however ill conditioned or oddly scaled the data."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import signal

import cvxgranger as cg
from cvxgranger import testing
from cvxgranger.programs import InfinityVar, LeastSquares, SparseVar
from cvxgranger.programs.base import allowed_gap
from cvxgranger.solving import certify, crosscheck
from cvxgranger.solving.dispatch import attempt
from cvxgranger.solving.solution import Solution
from tests.planted import chain
from validation.panel import exact

NAMES = [name for name in testing.__all__ if name.endswith("_programs")]
PLAIN = LeastSquares.from_data(chain(), 2, zeros=[("a", "b")])


@pytest.fixture(scope="module")
def grip(real):
    return pd.read_csv(real("gripforce_ieeg/gripforce.csv"))


@pytest.fixture(scope="module")
def low_passed(real):
    eeg = pd.read_csv(real("seizure_eeg/seizure_eeg_8ch.csv")).to_numpy(float)[:4000, :4]
    return signal.sosfiltfilt(signal.butter(4, 8, fs=100, output="sos"), eeg, axis=0)


def test_directions_that_the_data_barely_see_count(grip):
    program = LeastSquares.from_data(grip[:5000], 4)
    for solver in ("clarabel", "scs"):
        assert cg.solve(program, solver).certificate.objective == pytest.approx(
            0.03505647, abs=5e-9
        )
    truncated = np.linalg.lstsq(program.H.T, program.Y.T, rcond=1e-4)[0].T
    assert cg.crosscheck(program, lambda _: truncated).verdict == "fail"
    assert cg.crosscheck(program).ok


def test_the_tolerance_follows_a_tiny_optimum(low_passed):
    program = LeastSquares.from_data(low_passed, 8)
    H, Y = program.H, program.Y
    ridge = np.linalg.solve(H @ H.T + 1e-9 * np.eye(32), H @ Y.T).T
    assert cg.crosscheck(program, lambda _: ridge).verdict == "fail"
    assert cg.certify(program, ridge).status == "inaccurate"
    assert cg.crosscheck(program).ok


def test_stored_units(grip):
    assert cg.crosscheck(
        InfinityVar.from_data(grip.iloc[:3000, [0, 1, 3]], 2, standardize=False)
    ).ok


def test_the_lyapunov_check_is_conclusive_on_filtered_eeg(low_passed):
    checks = cg.crosscheck(cg.fit_var(low_passed, 8, radius=0.9)).checks
    assert [(c.program, c.verdict) for c in checks] == [
        ("LeastSquares", "pass"),
        ("LyapunovVar", "pass"),
    ]


def test_additions_that_change_nothing_keep_a_tiny_optimum(low_passed):
    fit = cg.fit_var(low_passed, 8, zeros="none", stability="none")
    certificate = cg.customize(fit, lambda _: []).certificate
    assert certificate.objective == pytest.approx(fit.certificate.objective, rel=1e-6, abs=0)
    assert "estimated gap" in str(certificate)


@pytest.mark.parametrize("solver", ["clarabel", "scs"])
@settings(max_examples=settings().max_examples // 2)
@given(testing.least_squares_programs())
def test_the_oracle_brackets_the_optimum_in_80_digits(solver, program):
    optimum = exact.least_loss(program)
    assume(optimum is not None)
    solution = cg.solve(program, solver)
    certificate, rounding = solution.certificate, allowed_gap(program, optimum, 1e-11)
    assert abs(certificate.objective - exact.loss(program, solution.x)) <= rounding
    assert certificate.objective - certificate.gap <= optimum + rounding


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=settings().max_examples // 3)
@given(
    data=st.data(), solver=st.sampled_from(["clarabel", "scs"]), steps=st.sampled_from([2, 6, 25])
)
def test_an_oracles_gap_holds_wherever_it_stops(name, data, solver, steps):
    program = data.draw(getattr(testing, name)())
    certificate = attempt(program, solver, max_iter=steps).certificate
    lowest = program.objective(cg.solve(program).x)
    assert not certificate.objective - certificate.gap > lowest + allowed_gap(program, lowest, 1e-9)


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=settings().max_examples // 3)
@given(data=st.data())
def test_only_an_answer_within_the_tolerance_passes(name, data):
    program = data.draw(getattr(testing, name)())
    best, rough = cg.solve(program).x, attempt(program, "fast", max_iter=1).x
    assert cg.crosscheck(program, lambda _: best).ok
    wrong = best + 0.01 * (
        (getattr(program, "inside", 0) if hasattr(program, "H") else rough) - best
    )
    lowest = program.objective(best)
    if program.objective(wrong) > lowest + allowed_gap(program, lowest, 3e-6):
        assert cg.crosscheck(program, lambda _: wrong).verdict == "fail"
        assert cg.certify(program, wrong).status == "inaccurate"


def deceived(monkeypatch, module, solvers, x, gap=0.0):
    """Make these solvers claim that x is optimal."""

    def claim(program, solver, **options):
        solution = attempt(program, solver, **options)
        if solver not in solvers:
            return solution
        status = "inaccurate" if gap else "optimal"
        claimed = replace(
            solution.certificate, status=status, objective=program.objective(x), gap=gap
        )
        return Solution(x, claimed)

    monkeypatch.setattr(module, "attempt", claim)


def test_a_better_point_refutes_the_oracles_wherever_it_came_from(monkeypatch):
    best = cg.solve(PLAIN).x
    deceived(monkeypatch, crosscheck, ("clarabel", "scs"), 0.9 * best)
    (agreeing,) = cg.crosscheck(PLAIN, lambda _: 0.9 * best).checks
    assert (agreeing.verdict, "the fast solver" in agreeing.reason) == ("fail", True)
    (better,) = cg.crosscheck(PLAIN, lambda _: best).checks
    assert (better.verdict, "refuted" in better.reason) == ("inconclusive", True)


def test_a_wrong_fast_solver_passes_nothing(monkeypatch):
    wrong = 0.9 * cg.solve(PLAIN).x
    deceived(monkeypatch, crosscheck, ("fast",), wrong)
    assert cg.crosscheck(PLAIN, lambda _: wrong).verdict == "fail"


@pytest.mark.parametrize(("gap", "words"), [(1.0, r"1\.0e\+00"), (0.0, "below its bound")])
def test_certify_says_when_its_reference_failed(monkeypatch, gap, words):
    best = cg.solve(PLAIN).x
    deceived(monkeypatch, certify, ("fast",), 0.9 * best, gap)
    with pytest.warns(cg.ConvergenceWarning, match=f"certify.*{words}"):
        assert cg.certify(PLAIN, best).status == "inconclusive"


def test_a_breach_that_is_tiny_only_by_its_units_does_not_pass():
    data = chain() * [1e10, 1, 1e-1]
    program = LeastSquares.from_data(data[["a", "b"]], 2, zeros=[("a", "b")], standardize=False)
    program = replace(program, Y=program.Y * [[1e-10], [1]])
    cheat = cg.solve(replace(program, free=program.free | True)).x
    assert 0 < program.violation(cheat) < 1e-8
    assert cg.crosscheck(program, lambda _: cheat).verdict == "fail"
    assert cg.certify(program, cheat).status == "infeasible"


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_oracle_is_the_same_in_any_units(unit):
    plain = SparseVar.from_data(chain(), 3, lam=0.02, gamma=0.05)
    scaled = replace(
        plain, H=plain.H * unit, Y=plain.Y * unit, lam=0.02 * unit**2, gamma=0.05 * unit**2
    )
    np.testing.assert_allclose(
        cg.solve(scaled, "clarabel").x, cg.solve(plain, "clarabel").x, atol=1e-5
    )


def test_each_stage_of_a_fit_shows_its_own_objective(tmp_path):
    fit = cg.fit_sparse_var(chain(), 3, radius=0.5)
    assert fit.stages.stage.tolist() == ["penalised fit", "least squares", "stability bound"]
    page = cg.write_report(fit, tmp_path).read_text()
    for program, solution, stage in zip(
        fit.programs, fit.solutions, fit.stages.itertuples(), strict=True
    ):
        assert stage.objective == pytest.approx(program.objective(solution.x))
        assert f"{stage.stage}: optimal, objective {stage.objective:.7g}, gap" in repr(fit)
        assert f"{stage.objective:.8g}" in page
    assert fit.certificate.objective == pytest.approx(fit.stages.objective.sum())
    assert f"{fit.certificate.objective:.7g}" not in repr(fit)
