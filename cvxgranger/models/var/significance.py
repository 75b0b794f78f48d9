"""Run the test that a VAR was asked for, check it by placebo, and correct its p-values."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from cvxgranger._base.checks import check_rng
from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Floats
from cvxgranger._base.wording import given, say
from cvxgranger.data.degeneracy import refuse_noiseless
from cvxgranger.data.factor import Factor
from cvxgranger.hazards import mixing
from cvxgranger.inference.var.double_selection import DoubleSelection
from cvxgranger.inference.var.granger import PairTests, f_tests, wald_tests
from cvxgranger.inference.var.nested import best_of_orders
from cvxgranger.inference.var.pair_orders import OrderSearch
from cvxgranger.inference.var.regressions import Lags, added, residual_df
from cvxgranger.inference.var.remainders import Vectors
from cvxgranger.inference.var.reversal import reversal_test
from cvxgranger.inference.var.robust import robust_added
from cvxgranger.models.evidence import Evidence
from cvxgranger.models.var import placebo
from cvxgranger.models.var.order import revise_orders
from cvxgranger.models.var.permutation import permute_trials
from cvxgranger.models.var.sample import Sample
from cvxgranger.solving.runner import Runner, Solved

Test = Callable[[Floats, Floats, int], PairTests]  # of what the lags add, the noise, and its df


def no_evidence(series: int) -> Evidence:
    """A model of order 0 has none of any edge."""
    nothing, certain = np.zeros((series, series)), np.ones((series, series))
    message = "At order 0 there are no lags, and so no edges."
    return Evidence(nothing, nothing, certain).saying(note("order", message))


def classical_evidence(sample: Sample, lags: Lags, runner: Runner) -> Evidence:
    factor, options, diagnoses = sample.factor, sample.design.options, list[Diagnosis]()
    test: Test = f_tests
    if options.test == "wald":
        test = lambda parts, noise, _: wald_tests(parts, noise, factor.rows)  # noqa: E731
        if residual_df(factor, lags) < 0.9 * factor.rows:
            finding = "The chi-square test rejects too often with so few rows."
            advice = say("Prefer {remedy}.")
            diagnoses.append(warning("few rows", finding, advice=advice, remedy={"test": "f"}))
    tests = _tested(sample, lags, test)
    if options.test == "permutation":
        rng = check_rng(options.rng)
        p_value, diagnoses = permute_trials(sample, lags.tested, options.permutations, rng, runner)
        tests = tests._replace(p_value=p_value)
    return _concluded(sample, lags, test, tests, diagnoses, runner)


def nested_evidence(sample: Sample, lags: Lags, degenerate: bool, runner: Runner) -> Evidence:
    """The sparse model's test. It does not look at the penalised fit, so lam cannot change it."""
    factor, options = sample.factor, sample.design.options
    if lags.pairwise or (not degenerate and residual_df(factor, lags) >= factor.rows / 3):
        return _concluded(
            sample, lags, best_of_orders, _tested(sample, lags, best_of_orders), [], runner
        )
    if options.test == "reversed":
        raise InputError(
            given(test="reversed") + " needs more rows than these series and lags leave.",
            advice=say("Use {remedy}, or a lower {max_order}."),
            kind="few rows",
            remedy={"pairwise": True},
        )
    tests = _by_double_selection(sample, lags, degenerate, options.test == "robust", runner)
    message = (
        "The tests could not control for every lag, so they chose their controls by double "
        "selection. Their p-values hold only if each series has few drivers."
    )
    few = max(min(lags.tested, factor.free_rows // 6), 1)
    controlled = min(few + options.integration, lags.depth)
    alone = Lags(few, controlled, min(lags.own, 2 * few), pairwise=True)
    return _concluded(sample, alone, best_of_orders, tests, [note("few rows", message)], runner)


def _tested(sample: Sample, lags: Lags, test: Test) -> PairTests:
    tests = test(*added(sample.factor, lags))
    if sample.design.options.test == "robust":
        robust = test(*robust_added(sample.factor, lags, sample.columns.blocks()))
        return robust._replace(strength=tests.strength)
    return tests


def _concluded(
    sample: Sample,
    lags: Lags,
    test: Test,
    tests: PairTests,
    diagnoses: Sequence[Diagnosis],
    runner: Runner,
) -> Evidence:
    """What follows every test: the placebo, the look for mixing, and time reversal."""
    options = sample.design.options
    evidence = Evidence(*tests, correction=options.correction, diagnoses=diagnoses)
    if options.placebo != "none" and sample.factor.series > 1:
        of_placebo = placebo.placebo_p_values(sample, lags, test, check_rng(options.rng), runner)
        evidence = evidence.checked_by(of_placebo, lags.tested, options.placebo)
    evidence = evidence.saying(*mixing.check(sample.design, sample.factor, lags, evidence.p_value))
    if options.test != "reversed":
        return evidence
    t, survives = _reversal(sample, lags)
    # Correlated noise makes edges in the reversed record alone, so both tests must pass.
    return replace(evidence, statistic=t, p_value=np.maximum(survives, evidence.p_value))


def _reversal(sample: Sample, lags: Lags) -> tuple[Floats, Floats]:
    """Mixed sources are reversible at any order, so the costly further own lags are left out."""
    factor, columns = sample.factor, sample.columns
    if lags.own > lags.controlled:
        lags = lags._replace(own=lags.controlled)
        columns = sample.design.columns(sample.rows, lags.controlled)
        factor = columns.factor()
    if lags.pairwise and np.abs(factor.L.diagonal()).min() < 1e-9:
        factor = factor.ridged(1e-7)  # the jackknife whitens all series, though they add up
    return reversal_test(factor, columns.blocks(), partial(_net, lags))


def _net(lags: Lags, factor: Factor) -> Floats:
    """Roots are nearly linear in the coefficients. The jackknife overstates a square's variance."""
    root = np.sqrt(f_tests(*added(factor, lags)).strength)
    return root - root.T


def _by_double_selection(
    sample: Sample, lags: Lags, degenerate: bool, robust: bool, runner: Runner
) -> PairTests:
    factor, n = sample.factor, sample.factor.series
    limits = np.full((n, n), factor.order)
    vectors = Vectors.of(factor)
    orders = revise_orders(factor, np.zeros_like(limits), limits, runner, vectors)
    if not degenerate:
        left = [OrderSearch(factor, vectors, i, limits[i]).fit(orders[i])[1] for i in range(n)]
        refuse_noiseless(sample.design, np.sqrt(left))
    if robust:
        rows = np.vstack([factor.without_fixed(block) for block in sample.columns.blocks()])
        rows = np.ascontiguousarray(rows.T) / np.sqrt(factor.rows)
        vectors = Vectors(rows, rows @ rows.T)
    selection = DoubleSelection(vectors, factor.free_rows, orders, lags, robust)
    strength, statistic, p_value, order = np.transpose(
        runner.map(selection.test, range(n), "tests"), (1, 2, 0)
    )
    return PairTests(strength, statistic, p_value, order.astype(int))


def paper_evidence(sample: Sample, penalised: Solved, runner: Runner) -> Evidence:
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
    df = np.maximum(factor.free_rows - size, 1)
    F = (ratio - 1) * df / dropped

    invalid = warning(
        "test",
        "These are the paper's F statistics, from penalised fits. After selection they do not have "
        "the F distribution, so their p-values are not valid.",
        advice=say("Those of {remedy} are."),
        remedy={"test": "nested"},
    )
    p_value, correction = special.fdtrc(dropped, df, F), sample.design.options.correction
    return Evidence(np.log(ratio), F, p_value, correction=correction).saying(invalid)


def _without_source(penalised: Solved, runner: Runner, source: int) -> Floats:
    program, n = penalised.program, penalised.program.series
    free = program.free.copy()
    free[np.arange(n) != source, source::n] = False
    return runner.solve(replace(program, free=free), start=penalised.solution.x).solution.x
