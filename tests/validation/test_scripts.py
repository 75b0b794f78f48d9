"""A tiny form of every experiment and benchmark, so that the scripts cannot rot."""

from itertools import islice

import numpy as np
import pytest

import cvxgranger as cg
from tests.planted import chain
from validation import generators
from validation.benchmarks import growth, peers, solvers, waiting
from validation.reproduce import __main__ as reproduce
from validation.reproduce import baselines, common, report_wald


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # so few draws leave some means empty
@pytest.mark.parametrize("name", [name for names in reproduce.SECTIONS.values() for name in names])
def test_experiment(name, tmp_path):
    claims = reproduce.run(name, "tiny", tmp_path, tmp_path)
    if claims.iloc[0, 0] == name:
        pytest.skip("needs files in the folder named by CVXGRANGER_DATA")
    assert set(claims[2]) <= set(reproduce.VERDICTS.values())
    assert list(tmp_path.glob("*.png"))


def test_a_run_resumes_without_drawing_again(tmp_path, monkeypatch):
    first = reproduce.run("report_wald", "tiny", tmp_path, tmp_path)
    monkeypatch.setattr(report_wald, "draw", None)
    assert reproduce.run("report_wald", "tiny", tmp_path, tmp_path).equals(first)


def test_hs_admm_reaches_the_optimum_of_a_stable_problem():
    program = cg.fit_sparse_var(chain(), 3, lam=0.05, gamma=0).programs[0]
    *_, last = islice(baselines.hs_admm(program), 200)
    np.testing.assert_allclose(last, cg.solve(program).x, atol=1e-4)


def test_hs_admm_keeps_an_unstable_problem_stable():
    program = cg.fit_sparse_var(chain().cumsum(), 2, lam=0.001, gamma=0).programs[0]
    *_, last = islice(baselines.hs_admm(program, radius=0.9), 20)
    assert generators.radius(last.reshape(3, 2, 3).swapaxes(0, 1)) == pytest.approx(0.9, abs=1e-3)


def test_the_area_counts_ties_as_half():
    assert common.rank_auc(np.array([3, 1, 1, 0]), np.array([True, True, False, False])) == 0.875


@pytest.mark.parametrize("part", [solvers, peers, growth, waiting])
def test_benchmark(part, needs, monkeypatch):
    monkeypatch.setattr(growth, "USUAL", {"rows": 400, "series": 3, "order": 2})
    if part.__name__.endswith("solvers"):
        needs("cvxpy", "1.9", "for a stack of matrix inequalities")
    numbers = part.run(tiny=True).select_dtypes("number")
    assert len(numbers)
    assert (numbers > 0).all().all()
