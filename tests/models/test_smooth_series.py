"""Independent series whose changes persist, as populations' do."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import cvxgranger as cg
from cvxgranger._base.options import Options
from cvxgranger.models.inputs import design_of
from cvxgranger.models.var.order import sparse_bound
from tests.facts import warnings_in

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
WALK, SMOOTH = [1, -1], np.convolve([1, -1], [1, -1.7, 0.75])


def series(rng, recursion, count, rows):
    return lfilter([1], recursion, rng.standard_normal((rows + 50, count)), axis=0)[50:]


def bound_of(x):
    return sparse_bound(design_of(x, Options()))


def test_chance_ties_do_not_raise_the_bound(rng):
    assert [bound_of(series(rng, SMOOTH, 20, 100)) for _ in range(5)] == [2] * 5


def test_a_real_long_lag_still_does(rng):
    noise = rng.standard_normal((300, 20))
    noise[11:, 1] += noise[:-11, 0]
    assert bound_of(lfilter([1], SMOOTH, noise, axis=0)) == 11


@pytest.mark.parametrize(
    ("recursion", "count", "rows", "warned"),
    [
        (SMOOTH, 12, 100, True),
        (SMOOTH, 12, 400, False),
        (SMOOTH, 4, 50, False),
        (WALK, 12, 100, False),
    ],
)
def test_many_in_few_rows_are_warned_of(rng, recursion, count, rows, warned):
    fit = cg.find_network(series(rng, recursion, count, rows))
    assert [each.series for each in warnings_in(fit, "few rows")] == ([fit.names] if warned else [])


def test_only_unnamed_short_trials_may_be_transposed(rng):
    trials = rng.standard_normal((12, 10, 14))
    tables = [pd.DataFrame(trial, columns=list("abcdefghijklmn")) for trial in trials]
    assert warnings_in(cg.fit_sparse_var(trials, 1, gamma=0), "axes")
    assert not warnings_in(cg.fit_sparse_var(tables, 1, gamma=0), "axes")
