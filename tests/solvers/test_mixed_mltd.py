"""The mLTD on a real design, beyond what every program is put through."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from scipy.special import entr

import cvxgranger as cg
from cvxgranger import testing
from cvxgranger.programs import MixedMltd
from cvxgranger.programs.base import allowed_gap
from cvxgranger.solving.dispatch import attempt

few = settings(max_examples=20)


def logit(rng, lam=0.0):
    X = rng.normal(size=(150, 3))
    y = np.argmax(X @ rng.normal(size=(3, 3)) + rng.gumbel(size=(150, 3)), axis=1)
    return MixedMltd(X=X, counts=np.eye(3)[y], sizes=(2, 1), lam=lam)


def optimum(program, solver="fast"):
    certificate = cg.solve(program, solver).certificate
    assert certificate.status == "optimal"
    return certificate.objective


@few
@given(testing.mltd_programs())
def test_on_indicators_it_is_the_mltd(mltd):
    mltd = replace(mltd, coding="symmetric")
    widths = np.repeat(mltd.sizes, mltd.order)
    X = np.hstack([np.eye(m)[codes] for m, codes in zip(widths, mltd.contexts.T, strict=True)])
    sizes = tuple(mltd.order * size for size in mltd.sizes)
    mixed = MixedMltd(X=X, counts=mltd.counts, sizes=sizes, lam=mltd.lam, weights=mltd.weights)
    solution, wanted = cg.solve(mixed), optimum(mltd)
    assert abs(solution.certificate.objective - wanted) <= allowed_gap(mltd, wanted, 2e-6)
    assert abs(mltd.objective(solution.x) - wanted) <= allowed_gap(mltd, wanted, 2e-6)


@pytest.mark.parametrize("literal", [False, True])
def test_both_forms_have_the_optimum(rng, literal):
    program = replace(logit(rng, 0.05), weights=(0.5, 2.0))
    problem = cg.to_cvxpy(program, literal=literal)
    assert problem.solve("CLARABEL") == pytest.approx(optimum(program), rel=1e-6)


@pytest.mark.parametrize("solver", ["fast", "clarabel"])
def test_without_a_penalty_only_the_span_matters(rng, solver):
    program = logit(rng)
    a, b, c = np.round(program.X.T * 2**10)  # so that the sums below are exact
    plain = optimum(replace(program, X=np.column_stack([a, b, c])))
    for columns in ([1e-12 * a, 1e12 * b, c + 2.0**40], [a, a + b / 2**30, c], [a, b, c, a - b]):
        changed = replace(program, X=np.column_stack(columns), sizes=(len(columns),), weights=())
        assert optimum(changed, solver) == pytest.approx(plain, rel=2e-6)


@pytest.mark.parametrize("lam", [0.0, 1e-12])
def test_an_answer_that_misses_a_faint_direction_does_not_pass(rng, lam):
    program = logit(rng, lam)
    a, b, c = program.X.T
    faint = replace(program, X=np.column_stack([a, a + 1e-9 * b, c]))
    blind = cg.solve(replace(program, X=np.column_stack([a, a, c]))).x
    assert cg.crosscheck(faint, lambda _: blind).verdict == "fail"
    assert cg.certify(faint, blind).status == "inaccurate"


@pytest.mark.parametrize("solver", ["fast", "clarabel"])
def test_separable_rows_add_nothing_to_the_infimum(solver):
    counts = [[5, 0], [3, 1], [0, 2], [0, 1]]
    program = MixedMltd(X=[[-1.0], [0.0], [0.01], [7.0]], counts=counts, sizes=(1,), lam=0.0)
    assert optimum(program, solver) == pytest.approx(entr([0.75, 0.25]).sum() / 3, rel=2e-6)


@few
@given(testing.mixed_mltd_programs())
def test_a_warm_start_reaches_the_same_optimum(program):
    start, wanted = attempt(replace(program, lam=0.02), "fast").x, optimum(program)
    reached = cg.solve(program, start=start).certificate.objective
    assert abs(reached - wanted) <= allowed_gap(program, wanted, 2e-6)


@few
@given(testing.mixed_mltd_programs())
def test_largest_lam_is_where_the_first_source_appears(program):
    largest = cg.largest_lam(program)
    assume(largest > 1e-3 * program.X.std(axis=0).max() > 1e-12)
    above, below = (cg.solve(replace(program, lam=s * largest), tol=1e-9).x for s in (1.01, 0.9))
    assert not above[:, 1:].any()
    assert below[:, 1:].any()


@pytest.mark.parametrize("suffix", [".json", ".mat"])
def test_it_goes_through_a_file(rng, tmp_path, suffix):
    program = logit(rng, 0.02)
    cg.write_program(program, path := tmp_path / f"program{suffix}")
    assert optimum(cg.read_program(path)) == optimum(program)


@pytest.mark.parametrize(
    "change",
    [{"sizes": (1, 1)}, {"weights": (1, 0)}, {"counts": np.eye(3)}, {"lam": -1}, {"X": [[np.nan]]}],
)
def test_bad_fields_are_named(rng, change):
    with pytest.raises(cg.InputError, match=next(iter(change))) as refusal:
        replace(logit(rng), **change)
    assert refusal.value.kind == ("option" if "lam" in change else "program")
