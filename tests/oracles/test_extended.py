"""What a modeller may get wrong in the additions to a fit."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import cvxgranger as cg
from tests.facts import refused
from tests.planted import chain

MISTAKES = {
    "boolean": (lambda A: A[0, 0] <= cp.Variable(boolean=True, name="on"), "'on'.*whole.*Relax"),
    "integer": (lambda A: cp.abs(A[0, 0] - cp.Variable(integer=True)), "whole.*Relax"),
    "one boolean entry": (lambda A: A[0, :2] <= cp.Variable(2, boolean=[(0,)]), "whole.*Relax"),
    "finite set": (lambda A: cp.FiniteSet(A[0, 0], [0, 1]), "FiniteSet.*Relax"),
    "unset parameter": (lambda A: A[0, 0] <= cp.Parameter(name="cap"), "'cap' has no value.*Set"),
    "unset bound": (lambda A: A[0, 0] == cp.Variable(bounds=[0, cp.Parameter()]), "value"),
    "NaN": (lambda A: A[0, 0] <= np.nan, "NaN.*finite"),
    "sparse NaN": (lambda A: sparse.csc_array([[np.nan, 0, 0]]) @ A <= 1, "NaN.*finite"),
    "infinite factor": (lambda A: np.inf * A[0, 0] <= 1, "infinite"),
    "infinite equality": (lambda A: A[0, 0] == np.inf, "infinite.*finite"),
    "infinite penalty": (lambda A: cp.abs(A[0, 0]) + np.inf, "infinite.*finite"),
    "impossible bound": (lambda A: A[0, 0] >= np.inf, "infinite|infeasible"),
    "complex": (lambda A: 1j * A[0, 0], "complex.*cp.real"),
    "concave": (lambda A: -cp.norm(A, "fro"), "convex.*DCP"),
    "not DCP": (lambda A: cp.abs(A[0, 0]) >= 1, "DCP"),
    "vector": (lambda A: cp.abs(A[0]), "shape.*cp.sum"),
    "None": (lambda A: None, "None.*return"),
    "bool": (lambda A: [A[0, 0] <= 1, True], "True.*terms"),
    "objective": (lambda A: cp.Minimize(cp.norm1(A)), "Minimize"),
}


@pytest.fixture(scope="module")
def fit():
    return cg.fit_var(chain(), 2, zeros="none")


@pytest.mark.parametrize("solver", ["clarabel", "scs"])
@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mistake_is_named_with_its_remedy(fit, mistake, solver, needs):
    if mistake == "unset bound":
        needs("cvxpy", "1.9", "to make a parameter a bound")
    addition, words = MISTAKES[mistake]
    with refused("program", match=words):
        cg.customize(fit, lambda terms: addition(terms.A), solver=solver)


def test_a_cone_that_the_solver_lacks(fit, monkeypatch):
    from cvxpy.reductions.solvers.conic_solvers.scs_conif import SCS

    monkeypatch.setattr(SCS, "SUPPORTED_CONSTRAINTS", [cp.Zero, cp.NonNeg, cp.SOC])
    with refused("program", match="'scs'.*clarabel"):
        cg.customize(fit, lambda terms: cp.exp(terms.A[0, 0]), solver="scs")


@pytest.mark.parametrize(
    "addition",
    [
        lambda A: A[0, :2] <= np.array([10, np.inf]),
        lambda A: A[0, 0] <= cp.Parameter(value=10.0),
        lambda A: cp.abs(A[0, 0] + 1j) <= 10,
        lambda A: [],
    ],
    ids=["no bound", "set parameter", "complex inside", "nothing"],
)
def test_a_slack_addition_changes_nothing(fit, addition):
    custom = cg.customize(fit, lambda terms: addition(terms.A))
    optimum = cg.solve(fit.programs[0]).certificate.objective
    assert custom.certificate.objective == pytest.approx(optimum, abs=1e-6)
