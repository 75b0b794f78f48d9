"""Run the test that a VAR was asked for, and correct its p-values."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from cvxgranger._diagnosis import Diagnosis, note, warning
from cvxgranger._types import Floats
from cvxgranger.data.degeneracy import refuse_noiseless
from cvxgranger.inference.corrections import adjust_pairs
from cvxgranger.inference.var.granger import PairTests, no_lags, pair_tests
from cvxgranger.inference.var.nested import double_selection_tests, nested_tests
from cvxgranger.inference.var.pair_orders import OrderSearch
from cvxgranger.inference.var.robust import robust_tests
from cvxgranger.models.runner import Runner, Solved
from cvxgranger.models.var.order import revise_orders
from cvxgranger.models.var.permutation import permute_trials
from cvxgranger.models.var.sample import Sample
from cvxgranger.models.var.settings import ClassicalSettings, SparseSettings, VarSettings
from cvxgranger.models.var.steps import Evidence


def _corrected(
    tests: PairTests, settings: VarSettings, diagnoses: Sequence[Diagnosis] = ()
) -> Evidence:
    return Evidence(tests, adjust_pairs(tests.p_value, settings.correction), diagnoses)


def classical_evidence(
    sample: Sample, lags: int, settings: ClassicalSettings, rng: np.random.Generator, runner: Runner
) -> Evidence:
    """Test the first `lags` lags of the sample, which may have more."""
    design, factor = sample.design, sample.factor
    if lags == 0:
        message = "At order 0 there are no lags, and so no edges."
        empty = Diagnosis("order", message, (), handled=settings.order == 0)
        return _corrected(no_lags(design.series), settings, [empty])
    if settings.test == "robust":
        tests = robust_tests(factor, lags, design.blocks(sample.rows, factor.order))
        return _corrected(tests, settings)

    tests = pair_tests(factor, lags, settings.test)
    if settings.test == "permutation":
        p_value, diagnoses = permute_trials(sample, lags, settings.permutations, rng, runner)
        return _corrected(tests._replace(p_value=p_value), settings, diagnoses)
    if settings.test == "wald" and factor.residual_df < 0.9 * factor.rows:
        message = "The chi-square test rejects too often with so few rows. Prefer test='f'."
        return _corrected(tests, settings, [warning("few rows", message)])
    return _corrected(tests, settings)


def nested_evidence(
    sample: Sample, degenerate: bool, settings: SparseSettings, runner: Runner
) -> Evidence:
    """The nested test. It does not look at the penalised fit, so lam cannot change it."""
    factor, n = sample.factor, sample.factor.series
    if not degenerate and factor.residual_df >= factor.rows / 3:
        return _corrected(nested_tests(factor), settings)

    limits = np.full((n, n), factor.order)
    orders = revise_orders(factor, np.zeros_like(limits), limits, runner)
    if not degenerate:
        residuals = [OrderSearch(factor, i, limits[i]).fit(orders[i])[1] for i in range(n)]
        refuse_noiseless(sample.design, np.linalg.norm(residuals, axis=1))
    by_source = runner.map(partial(double_selection_tests, factor, orders), range(n), "tests")
    tests = PairTests(*np.transpose(by_source, (1, 2, 0)))
    message = (
        "The tests could not control for every lag, so they chose their controls by double "
        "selection. Their p-values hold only if each series has few drivers."
    )
    return _corrected(tests, settings, [note("few rows", message)])


def paper_evidence(
    sample: Sample, penalised: Solved, settings: SparseSettings, runner: Runner
) -> Evidence:
    """SS-ADMM's eqs. 7 and 8: the penalised fit against the same program without the source."""
    factor, n = sample.factor, sample.factor.series
    A = sample.standard(penalised.solution.x)
    without = partial(_without_source, penalised, runner)
    restricted = runner.map(without, range(n), "restricted fits", threads=True)

    # The matrices below are [target, source].
    rss_full = np.maximum(sample.variances(A), 1e-300)[:, None]
    rss_restricted = np.transpose([sample.variances(sample.standard(x)) for x in restricted])
    in_use = A.reshape(n, -1, n).any(axis=1)
    ratio = np.where(in_use, np.maximum(rss_restricted / rss_full, 1.0), 1.0)
    size = np.count_nonzero(A, axis=1)[:, None]
    dropped = np.maximum(size - np.count_nonzero(restricted, axis=2).T, 1)
    df = np.maximum(factor.rows - factor.fixed - size, 1)
    F = (ratio - 1) * df / dropped

    tests = PairTests(np.log(ratio), F, special.fdtrc(dropped, df, F))
    message = (
        "These are the paper's F statistics, from penalised fits. After selection they do not "
        "have the F distribution, so their p-values are not valid; those of test='nested' are."
    )
    return _corrected(tests, settings, [warning("test", message)])


def _without_source(penalised: Solved, runner: Runner, source: int) -> Floats:
    program, n = penalised.program, penalised.program.series
    free = program.free.copy()
    free[np.arange(n) != source, source::n] = False
    return runner.solve(replace(program, free=free), start=penalised.solution.x).solution.x
