"""Run the test that fit_var was asked for."""

from functools import partial
from math import lgamma
from typing import Any

import numpy as np

from cvxgranger._checks import check_memory
from cvxgranger._errors import InputError
from cvxgranger._types import Floats
from cvxgranger.data.lagged import Design
from cvxgranger.data.runs import count_rows
from cvxgranger.inference.var.granger import PairTests, no_lags, pair_tests
from cvxgranger.inference.var.permutation import permutation_p_values
from cvxgranger.inference.var.robust import robust_tests
from cvxgranger.models.runner import Runner
from cvxgranger.models.var.sample import Sample

TESTS = ("f", "wald", "robust", "permutation")
_FEWEST_TRIALS = 5  # 120 orders; with fewer, no p-value can fall much below 0.05


def run_tests(
    sample: Sample, lags: int, test: str, permutations: int, rng: Any, runner: Runner
) -> tuple[PairTests, list[str]]:
    """Test the first `lags` lags of the sample, which may have more. Also returns notes."""
    design, factor = sample.design, sample.factor
    if lags == 0:
        return no_lags(design.series), ["At order 0 there are no lags, and so no edges."]
    if test == "robust":
        return robust_tests(factor, lags, design.blocks(sample.rows, factor.order)), []
    tests, notes = pair_tests(factor, lags, test), list[str]()
    if test == "permutation":
        p_value, notes = _permute(design, factor.order, lags, permutations, rng, runner)
        tests = tests._replace(p_value=p_value)
    elif test == "wald" and factor.residual_df < 0.9 * factor.rows:
        notes.append("The chi-square test rejects too often with so few rows. Prefer test='f'.")
    return tests, notes


def _permute(
    design: Design, order: int, lags: int, permutations: int, rng: Any, runner: Runner
) -> tuple[Floats, list[str]]:
    runs, n = design.signals.runs, design.series
    runs = design.sorted_runs()[: np.count_nonzero(runs[:, 1] - runs[:, 0] > order)]
    if len(runs) < _FEWEST_TRIALS:
        raise InputError(
            f"test='permutation' shuffles trials, and needs at least {_FEWEST_TRIALS}, not "
            f"{len(runs)}. Pass a list of trials, or use test='f'."
        )
    # Trials can only trade places at one length: take the one that keeps the most rows.
    lengths = runs[:, 1] - runs[:, 0] - order
    kept = lengths * np.arange(1, len(runs) + 1)
    trials = _FEWEST_TRIALS + int(kept[_FEWEST_TRIALS - 1 :].argmax())
    rows = runs[:trials, :1] + order + np.arange(lengths[trials - 1])
    if rows.size <= design.width(order):
        raise InputError("test='permutation' needs trials of similar length. Crop or split them.")
    check_memory(
        40 * rows.size * design.width(order),
        "The permutation test, which holds the whole design,",
        "Use test='f', or fewer rows.",
    )
    matrix = design.matrix(rows.ravel(), order).reshape(*rows.shape, -1)
    shuffles = rng.permuted(np.tile(np.arange(trials), (permutations, 1)), axis=1)
    columns = [design.fixed + source + n * np.arange(lags) for source in range(n)]
    test = partial(permutation_p_values, matrix, n, shuffles=shuffles)
    p_value = np.transpose(runner.map(test, columns, "permutations", threads=True))

    notes = []
    if rows.size < count_rows(runs, order):
        notes.append(
            f"The permutation test used the first {lengths[trials - 1] + order} rows of the "
            f"{trials} longest trials: {rows.size} of {count_rows(runs, order)} usable rows."
        )
    floor = max(1 / (permutations + 1), np.exp(-lgamma(trials + 1)))
    if p_value.min() <= 1.5 * floor and floor * n * (n - 1) > 0.05:
        notes.append(
            f"No permutation p-value can fall much below {floor:.1g}, which is coarse for "
            f"{n * (n - 1)} corrected tests. Raise permutations, or add trials."
        )
    return p_value, notes
