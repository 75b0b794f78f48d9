"""The kit for other people's solvers."""

import json
from dataclasses import fields, replace

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import io, optimize
from sklearn.linear_model import LogisticRegression

import cvxgranger as cg
from cvxgranger import programs, testing
from cvxgranger.programs import InfinityVar, LeastSquares, Mltd, Mtd, SparseVar
from cvxgranger.programs.base import allowed_gap
from cvxgranger.solving import crosscheck
from cvxgranger.solving.dispatch import attempt
from tests.facts import refused
from tests.planted import chain, states

SPARSE = SparseVar.from_data(chain(), 4, lam=0.05, gamma=0.05, zeros=[("c", "a")])
BOUNDED = InfinityVar.from_data(chain(), 2, radius=0.7)
MTD = Mtd.from_data(states(300), "coat", lam=0.05)
MLTD = Mltd.from_data(states(300), "coat", lam=0.01, coding="baseline")
ANY = st.one_of(
    [getattr(testing, name)() for name in testing.__all__ if name.endswith("_programs")]
)


def solved(program, **changes):
    return cg.solve(replace(program, **changes)).x


def one_hot(program):
    return np.hstack(
        [np.eye(m)[codes] for m, codes in zip(program.sizes, program.contexts.T, strict=True)]
    )


def projected_gradient(program, memory):
    """The paper's algorithm for the l1 MTD, with Dykstra's corrections (memory 1) or without."""
    X, heads = np.c_[np.ones(len(program.counts)), one_hot(program)], np.r_[0, program.starts[:-1]]
    table = np.repeat(np.arange(len(heads)), [1, *program.sizes])
    average = (table[:, None] == table) / np.bincount(table)[table]
    price = program.lam * (table > 0) / np.bincount(table)[table]
    x, u, v = np.full(program.shape, 1 / (len(heads) * program.shape[0])), 0, 0
    for _ in range(400):
        descent = (program.counts / np.maximum(X @ x.T, 1e-9)).T @ X / program.counts.sum()
        x = x + 0.1 * (descent - price) - u - v
        for _ in range(40):
            y, ranked = x + u, np.sort((x + u)[:, heads], axis=None)[::-1]
            y[:, heads] -= np.max((ranked.cumsum() - 1) / np.arange(1, ranked.size + 1))
            y = np.maximum(y, 0)
            u = memory * (x + u - y)
            x = y + v + (y + v).mean(axis=0) @ (average - np.eye(len(table)))
            v = memory * (y + v - x)
    return x


WRONG = {
    "a threshold 5% too high": (SPARSE, lambda p: solved(p, lam=1.05 * p.lam)),
    "no spectral penalty": (SPARSE, lambda p: solved(p, gamma=0)),
    "an early stop": (SPARSE, lambda p: attempt(p, "admm", max_iter=3).x),
    "small entries rounded to zero": (SPARSE, lambda p: solved(p) * (np.abs(solved(p)) > 0.05)),
    "zeros imposed afterwards": (
        LeastSquares.from_data(chain(), 2, zeros=[("c", "a")]),
        lambda p: solved(p, free=p.free | True) * p.free,
    ),
    "the radius ignored": (BOUNDED, lambda p: solved(p, radius=1.0)),
    "scaling in place of projecting": (
        BOUNDED,
        lambda p: solved(p, radius=0.72) * (0.7 / 0.72) ** 2,
    ),
    "the other penalty": (MTD, lambda p: solved(p, penalty="group")),
    "mass that leaks": (MTD, lambda p: solved(p) * (1 + 1e-6)),
    "alternating projections for Dykstra's": (MTD, lambda p: projected_gradient(p, memory=0)),
    "merged rows counted once": (MTD, lambda p: solved(p, counts=np.sign(p.counts))),
    "the baseline dropped": (MLTD, lambda p: solved(p, coding="symmetric")),
    "weights by size": (MLTD, lambda p: solved(p, weights=np.sqrt(p.sizes))),
}


@pytest.mark.parametrize("bug", WRONG)
def test_a_subtly_wrong_solver_is_caught(bug):
    program, solver = WRONG[bug]
    assert cg.crosscheck(program, solver).verdict == "fail"
    assert cg.certify(program, solver(program)).status != "optimal"


def test_the_same_solver_with_dykstras_corrections_passes():
    assert cg.crosscheck(MTD, lambda p: projected_gradient(p, memory=1)).ok


def test_scikit_learn_passes():
    def multinomial(program):
        context, y = np.nonzero(program.counts)
        model = LogisticRegression(C=np.inf, tol=1e-10, max_iter=1000)
        model.fit(one_hot(program)[context], y, sample_weight=program.counts[context, y])
        return np.c_[model.intercept_, model.coef_]

    assert cg.crosscheck(Mltd.from_data(states(), "sky", lam=0), multinomial).ok


def test_a_scipy_minimiser_passes():
    def slsqp(program):
        """In the positive and negative parts of A, the bound is linear."""
        n, size = program.series, program.free.size
        rows = np.tile(np.kron(np.eye(n), np.repeat(program.radius ** -np.arange(1, 3), n)), 2)
        result = optimize.minimize(
            lambda v: program.objective((v[:size] - v[size:]).reshape(program.shape)),
            np.zeros(2 * size),
            method="SLSQP",
            bounds=optimize.Bounds(0),
            constraints=optimize.LinearConstraint(rows, ub=1),
            tol=1e-12,
        )
        return (result.x[:size] - result.x[size:]).reshape(program.shape)

    assert cg.crosscheck(BOUNDED, slsqp).ok


def test_another_optimum_of_a_degenerate_program_passes():
    program = LeastSquares.from_data(chain().assign(twin=lambda t: t.a), 1)
    (check,) = cg.crosscheck(program, lambda p: cg.solve(p).x + np.array([5, 0, 0, -5])).checks
    assert check.verdict == "pass"


def test_the_report_lists_the_supports_differences():
    (check,) = cg.crosscheck(SPARSE, lambda p: solved(p, lam=0.005)).checks
    assert check.extra
    assert not check.missing
    assert all(cg.solve(SPARSE).x[entry] == 0 for entry in check.extra)
    assert check.excess > 0


def test_an_inaccurate_oracle_is_followed_by_the_second(monkeypatch):
    crippled = {"clarabel"}

    def stop_early(program, solver, **options):
        return attempt(program, solver, max_iter=2 if solver in crippled else None, **options)

    monkeypatch.setattr(crosscheck, "attempt", stop_early)
    (check,) = cg.crosscheck(SPARSE).checks
    assert (check.verdict, check.oracle) == ("pass", "scs")
    crippled.add("scs")
    assert cg.crosscheck(SPARSE).verdict == "inconclusive"


@settings(max_examples=60)
@given(ANY)
def test_certify_gives_the_true_distance(program):
    best, rough = cg.solve(program, tol=1e-8), attempt(program, "fast", max_iter=1)
    distance = rough.certificate.objective - best.certificate.objective
    below, above = (allowed_gap(program, rough.certificate.objective, tol) for tol in (1e-9, 1e-6))
    assert distance - below <= cg.certify(program, rough.x).gap <= distance + above
    assert cg.certify(program, best.x).status == "optimal"


def test_the_assertion_passes_a_right_solver_and_shrinks_a_failure():
    def check(solver):
        @settings(max_examples=25, report_multiple_bugs=False)
        @given(testing.least_squares_programs())
        def run(program):
            testing.assert_solves(program, solver)

        run()

    check(lambda program: cg.solve(program).x)
    with pytest.raises(AssertionError, match="above clarabel") as caught:
        check(lambda program: 0.99 * cg.solve(program).x)
    rebuilt = eval(str(caught.value).split("program = ")[1], vars(programs))
    assert rebuilt.shape == (1, 1)


@pytest.mark.parametrize("suffix", [".mat", ".json"])
@settings(max_examples=40)
@given(program=ANY)
def test_a_program_survives_its_file(program, suffix, tmp_path_factory):
    path = tmp_path_factory.getbasetemp() / f"program{suffix}"
    cg.write_program(program, path)
    again = cg.read_program(path)
    assert type(again) is type(program)
    for field in fields(program):
        assert np.array_equal(getattr(again, field.name), getattr(program, field.name))


def test_an_answer_comes_back_from_another_language(tmp_path):
    program = LeastSquares.from_data(chain(), 2)
    cg.write_program(program, tmp_path / "program.mat")
    given = io.loadmat(tmp_path / "program.mat")
    x = np.linalg.lstsq(given["H"].T, given["Y"].T)[0].T
    io.savemat(tmp_path / "x.mat", {"x": x})
    np.savetxt(tmp_path / "x.csv", x, delimiter=",")
    (tmp_path / "x.json").write_text(json.dumps({"x": x.tolist()}))
    for name in ("x.mat", "x.csv", "x.json"):
        assert cg.certify(program, cg.read_answer(tmp_path / name)).status == "optimal"
    with refused("file", match=r"x\.mat"):
        cg.write_program(program, tmp_path / "x.mat")
    np.testing.assert_array_equal(cg.read_answer(tmp_path / "x.mat"), x)
    with refused("file", match=r"x\.json.*write_program"):
        cg.read_program(tmp_path / "x.json")


def test_from_data_is_the_program_of_the_fit():
    fit = cg.fit_sparse_var(chain(), 4, lam=0.05, gamma=0.05, zeros=[("c", "a")])
    assert np.array_equal(cg.solve(fit.programs[0]).x, cg.solve(SPARSE).x)
    assert np.array_equal(cg.fit_mtd(states(300), lam=0.05).programs[1].counts, MTD.counts)


@pytest.mark.parametrize("program", [SPARSE, MTD, MLTD])
def test_a_path_through_cvxpy_compiles_once(program):
    problem, compiled = cg.to_cvxpy(program), []
    for lam in (0.1, 0.02):
        problem.param_dict["lam"].value = lam
        value = problem.solve(cp.CLARABEL, enforce_dpp=True)
        assert value == pytest.approx(
            cg.solve(replace(program, lam=lam)).certificate.objective, abs=2e-6
        )
        compiled.append(problem._cache.param_prog)
    assert compiled[0] is compiled[1] is not None
