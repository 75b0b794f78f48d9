import subprocess
import sys
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest

import cvxgranger as cg
from cvxgranger._base.errors import in_shell
from tests.facts import refused
from tests.planted import chain, states


@pytest.fixture(scope="module")
def mtd():
    return cg.fit_mtd(states(), lam=0.01, targets=["coat"]).programs[0]


@pytest.fixture(scope="module")
def sparse():
    return cg.fit_sparse_var(chain(), 4, lam=0.01).programs[0]


@pytest.mark.parametrize("solver", ["fast", "admm", "scs", "clarabel"])
def test_stopping_short_warns_with_the_gap(sparse, solver):
    with pytest.warns(cg.ConvergenceWarning, match="tol=1e-06") as caught:
        solution = cg.solve(sparse, solver, max_iter=1)
    assert "short of --tol 1e-06. Raise --tol, or" in in_shell(
        caught.pop(cg.ConvergenceWarning).message
    )
    assert solution.certificate.status != "optimal"
    assert solution.certificate.gap > 1e-6


def test_an_oracle_with_no_point_fails(mtd, monkeypatch):
    from cvxgranger.oracles import conic

    monkeypatch.setattr(conic, "run", lambda *_: None)
    with pytest.warns(cg.ConvergenceWarning, match="'clarabel'"):
        assert cg.solve(mtd, "clarabel").certificate.status == "failed"
    assert cg.crosscheck(mtd).verdict == "inconclusive"
    with pytest.raises(cg.SolverError):
        cg.fit_mtd(states(), lam=0.1, solver="clarabel")


def test_a_tight_tolerance_is_met(mtd, sparse):
    for program in (mtd, sparse, cg.fit_mltd(states(), lam=0.01).programs[1]):
        assert cg.solve(program, tol=1e-11).certificate.gap <= 2e-11


@pytest.mark.parametrize("unit", [1e-12, 1e8])
def test_accuracy_follows_the_scale_of_the_data(sparse, unit):
    scaled = replace(
        sparse,
        H=sparse.H * unit,
        Y=sparse.Y * unit,
        lam=sparse.lam * unit**2,
        gamma=sparse.gamma * unit**2,
    )
    np.testing.assert_allclose(cg.solve(scaled).x, cg.solve(sparse).x, atol=1e-4)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"solver": "admm"}, "solver"),
        ({"tol": 0}, "tol"),
        ({"max_iter": 0}, "max_iter"),
        ({"start": np.zeros(3)}, "start"),
    ],
)
def test_wrong_arguments(mtd, arguments, named):
    with refused("option", match=named):
        cg.solve(mtd, **arguments)


def test_only_programs_are_solved():
    for function in (cg.solve, cg.to_cvxpy, cg.crosscheck):
        with refused("option", match="program"):
            function("nonsense")


@pytest.mark.parametrize("solver", ["frank-wolfe", "mm"])
def test_linear_methods_refuse_the_group_penalty(solver):
    with refused("option", [], "penalty='group'.*penalty='l1'", {"solver": "fast"}) as refusal:
        cg.fit_mtd(states(), penalty="group", solver=solver)
    assert "Use --penalty l1, or --solver fast" in in_shell(refusal.value)


def test_programs_are_frozen_and_checked(mtd, sparse):
    with pytest.raises(FrozenInstanceError):
        mtd.lam = 1
    with pytest.raises(ValueError, match="read-only"):
        sparse.H[0, 0] = 1
    for program, change in [
        (mtd, {"lam": -1}),
        (mtd, {"sizes": (2, 2, 2)}),
        (mtd, {"counts": -mtd.counts}),
        (sparse, {"free": sparse.free.T}),
        (sparse, {"Y": sparse.Y * np.nan}),
    ]:
        with refused("option" if "lam" in change else "program"):
            replace(program, **change)


def test_programs_do_not_grow_with_the_record():
    for fit, make, field in ((cg.fit_sparse_var, chain, "H"), (cg.fit_mtd, states, "contexts")):
        short, long = (fit(make(rows), 1, lam=0.1).programs[0] for rows in (1000, 8000))
        assert getattr(short, field).shape == getattr(long, field).shape


def test_a_fast_fit_imports_neither_cvxpy_nor_matplotlib():
    code = (
        "import sys, cvxgranger as cg; from tests.planted import chain, states\n"
        "cg.fit_var(chain(), radius=0.5); cg.fit_sparse_var(chain()); cg.fit_mtd(states())\n"
        "cg.fit_mltd(states()); sys.exit(bool({'cvxpy', 'matplotlib'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
