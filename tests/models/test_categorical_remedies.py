"""The hazards of categorical series: each is named, its remedy works, and find_network finds it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cvxgranger as cg
from tests.cli.test_cli import run
from tests.facts import kinds_of_doubt, refused, repeated, warnings_in
from validation.rates.labels import record

# A hazard, its rows and trials, and the kind of its diagnosis.
HAZARDS = [
    ("people who differ", 8, 300, "unit means"),
    ("second order", 1000, 1, "autocorrelation"),
    ("miscoded states", 2000, 1, "autocorrelation"),
    ("rare changes", 2000, 1, "rare changes"),
    ("a weekly season", 1000, 1, "season"),
    ("a shared drift", 1000, 1, "shift"),
]
each_hazard = pytest.mark.parametrize(("hazard", "rows", "trials", "kind"), HAZARDS)


@each_hazard
def test_a_hazard_is_named_until_it_is_remedied(hazard, rows, trials, kind, rng):
    data, told = record(rng, hazard, 3, rows, trials)
    assert kind in kinds_of_doubt(cg.fit_mtd(data))
    assert kind not in kinds_of_doubt(cg.fit_mltd(data, **told, rng=0))


@each_hazard
def test_find_network_leaves_few_false_edges(hazard, rows, trials, kind, rng):
    data, _ = record(rng, hazard, 5, rows, trials)
    found = cg.find_network(data)
    assert found.diagnoses.query("kind == @kind").handled.all()
    # Of 19 null pairs at 5%, five or more pass once in 500 times.
    assert (found.edges.p_value[1:] < 0.05).sum() < 5
    assert found.edges.selected.equals(found.edges.q_value < 0.05)


def test_waves_show_once_the_people_are_allowed_for(rng):
    data, _ = record(rng, "people and waves", 3, 8, 300)
    assert kinds_of_doubt(cg.fit_mtd(data, effects="trial")) == {"waves"}
    assert not kinds_of_doubt(cg.fit_mtd(data, effects="both"))


def test_people_who_differ_make_false_edges_and_effects_remove_them(rng):
    data, told = record(rng, "people who differ", 4, 8, 1200)
    assert (cg.fit_mtd(data).edges.p_value < 0.05).all()
    within = cg.fit_mtd(data, **told).edges
    assert (within.p_value[1:] < 0.05).sum() < 4


def test_the_printed_call_repeats_the_fit_which_survives_saving(rng, tmp_path):
    data, _ = record(rng, "people and waves", 3, 8, 200)
    found = cg.find_network(data, alpha=0.1)
    pd.testing.assert_frame_equal(found.edges, repeated(found, data).edges)
    found.save(tmp_path / "fit.json")
    loaded = cg.load(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(loaded.edges, found.edges)
    assert (loaded.placebo, loaded.settings["effects"]) == (found.placebo, "both")


def test_the_clustered_test_is_hotellings_on_each_trials_score(rng):
    people, rows = 60, 6
    x = rng.integers(2, size=(people, rows, 2))
    fit = cg.fit_mtd(x, lam=10.0, test="clustered")
    source, own, now = x[:, :-1, 0].ravel(), x[:, :-1, 1].ravel(), x[:, 1:, 1].ravel()

    def given_own(values):
        return values - pd.Series(values).groupby(own).transform("mean").to_numpy()

    scores = (given_own(source) * given_own(now)).reshape(people, -1).sum(axis=1)
    assert fit.edges.p_value[0] == pytest.approx(stats.ttest_1samp(scores, 0).pvalue, rel=1e-4)


def test_a_covariate_explains_what_two_series_share(rng):
    holiday = np.repeat(rng.random(100) < 0.5, 10)
    table = pd.DataFrame(rng.random((1000, 2)) < 0.2 + 0.6 * holiday[:, None], columns=["a", "b"])
    assert cg.fit_mtd(table).edges.p_value.max() < 1e-6
    by_name = cg.fit_mtd(table.assign(day=np.where(holiday, "off", "work")), exog=["day"])
    assert by_name.names == ("a", "b")
    assert by_name.edges.p_value.min() > 0.001
    by_value = cg.fit_mtd(table, exog=holiday * 1.0)
    np.testing.assert_allclose(by_value.edges.p_value, by_name.edges.p_value, rtol=1e-5)


def test_a_longer_own_past_reaches_the_predictions(rng):
    data, told = record(rng, "second order", 2, 1000)
    new = record(rng, "second order", 2, 1000)[0]
    assert np.mean(cg.fit_mtd(data, **told).score(new)) > np.mean(cg.fit_mtd(data).score(new)) + 0.2


def test_the_flags_are_the_arguments(rng, tmp_path):
    data, _ = record(rng, "people who differ", 3, 10, 100)
    data.table.assign(who=np.repeat(range(100), 10)).to_csv(tmp_path / "panel.csv", index=False)
    flags = "--trial who --model mtd --effects trial --own-order 2 --placebo check --format csv"
    result = run("fit", tmp_path / "panel.csv", *flags.split(), "--jobs", 1)
    fit = cg.fit_mtd(data, effects="trial", own_order=2, placebo="check", rng=0)
    assert result.stdout == fit.edges.to_csv(index=False)


@pytest.mark.parametrize(
    ("options", "facts"),
    [
        ({"effects": "trial", "test": "none"}, ("option", [], "test='none'", {"test": "score"})),
        ({"own_order": 9}, ("few rows", [], "own_order", {"own_order": 4})),
        ({"exog": ["x0", "x1"]}, ("exog",)),
        ({"placebo": "yes"}, ("option", [], "placebo")),
    ],
)
def test_a_remedy_that_cannot_work_is_refused(options, facts, rng):
    with refused(*facts):
        cg.fit_mtd(rng.integers(2, size=(20, 5, 2)), **options)


def test_a_wave_moves_those_less_who_are_near_a_floor(rng):
    logits = 1.5 * rng.normal(size=(2000, 1, 1)) + np.linspace(-1.5, 1.5, 8)[:, None]
    unrelated = (rng.logistic(size=(2000, 8, 3)) < logits).astype(int)
    assert cg.fit_mtd(unrelated, lam=0.01, effects="both").edges.p_value.min() > 0.001


@pytest.mark.parametrize("model", [cg.fit_mtd, cg.fit_mixed, cg.fit_var])
def test_two_waves_cannot_tell_people_from_causes(model, rng):
    fit = model((rng.normal(size=(200, 2, 2)) < rng.normal(size=(200, 1, 1))).astype(int), 1)
    assert warnings_in(fit, "unit means", [], "2 rows", remedy=None)


def test_a_selected_edge_without_weight_is_explained(rng):
    source = rng.integers(2, size=2000)
    table = pd.DataFrame({"a": source, "b": rng.random(2000) < 0.4 + 0.2 * np.roll(source, 1)})
    fit = cg.fit_mtd(table, lam=5.0, zeros="test")
    assert (fit.edges.selected[0], fit.edges.strength[0]) == (True, 0)
    assert fit.diagnoses.query("kind == 'model' and not handled").series.tolist() == [("a", "b")]
