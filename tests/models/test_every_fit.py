"""What all four models promise."""

import pickle
from dataclasses import FrozenInstanceError
from unittest.mock import ANY

import numpy as np
import pandas as pd
import polars as pl
import pytest

import cvxgranger as cg
from tests.facts import notes_in, refused
from tests.planted import chain, selected, states

COLUMNS = ["source", "target", "selected", "strength", "order", "statistic", "p_value", "q_value"]
MODELS = {
    "var": (cg.fit_var, chain, {("a", "b"), ("b", "c")}),
    "sparse": (cg.fit_sparse_var, chain, {("a", "b"), ("b", "c")}),
    "mtd": (cg.fit_mtd, states, {("sky", "coat")}),
    "mltd": (cg.fit_mltd, states, {("sky", "coat")}),
}


@pytest.fixture(params=MODELS)
def model(request):
    fit, make, truth = MODELS[request.param]
    return fit, make(), truth


def assert_same_edges(first, second):
    pd.testing.assert_frame_equal(
        first.edges.iloc[:, 2:], second.edges.iloc[:, 2:], atol=1e-5, rtol=1e-4
    )


def test_finds_the_planted_network(model):
    fit, data, truth = model
    result = fit(data)
    assert selected(result) == truth
    assert list(result.edges) == COLUMNS
    assert len(result.edges) == 6
    assert not result.edges.isna().any().any()
    assert all(f"{source} -> {target}" in repr(result) for source, target in truth)
    assert cg.crosscheck(result).ok
    total = sum(cg.solve(program).certificate.objective for program in result.programs)
    assert result.certificate.objective == pytest.approx(total, rel=1e-5)


def test_is_immutable_and_picklable(model):
    fit, data, truth = model
    result = fit(data)
    with pytest.raises(FrozenInstanceError):
        result.names = ()
    edges = result.edges
    edges["selected"] = False
    with pytest.raises(ValueError, match="read-only"):
        (result.coefs if hasattr(result, "coefs") else result.intercepts["sky"])[0] = 0
    assert selected(pickle.loads(pickle.dumps(result))) == truth


def test_every_form_of_data_gives_the_same_edges(model, tmp_path):
    fit, data, _ = model
    data.to_csv(tmp_path / "data.csv", index=False)
    array, expected = data.to_numpy(), fit(data, 2)
    polars = pl.DataFrame(data.to_dict("list"))
    for form in (
        array,
        array.tolist(),
        [data],
        array[None],
        polars,
        data.to_dict("list"),
        tmp_path / "data.csv",
    ):
        assert_same_edges(fit(form, 2), expected)
    assert fit(array, 2).names == ("x0", "x1", "x2")


@pytest.mark.parametrize("options", [{}, {"lam": "cv"}])
def test_a_gap_is_a_border_between_trials(model, options):
    fit, data, _ = model
    options = {} if fit is cg.fit_var else options
    gappy = data.astype(object)
    gappy.iloc[200, 0] = gappy.iloc[201, 1] = gappy.iloc[450, 2] = None
    with_gaps, as_trials = (
        fit(gappy, 2, **options),
        fit([data[:200], data[202:450], data[451:]], 2, **options),
    )
    assert with_gaps.rows == as_trials.rows == len(data) - 3 - 3 * 2
    assert_same_edges(with_gaps, as_trials)
    assert notes_in(with_gaps, "missing values", data.columns, r"\b3\b")


def test_the_order_of_trials_does_not_matter(model):
    fit, data, _ = model
    trials = [data[:100], data[100:102], data[102:350], data[350:]]
    forward = fit(trials, 2)
    assert_same_edges(forward, fit(trials[::-1], 2))
    assert notes_in(forward, "short trials", match="1 of 4")


def test_any_number_of_jobs_gives_the_same_fit(model, capsys):
    fit, data, _ = model
    pd.testing.assert_frame_equal(
        fit(data).edges, fit(data, n_jobs=2, progress=True).edges, check_exact=True
    )
    assert fit is cg.fit_var or "100%" in capsys.readouterr().err


def test_one_series_alone(model):
    fit, data, _ = model
    result = fit(data.iloc[:, 0])
    assert result.edges.empty
    assert result.certificate.status == "optimal"


@pytest.mark.parametrize(
    "argument",
    [
        {"solver": "simplex"},
        {"tol": -1},
        {"n_jobs": 0},
        {"progress": "yes"},
        {"correction": "bh"},
        {"test": "t"},
    ],
)
def test_a_wrong_argument_is_named(model, argument):
    fit, data, _ = model
    with refused("option", match=next(iter(argument))):
        fit(data, **argument)


@pytest.mark.parametrize("order", [-1, 1.5, True, "many", 5000])
def test_a_wrong_order_is_named(model, order):
    fit, data, _ = model
    kind, remedy = ("few rows", ANY) if order == 5000 else ("option", None)
    with refused(kind, match="order", remedy=remedy):
        fit(data, order)


@pytest.mark.parametrize(
    ("data", "facts"),
    [
        (None, ("option", [], "data.*NoneType")),
        ([], ("few rows", [], r"\b0 rows")),
        (np.zeros((2, 2, 2, 2)), ("option", [], r"data.*\(2, 2, 2, 2\)")),
        ([[1, 2], [3]], ("reading",)),
        ([np.ones((9, 2)), np.ones((9, 3))], ("values", ["x2"], "[Tt]rial 1")),
        (pd.DataFrame(np.eye(9)[:, :2], columns=["a", "a"]), ("reading", ["a"], "'a'")),
        (pd.DataFrame({"a": [1, 2] * 20, "b": np.nan}), ("missing values", ["b"], "'b'")),
        (pd.DataFrame({"a": [1, 2, np.inf] * 20}), ("values", ["a"], "'a'.*inf")),
        (np.eye(2), ("few rows",)),
        ("no-such-file.csv", ("file", [], "no-such-file.csv")),
    ],
)
def test_bad_data_are_named(model, data, facts):
    with refused(*facts):
        model[0](data)
