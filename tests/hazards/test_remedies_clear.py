"""A warning's remedy, added to the same call, clears the warning."""

import numpy as np
import pandas as pd
import pytest

import cvxgranger as cg
from cvxgranger.models.table_notes import diagnoses_in
from tests.network.choices import RECORDS
from tests.planted import chain, states, warnings_of
from validation.rates import mixed


def drawn(name, seed=0):
    return RECORDS[name](np.random.default_rng(seed))


def two_shifts():
    return np.random.default_rng(0).normal(size=(900, 3)) + 4 * (np.arange(900)[:, None] // 300)


def group_test(data, **options):
    return cg.group_test(data, "x0", "x1", **options)


def unlike_people():
    rng = np.random.default_rng(0)
    return [mixed.table(rng, 150, "unit means") for _ in range(8)]


def rare_events():
    rng = np.random.default_rng(0)
    return pd.DataFrame(rng.random((300, 3)) < 0.02, columns=list("abc"))


IN_MEASUREMENTS = {
    "monthly season": "season",
    "staggered seasons": "season",
    "a changing season": "season",
    "unit trends": "trend",
    "trends": "trend",
    "random walks": "unit root",
    "shared volatility": "changing variance",
    "heavy tails": "outliers",
    "a crash": "outliers",
    "a level shift": "shift",
    "moving averages": "autocorrelation",
    "unit means": "unit means",
    "evoked response": "evoked response",
    "mains hum": "hum",
    "hum in epochs": "hum",
    "1 to 40 Hz": "filtering",
    "mixed sources": "mixing",
    "overlapping epochs": "overlap",
}
CASES = [
    *(
        pytest.param(
            fit, lambda name=name: drawn(name), options, kind, id=f"{name}, {fit.__name__}"
        )
        for name, kind in IN_MEASUREMENTS.items()
        for fit, options in (
            (cg.fit_var, {"order": 1, "stability": "none"}),
            (cg.fit_sparse_var, {"max_order": 1, "gamma": 0, "stability": "none"}),
            (group_test, {"order": 1}),
        )
    ),
    (cg.fit_var, two_shifts, {"order": 2}, "shift"),
    (cg.fit_var, lambda: drawn("growth"), {"order": 1}, "stability"),
    (cg.fit_var, lambda: drawn("growth"), {"order": 1, "stability": "none"}, "stability"),
    (cg.fit_var, lambda: chain(40), {"order": 4, "test": "wald"}, "few rows"),
    (cg.fit_var, lambda: drawn("1 to 40 Hz"), {"order": 1, "placebo": "check"}, "placebo"),
    (
        cg.fit_var,
        lambda: chain().assign(d=(chain().a + chain().b).round(3)),
        {"order": 2},
        "redundancy",
    ),
    (
        cg.fit_var,
        lambda: chain().to_numpy().reshape(10, 60, 3),
        {"test": "permutation", "permutations": 19},
        "test",
    ),
    (cg.fit_sparse_var, chain, {"max_order": 2, "test": "paper"}, "test"),
    (cg.fit_sparse_var, lambda: drawn("moving averages"), {"max_order": 1, "folds": 3}, "option"),
    (cg.fit_mtd, states, {"lam": "cv"}, "tuning"),
    (cg.fit_mtd, lambda: states(lag=4), {"order": "bic"}, "order"),
    (cg.fit_mtd, rare_events, {}, "thin tables"),
    (cg.fit_mtd, lambda: drawn("labels: people who differ"), {}, "unit means"),
    (cg.fit_mtd, lambda: drawn("labels: people and waves"), {"effects": "trial"}, "waves"),
    (cg.fit_mltd, lambda: drawn("labels: second order"), {}, "autocorrelation"),
    (cg.fit_mtd, lambda: drawn("labels: miscoded states"), {}, "autocorrelation"),
    (cg.fit_mltd, lambda: drawn("labels: a weekly season"), {}, "season"),
    (cg.fit_mtd, lambda: drawn("labels: a shared drift"), {}, "shift"),
    (cg.fit_mtd, lambda: drawn("labels: rare changes"), {}, "rare changes"),
    (cg.fit_mixed, lambda: drawn("mixed: season"), {"order": 1}, "season"),
    (cg.fit_mixed, lambda: drawn("mixed: trend"), {"order": 1}, "trend"),
    (cg.fit_mixed, lambda: drawn("mixed: unit roots"), {"order": 1}, "unit root"),
    (cg.fit_mixed, lambda: drawn("mixed: own past"), {"order": 1}, "autocorrelation"),
    (cg.fit_mixed, unlike_people, {"order": 1}, "unit means"),
]


@pytest.mark.parametrize(("fit", "make", "options", "kind"), CASES)
def test_a_remedy_clears_its_warning(fit, make, options, kind):
    data, options = make(), options | {"rng": 0}
    remedies = warnings_of(fit(data, **options), kind).remedy.tolist()
    assert remedies
    assert all(isinstance(each, dict) for each in remedies)
    remedy = {name: value for each in remedies for name, value in each.items()}
    assert warnings_of(fit(data, **options | remedy), kind).empty


def test_a_shift_that_hid_another_names_both():
    (shift,) = warnings_of(cg.fit_var(two_shifts(), 2), "shift").itertuples()
    assert sorted(shift.remedy["steps"]) == list(shift.rows)
    # Each shift is dated while the other is still in the data, which can cost a row.
    assert all(min(abs(np.array(shift.rows) - true)) <= 1 for true in (300, 600))


def test_a_remedy_keeps_what_was_given():
    (shift,) = warnings_of(cg.fit_var(two_shifts(), 2, steps=[300]), "shift").itertuples()
    assert 300 not in shift.rows
    assert sorted(shift.remedy["steps"]) == [300, *shift.rows]


def test_remedies_for_effects_do_not_undo_each_other():
    doubts = warnings_of(cg.fit_var(drawn("means and a response"), 1)).set_index("kind")
    assert doubts.remedy["unit means"] == doubts.remedy["evoked response"] == {"effects": "both"}


def test_a_remedy_that_the_call_would_refuse_is_not_offered():
    fit = cg.fit_sparse_var(drawn("1 to 40 Hz"), 1, test="paper", stability="none")
    assert warnings_of(fit, "filtering").remedy.tolist() == [None]


def test_a_remedy_is_the_callers_own_copy_and_is_saved(tmp_path):
    fit = cg.fit_var(two_shifts(), 2)
    warnings_of(fit, "shift").remedy.iloc[0]["steps"].clear()
    fit.save(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(cg.load(tmp_path / "fit.json").diagnoses, fit.diagnoses)
    assert warnings_of(fit, "shift").remedy.iloc[0]["steps"]


@pytest.mark.parametrize("name", ["a level shift", "labels: second order", "mixed: season"])
def test_the_repeat_calls_remedy_repeats_the_fit(name):
    found = cg.find_network(data := drawn(name))
    (arguments,) = found.diagnoses.query("kind == 'call'").remedy
    fit = {"VAR": cg.fit_var, "MTD": cg.fit_mtd, "mixed model": cg.fit_mixed}[found.model]
    pd.testing.assert_frame_equal(fit(data, **arguments).edges, found.edges)


@pytest.mark.parametrize(
    ("fit", "make", "options", "kind", "series"),
    [
        (cg.fit_var, lambda: chain(30), {"order": 12}, "few rows", ()),
        (cg.fit_var, lambda: chain(30), {"order": 7, "integration": 1}, "few rows", ()),
        (
            cg.fit_var,
            lambda: chain().eval("d = a + b"),
            {"order": 2},
            "redundancy",
            ("a", "b", "d"),
        ),
        (cg.fit_var, chain, {"order": 2, "max_order": 4}, "option", ()),
        (cg.fit_var, chain, {"order": 2, "stability": "spectral"}, "option", ()),
        (cg.fit_var, chain, {"test": "permutation"}, "few trials", ()),
        (cg.fit_var, chain, {"trend": "none", "season": 4}, "option", ()),
        (cg.fit_mtd, states, {"test": "none", "season": 7}, "option", ()),
    ],
)
def test_an_errors_remedy_gets_past_it(fit, make, options, kind, series):
    with pytest.raises(cg.InputError) as caught:
        fit(make(), **options)
    assert (caught.value.kind, caught.value.series) == (kind, series)
    assert len(fit(make(), **options | caught.value.remedy).edges)


def test_an_error_names_its_series_and_rows():
    data = chain()
    data.loc[17, "b"] = np.inf
    with pytest.raises(cg.InputError) as caught:
        cg.fit_var(data)
    assert (caught.value.kind, caught.value.series, caught.value.rows) == ("values", ("b",), (17,))


def test_every_remedy_in_a_window_counts_rows_in_the_record():
    noise = np.random.default_rng(0).normal(size=(1201, 3))
    data = noise[1:] + 0.9 * noise[:-1]
    data[900] += 15
    table = cg.sliding_windows(data, 600, 600, order=1, outliers=[7])
    named = {each.kind: (each.remedy or {}).get("outliers") for each in diagnoses_in(table)}
    assert named["outliers"][:2] == [7, 900]
    assert named["autocorrelation"] == named["outliers"]


def test_an_outlier_need_not_have_a_log():
    data, gappy = np.exp(chain()), np.exp(chain())
    data.iloc[100], gappy.iloc[100] = 0.0, np.nan
    fit = cg.fit_var(data, 2, log=True, outliers=[100])
    pd.testing.assert_frame_equal(fit.edges, cg.fit_var(gappy, 2, log=True).edges)


@pytest.mark.parametrize("name", ["unit means", "monthly season", "hum in epochs"])
def test_a_remedy_brings_the_intercept_that_it_varies(name):
    data, kind = drawn(name), IN_MEASUREMENTS[name]
    (remedy,) = warnings_of(cg.fit_var(data, 1, trend="none"), kind).remedy
    assert remedy["trend"] == "constant"
    assert warnings_of(cg.fit_var(data, 1, **remedy), kind).empty


@pytest.mark.parametrize("call", [cg.order_criteria, lambda data: cg.group_test(data, "a", "b", 2)])
def test_an_error_offers_no_option_that_the_function_lacks(call):
    with pytest.raises(cg.InputError) as caught:
        call(chain().eval("d = a + b"))
    assert (caught.value.kind, caught.value.remedy) == ("redundancy", None)
    assert "pairwise" not in str(caught.value)


def test_no_own_order_is_offered_where_none_would_do():
    noise = np.random.default_rng(0).normal(size=6001)
    data = states(6000).assign(x=np.diff(noise))[["sky", "x"]]  # its memory never dies
    assert warnings_of(cg.fit_mixed(data, 1), "autocorrelation").remedy.tolist() == [None]
