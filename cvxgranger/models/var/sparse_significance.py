"""Run the test that fit_sparse_var was asked for."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from cvxgranger._types import Floats, Ints
from cvxgranger.data.degeneracy import refuse_noiseless
from cvxgranger.data.lagged import Factor
from cvxgranger.inference.var.granger import PairTests
from cvxgranger.inference.var.nested import double_selection_tests, nested_tests
from cvxgranger.inference.var.pair_orders import OrderSearch
from cvxgranger.models.runner import Runner, Solved
from cvxgranger.models.var.sample import Sample

TESTS = ("nested", "paper")


def revise_orders(factor: Factor, orders: Ints, limits: Ints, runner: Runner) -> Ints:
    """Improve every pair's order by BIC, one equation at a time."""
    search = partial(_revise, factor, orders, limits)
    return np.array(runner.map(search, range(factor.series), "orders", threads=True))


def _revise(factor: Factor, orders: Ints, limits: Ints, target: int) -> Ints:
    return OrderSearch(factor, target, limits[target]).improve(orders[target])


def valid_tests(sample: Sample, degenerate: bool, runner: Runner) -> tuple[PairTests, list[str]]:
    """The nested test. It does not look at the penalised fit, so lam cannot change it."""
    factor, n = sample.factor, sample.factor.series
    if not degenerate and factor.residual_df >= factor.rows / 3:
        return nested_tests(factor), []
    limits = np.full((n, n), factor.order)
    orders = revise_orders(factor, 0 * limits, limits, runner)
    if not degenerate:
        residuals = [OrderSearch(factor, i, limits[i]).fit(orders[i])[1] for i in range(n)]
        refuse_noiseless(sample.design, np.linalg.norm(residuals, axis=1))
    by_source = runner.map(partial(double_selection_tests, factor, orders), range(n), "tests")
    note = (
        "The tests could not control for every lag, so they chose their controls by double "
        "selection. Their p-values hold only if each series has few drivers."
    )
    return PairTests(*np.transpose(by_source, (1, 2, 0))), [note]


def paper_tests(sample: Sample, solved: Solved, runner: Runner) -> tuple[PairTests, list[str]]:
    """SS-ADMM's eqs. 7 and 8: the penalised fit against the same program without the source."""
    factor, n, A = sample.factor, sample.factor.series, sample.standard(solved.solution.x)
    restricted = runner.map(
        partial(_without_source, solved, runner), range(n), "restricted fits", threads=True
    )
    full = np.maximum(sample.variances(A), 1e-300)[:, None]
    ratio = np.transpose([sample.variances(sample.standard(x)) for x in restricted]) / full
    ratio = np.where(A.reshape(n, -1, n).any(axis=1), np.maximum(ratio, 1.0), 1.0)
    size = np.count_nonzero(A, axis=1)[:, None]
    dropped = np.maximum(size - np.count_nonzero(restricted, axis=2).T, 1)
    df = np.maximum(factor.rows - factor.fixed - size, 1)
    F = (ratio - 1) * df / dropped
    note = (
        "These are the paper's F statistics, from penalised fits. After selection they do not "
        "have the F distribution, so their p-values are not valid; the default test's are."
    )
    return PairTests(np.log(ratio), F, special.fdtrc(dropped, df, F)), [note]


def _without_source(solved: Solved, runner: Runner, source: int) -> Floats:
    program, n = solved.program, solved.program.series
    free = program.free.copy()
    free[np.arange(n) != source, source::n] = False
    return runner.solve(replace(program, free=free), solved.solution.x).solution.x
