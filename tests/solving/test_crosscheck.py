import numpy as np
import pytest

import cvxgranger as cg
from tests.planted import chain, states


@pytest.fixture(scope="module")
def program():
    return cg.fit_mtd(states(), lam=0.01, targets=["coat"]).programs[0]


@pytest.mark.parametrize("solver", ["fast", "dykstra", "clarabel", lambda p: cg.solve(p).x])
def test_right_answers_pass(program, solver):
    assert cg.crosscheck(program, solver).ok


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda x: 1.01 * x, "constraint"),
        (lambda x: x[::-1], "above"),
        (lambda x: x.T, "shape"),
        (lambda x: x * np.nan, "NaN"),
        (lambda x: None, "not an array"),
    ],
)
def test_wrong_answers_fail_in_words(program, spoil, words):
    report = cg.crosscheck(program, lambda p: spoil(cg.solve(p).x))
    assert report.verdict == "fail"
    assert not report
    assert words in repr(report)


def test_a_fit_is_judged_by_its_own_answers():
    assert cg.crosscheck(cg.fit_sparse_var(chain(), 4)).ok
    assert not cg.crosscheck(cg.fit_mtd(states(), lam=0.01, tol=0.9)).ok
