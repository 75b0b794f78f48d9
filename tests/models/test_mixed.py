"""Measurements and labels in one table."""

import pickle
import shlex
from pathlib import Path
from unittest.mock import ANY

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from click.testing import CliRunner

import cvxgranger as cg
from cvxgranger.cli.commands import main
from cvxgranger.inference.mixed.score import Logit, Regression
from tests.facts import notes_in, refused, repeated, warnings_in
from tests.planted import chain, selected, states
from validation.rates.mixed import EDGES, Study, measure, table


def draw(hazard="none", rows=500):
    return table(np.random.default_rng(0), rows, hazard)


@pytest.fixture(scope="module")
def data():
    return draw(rows=800)


@pytest.fixture(scope="module")
def fit(data):
    return cg.fit_mixed(data)


def test_finds_an_edge_of_each_kind(fit):
    assert selected(fit) == EDGES
    assert fit.order == 1
    assert not warnings_in(fit)
    assert list(fit.categories) == ["a", "b", "c"]
    assert notes_in(fit, "labels", ["a", "b", "c"])[0].message in repr(fit)
    assert not fit.edges.isna().any().any()
    assert cg.crosscheck(fit).ok


def test_coefficients_and_predictions_are_those_of_statsmodels(data, fit):
    ours, next_step = fit.coefficients().groupby("target"), fit.predict().groupby("target")
    columns = pd.get_dummies(data, prefix_sep="=", dtype=float).assign(intercept=1.0)
    for target, model, tolerance in (("z", sm.OLS, 1e-9), ("b", sm.MNLogit, 5e-3)):
        terms = ours.get_group(target).term.unique()
        theirs = model(data[target].to_numpy()[1:], columns[terms].to_numpy()[:-1]).fit(disp=0)
        estimates = ours.get_group(target).estimate.to_numpy()
        assert estimates == pytest.approx(theirs.params.T.ravel(), abs=tolerance)
        predicted = next_step.get_group(target)[["probability", "value"]].sum(axis=1).to_numpy()
        wanted = theirs.predict(columns[terms].to_numpy()[-1:]).ravel()
        assert predicted == pytest.approx(wanted, abs=tolerance)
    assert ours.get_group("b").category.unique().tolist() == ["low", "mid"]


def test_units_and_the_names_of_labels_change_no_test(data, fit):
    changed = data.assign(x=1e9 * data.x + 1e12, a=data.a.map({"low": 0, "mid": 7, "high": 9}))
    again = cg.fit_mixed(changed).edges
    assert np.allclose(again.statistic, fit.edges.statistic, rtol=1e-3, atol=1e-3)


def test_it_is_saved_pickled_drawn_and_reported(data, tmp_path):
    typed = data.assign(a=data.a == "low", b=pd.cut(data.y + data.z.to_numpy()[::-1], 3))
    fit = cg.fit_mixed(typed, 2, season=4, difference=["z"], placebo="none")
    fit.save(tmp_path / "fit.json")
    for copy in (cg.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit))):
        assert (repr(copy), dict(copy.settings)) == (repr(fit), dict(fit.settings))
        pd.testing.assert_frame_equal(copy.coefficients(), fit.coefficients())
        pd.testing.assert_frame_equal(copy.predict(), fit.predict())
    page = cg.write_report(fit, tmp_path / "report").read_text()
    assert "helps to predict" in page
    assert "could not be drawn" not in page
    with refused("model", match="to_cvxpy"):
        cg.customize(fit, lambda _: [])


def test_a_saved_fit_keeps_opening():
    fit = cg.load(Path(__file__).with_name("saved_mixed.json"))
    assert fit.predict(exog={"z": 0.0}).probability.sum() == pytest.approx(1)


def test_a_prediction_undoes_logs_and_differences(data):
    plain = cg.fit_mixed(data[1:], 1, exog=["y"])
    grown = data.assign(x=np.exp(data.x.cumsum() / 100))
    fit = cg.fit_mixed(grown, 1, exog=["y"], log=["x"], difference=["x"])
    step = plain.predict(exog={"y": 1.0}).value[0]
    assert fit.predict(exog={"y": 1.0}).value[0] == pytest.approx(grown.x[799] * np.exp(step / 100))
    assert fit.predict(grown, exog={"y": 1.0}).equals(fit.predict(exog={"y": 1.0}))
    with refused("exog", ["y"]):
        fit.predict()
    with refused("forecast", match=r"\b2\b"):
        fit.predict(grown[:1], exog={"y": 1.0})


def test_a_prediction_continues_the_trend_the_season_and_the_last_trial(data):
    clock = np.arange(202)
    course = 0.5 * clock + 30 * (clock % 4 == 1)
    trials = [
        data[k : k + 201][["x", "a"]].assign(x=lambda t, k=k: t.x + course[:-1] + k)
        for k in (0, 400)
    ]
    fit = cg.fit_mixed(trials, 1, trend="linear", season=4, effects="trial")
    assert fit.predict().value[0] == pytest.approx(course[-1] + 400, abs=2)


def test_no_lag_crosses_a_gap_or_a_border(data):
    gappy = data[:400].copy()
    gappy.loc[200, "a"] = None
    fit, in_trials = cg.fit_mixed(gappy, 2), cg.fit_mixed([data[:200], data[201:400]], 2)
    assert fit.rows == 395
    assert np.allclose(fit.edges.p_value, in_trials.edges.p_value)
    assert fit.diagnoses.query("kind == 'missing values'").series.tolist() == [("a",)]


def test_one_kind_alone():
    assert selected(cg.fit_mixed(states())) == {("sky", "coat")}
    ours, var = cg.fit_mixed(chain(), 2), cg.fit_var(chain(), 2, test="robust")
    assert selected(ours) == selected(var)
    assert np.allclose(ours.edges.p_value, var.edges.p_value, atol=0.01)


def test_a_late_edge_raises_the_order(data, rng):
    fit = cg.fit_mixed(data.assign(z=rng.normal(size=800) + 0.5 * (data.c.shift(3) == "low")))
    assert fit.order == 3
    assert ("c", "z") in selected(fit)


def test_a_label_that_a_measurement_decides(data):
    fit = cg.fit_mixed(data[["x", "y"]].assign(up=data.x.shift(1) > 0), 1)
    assert ("x", "up") in selected(fit)
    assert ("y", "up") not in selected(fit)
    assert fit.certificate.status == "optimal"


def test_a_copy_is_named(data):
    fit = cg.fit_mixed(data[["x", "a", "b"]].assign(twin=data.a), 1)
    assert [each.series for each in warnings_in(fit, "redundancy")] == [("a", "twin")]


def test_counts_codes_and_stray_words_are_spoken_of(data, rng):
    numbers = data[["x"]].assign(count=rng.poisson(2, 800), code=rng.integers(3, size=800))
    fit = cg.fit_mixed(numbers, 1)
    assert list(fit.categories) == ["code"]
    assert notes_in(fit, "labels", ["count"])[0].message in repr(fit)
    assert notes_in(fit, "labels", ["code"], r"\b3\b")[0].message in repr(fit)
    assert not cg.fit_mixed(numbers, 1, labels=[]).categories

    def with_a_word(name):
        return numbers.assign(
            **{name: numbers[name].astype(object).mask(numbers.index == 5, "oops")}
        )

    assert warnings_in(cg.fit_mixed(with_a_word("count"), 1), "labels", ["count"], "'oops'")
    with refused("values", ["x"], "'oops'.*row 5"):
        cg.find_network(with_a_word("x"))


@pytest.mark.parametrize(
    ("change", "options", "facts"),
    [
        ({}, {"order": "aic"}, ("option", [], "'bic'")),
        ({}, {"order": 0}, ("option", [], r"order.*\b1\b")),
        ({}, {"order": 200}, ("few rows", [], "79", {"order": 79})),
        ({}, {"own_order": 700}, ("few rows", [], "own_order=700", {"own_order": 262})),
        ({}, {"labels": ["a"]}, ("values", ["b"], "labels")),
        ({}, {"labels": ["x", "a", "b", "c"]}, ("values", ["x"], "800")),
        ({}, {"labels": "d"}, ("unknown name", ["d"])),
        ({}, {"log": ["a"]}, ("option", ["a"], "log")),
        ({}, {"trend": "none"}, ("option", [], "'linear'")),
        ({"a": "low"}, {}, ("degeneracy", ["a"], "constant")),
        ({"x": 0.5}, {}, ("degeneracy", ["x"], "constant")),
        ({"x": np.arange(800)}, {}, ("degeneracy", ["x"])),
    ],
)
def test_bad_input_is_explained(data, change, options, facts):
    with refused(*facts):
        cg.fit_mixed(data.assign(**change), **{"order": 1} | options)


@pytest.mark.parametrize(
    ("hazard", "kind", "remedy"),
    [
        ("trend", "trend", {"trend": "linear"}),
        ("season", "season", {"season": 12}),
        ("unit roots", "unit root", {"integration": 1}),
        ("own past", "autocorrelation", {"own_order": ANY}),
        ("unit means", "unit means", {"effects": "trial"}),
    ],
)
def test_a_hazard_is_named_and_find_network_remedies_it(rng, hazard, kind, remedy):
    data = [table(rng, rows, hazard) for rows in ([80] * 8 if hazard == "unit means" else [600])]
    data = [trial[["x", "y", "b"]] for trial in data]
    assert warnings_in(cg.fit_mixed(data, 1), kind, remedy=remedy)
    found = cg.find_network(data)
    (call,) = notes_in(found, "call")
    assert {name: call.remedy[name] for name in remedy} == remedy
    assert not warnings_in(found, kind)


def test_a_season_of_the_labels_alone(data):
    seasonal = data[["x"]][:600].join(draw("season", 600)[["a", "c"]])
    (doubt,) = warnings_in(cg.fit_mixed(seasonal, 1), "season")
    assert set(doubt.series) <= {"a", "c"}
    assert notes_in(cg.find_network(seasonal), "call")[0].remedy["season"] == 12


def test_the_printed_call_and_command_repeat_the_fit(data, tmp_path):
    data = data[["x", "y", "b"]][:300]
    found = cg.find_network(data)
    again = repeated(found, data)
    assert again.edges.equals(found.edges)
    assert again.placebo == found.placebo < 0.1
    data.to_csv(path := tmp_path / "mixed.csv", index=False)
    first = CliRunner().invoke(main, ["fit", str(path)])
    command = shlex.split(first.output.rpartition("To repeat this: cvxgranger ")[2])
    second = CliRunner().invoke(main, [*command, "--labels", "b", "--placebo", "none"])
    assert first.exit_code == second.exit_code == 0
    assert "mixed" in command
    assert all("x -> b" in run.output for run in (first, second))


@pytest.mark.slow
def test_false_positives():
    rates = measure(Study("none", 300, {"order": 1}), 20)
    assert 0.03 <= rates["false"] <= 0.08
    assert rates["warned"] <= 0.1


def test_a_variance_that_follows_the_source_makes_no_edge(rng):
    constant, draws = np.full((300, 1), 300**-0.5), rng.normal(size=(1000, 2, 300, 1))
    p = [Regression(constant, x * noise).test(x - x.mean()).p_value for x, noise in draws]
    assert 0.03 <= np.mean(np.array(p) < 0.05) <= 0.08


def test_one_coincidence_of_rare_labels_is_not_decisive():
    target, source = np.arange(1000) < 5, np.isin(np.arange(1000), [0, 10, 20, 30, 40])
    outcomes = np.column_stack([target, ~target]).astype(float)
    null = Logit(
        np.full((1000, 1), 1000**-0.5), outcomes, np.tile(outcomes.mean(axis=0), (1000, 1))
    )
    assert null.test(source[:, None] - source.mean()).p_value > 0.02  # as in Fisher's exact test


def test_many_short_trials_need_no_column_each(rng):
    people, waves = 1500, 5
    level = rng.normal(size=(people, 1))
    x, noise = level + rng.normal(size=(2, people, waves))
    before = np.hstack([level + rng.normal(size=(people, 1)), x[:, :-1]])
    label = level + 0.4 * before + rng.normal(size=(people, waves)) > 0
    table = pd.DataFrame({"x": x.ravel(), "label": label.ravel(), "z": noise.ravel()})
    fit = cg.fit_mixed(cg.Recording(table, (waves,) * people), 1, effects="trial", alpha=0.001)
    assert fit.edges.query("selected")[["source", "target"]].to_numpy().tolist() == [["x", "label"]]
    assert len(fit.coefficients()) < 20


def test_three_waves_of_a_wandering_series_are_not_refused(rng):
    size = 5 * rng.normal(size=(150, 1)) + rng.normal(size=(150, 3)).cumsum(axis=1)
    table = pd.DataFrame({"size": size.ravel(), "grant": rng.random(450) < [0, 0.3, 0.2] * 150})
    assert cg.find_network(cg.Recording(table, (3,) * 150)).order == 1
