"""Each window is the fit of its own rows, whatever the options."""

from inspect import signature

import numpy as np
import pandas as pd
import pytest

import cvxgranger as cg
from cvxgranger.analyses.windows import FitOptions
from tests.facts import refused, warnings_in
from tests.planted import chain

TIME = np.arange(600)


def assert_window(table, start, fit):
    np.testing.assert_allclose(table[table.start == start].p_value, fit.edges.p_value, rtol=1e-7)
    assert (table[table.start == start].rows == fit.rows).all()


def test_the_options_are_those_of_the_models():
    arguments = {*signature(cg.fit_var).parameters, *signature(cg.fit_sparse_var).parameters}
    assert set(FitOptions.__annotations__) == arguments - {"data", "n_jobs", "progress"}


@pytest.mark.parametrize(
    "more", [{}, {"log": True, "difference": ["a"]}, {"own_order": 4, "pairwise": True}]
)
@pytest.mark.parametrize("model", ["var", "sparse-var"])
def test_rows_are_counted_in_the_whole_record(model, more):
    data = chain() + 20
    fit, more = (
        (cg.fit_var, more | {"order": 2})
        if model == "var"
        else (cg.fit_sparse_var, more | {"max_order": 2})
    )
    table = cg.sliding_windows(
        data, 200, 200, model=model, steps=iter([200, 450]), outliers=[30, 399], **more
    )
    assert_window(table, 0, fit(data[:200], outliers=30, **more))
    assert_window(table, 200, fit(data[200:400], outliers=199, **more))
    assert_window(table, 400, fit(data[400:], steps=50, **more))


def test_rows_are_counted_through_trials():
    trials = [chain(200, seed) for seed in range(3)]
    table = cg.sliding_windows(trials, 100, 100, order=2, steps=250, outliers=[120, 410])
    early, late = [trial[:100] for trial in trials], [trial[100:] for trial in trials]
    assert_window(table, 0, cg.fit_var(early, 2, steps=150, outliers=210))
    assert_window(table, 100, cg.fit_var(late, 2, steps=100, outliers=20))


def test_seasons_and_cycles_keep_their_phase():
    data = chain().add(3.0 * (TIME % 12 == 5) + np.sin(2 * np.pi * TIME / 7.3), axis=0)
    table = cg.sliding_windows(data, 200, 131, order=2, season=12, cycles=iter([7.3]))
    angle = 2 * np.pi * TIME / 7.3
    terms = pd.DataFrame(
        {"month": pd.Categorical(TIME % 12), "cos": np.cos(angle), "sin": np.sin(angle)}
    )
    for start in (0, 131, 262, 393):
        rows = slice(start, start + 200)
        assert_window(table, start, cg.fit_var(data[rows], 2, exog=terms[rows]))


def test_remedies_name_the_records_rows():
    data = chain()
    data.loc[[40, 450], "a"] += 30
    table = cg.sliding_windows(data, 300, 300, order=2, outliers=[40])
    (doubt,) = warnings_in(table, "outliers", match=r"row 450.*outliers=\[40, 450\]")
    assert (doubt.rows, doubt.remedy) == ((450,), {"outliers": [40, 450]})


def test_a_row_beyond_the_record_is_refused():
    with refused("option", match="steps.*600.*599"):
        cg.sliding_windows(chain(), 200, order=1, steps=600)
