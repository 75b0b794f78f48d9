import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import cvxgranger as cg
from cvxgranger.inference.var.across_subjects import above_zero, equal_means
from cvxgranger.inference.var.strengths import Measure, Strength
from cvxgranger.models.edges import pair_table
from cvxgranger.report.contrasts import draw_contrast, draw_group
from tests.facts import notes_in, refused

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def unscreened(monkeypatch):
    """The checks of assumptions take most of the time, and find nothing to take out of these data."""
    monkeypatch.setattr("cvxgranger.hazards.MeasurementScreen.judge", lambda *_: None)


def driven(rng, shape, weight):
    """White series, but x0 drives x1. That edge's strength is log(1 + weight^2) at every frequency."""
    x = rng.normal(size=shape)
    x[..., 1:, 1] += weight * x[..., :-1, 0]
    return x


def error_of(weight, rows):
    """The standard error of that strength: the log of 1 - R^2 has the variance 4 R^2 / rows."""
    return 2 * np.sqrt(weight**2 / (1 + weight**2) / rows)


@pytest.mark.usefixtures("unscreened")
@pytest.mark.parametrize("band", [None, (0.1, 0.2)])
def test_each_condition_has_the_strength_of_the_closed_form(rng, band):
    first, second = driven(rng, (10, 400, 2), 0.8), driven(rng, (30, 400, 2), 0.4)
    table = cg.compare(first, second, 1, band=band, permutations=99)
    edge = table.iloc[0]
    assert edge["first"] == pytest.approx(np.log(1.64), abs=3 * error_of(0.8, 4000))
    assert edge["second"] == pytest.approx(np.log(1.16), abs=3 * error_of(0.4, 12000))
    assert edge["difference"] == edge["first"] - edge["second"]
    assert table.query("selected")[["source", "target"]].to_numpy().tolist() == [["x0", "x1"]]
    np.testing.assert_allclose(table.q_value, stats.false_discovery_control(table.p_value))


def test_a_band_is_the_mean_of_gewekes_closed_form():
    """y = x(t - 1) + x(t - 2) / 2 + noise has the causality log(1 + |1 + z / 2|^2)."""
    L = np.eye(6)  # x and y at lag 1, at lag 2, and now
    L[5, [0, 2]] = 1.0, 0.5
    frequencies = 0.1 + 0.1 * (np.arange(2000) + 0.5) / 2000
    expected = np.log(2.25 + np.cos(2 * np.pi * frequencies)).mean()
    found = Measure(2, 2, (0.1, 0.2)).of(L[None])[0]
    np.testing.assert_allclose(found, [[0, 0], [expected, 0]], atol=1e-6)


@pytest.mark.usefixtures("unscreened")
@pytest.mark.parametrize("shapes", [((3, 100), (30, 100)), ((300,), (3000,))], ids=str)
def test_unequal_amounts_make_no_difference(rng, shapes):
    """Uncorrected, the mean difference would be 1 / 280 - 1 / 2980, or 0.0032."""
    sides = [driven(rng, (*shape, 24), 0.5) for shape in shapes]
    table = cg.compare(*sides, 1, permutations=199)
    assert 0.03 <= np.mean(table.p_value < 0.05) <= 0.075
    assert abs(table.difference.mean()) < 0.001


@pytest.mark.usefixtures("unscreened")
def test_groups_of_short_and_long_filtered_records_do_not_differ(rng):
    """A jackknife alone overshoots on the short records, and a third of the pairs then differ."""
    passband = signal.butter(2, (0.004, 0.16), "band", fs=1, output="sos")

    def group(rows):
        x = signal.sosfiltfilt(passband, rng.normal(size=(8, rows + 200, 8)), axis=1)
        return dict(enumerate(x[:, 100:-100]))

    table = cg.compare(group(200), group(600), 5)
    assert np.sum(table.p_value < 0.05) <= stats.binom.isf(0.001, 56, 0.05)
    assert abs(table.difference.mean()) < 3 * table.difference.sem()


@pytest.mark.usefixtures("unscreened")
def test_series_are_matched_by_name_in_any_form_of_trials(rng):
    first, second = driven(rng, (2, 6, 60, 3), 0.5)
    frames = [pd.DataFrame(trial, columns=["x0", "x1", "x2"]).iloc[:, ::-1] for trial in second]
    pd.testing.assert_frame_equal(cg.compare(list(first), frames, 1), cg.compare(first, second, 1))


@pytest.mark.parametrize(("paired", "witness"), [(False, stats.ttest_ind), (True, stats.ttest_rel)])
def test_far_from_zero_the_tests_of_groups_are_scipys(rng, paired, witness):
    a = 1000 + rng.normal(size=(9, 2, 2))
    b = a + 1 + 2 * rng.normal(size=a.shape)
    expected = witness(a, b, **({} if paired else {"equal_var": False})).pvalue
    found = equal_means(Strength(a, 0 * a), Strength(b + 5, 0 * b + 5), paired)
    np.testing.assert_allclose(found, expected, rtol=0.01)  # a cube root bends by 0.1% here


def test_the_test_of_a_group_is_scipys(rng):
    scores = 0.5 + rng.normal(size=(9, 2, 2))
    expected = stats.ttest_1samp(scores, 0, alternative="greater").pvalue
    np.testing.assert_allclose(above_zero(scores), expected)


@pytest.mark.usefixtures("unscreened")
def test_pairing_by_name_finds_what_the_subjects_spread_hides(rng):
    weights = dict(zip("abcdefgh", np.linspace(0.3, 1.5, 8), strict=True))
    first = {name: driven(rng, (2000, 2), w + 0.15) for name, w in weights.items()}
    second = {name: driven(rng, (2000, 2), weights[name]) for name in reversed(weights)}
    paired, apart = (cg.compare(first, second, 1, paired=p).iloc[0] for p in (True, False))
    expected = np.mean([np.log1p((w + 0.15) ** 2) - np.log1p(w**2) for w in weights.values()])
    assert paired["difference"] == pytest.approx(expected, abs=3 * error_of(1, 4 * 2000))
    assert paired["p_value"] < 0.001
    assert apart["p_value"] > 0.2


@pytest.mark.usefixtures("unscreened")
def test_a_group_has_the_edge_of_all_and_not_that_of_one(rng):
    subjects = driven(rng, (8, 500, 3), 0.5)
    subjects[0, 1:, 2] += 5 * subjects[0, :-1, 0]
    table = cg.group_network(subjects, 1).set_index(["source", "target"])
    assert table.query("selected").index.tolist() == [("x0", "x1")]
    assert table.share["x0", "x1"] == 1
    assert table.strength["x0", "x1"] == pytest.approx(np.log(1.25), abs=3 * error_of(0.5, 4000))


@pytest.mark.usefixtures("unscreened")
def test_effects_leave_no_bias_in_a_groups_strengths(rng):
    """The mean of two trials takes half the rows. Counted twice, that would give -0.007."""
    subjects = list(rng.normal(size=(3, 2, 100, 12)))
    assert abs(cg.group_network(subjects, 1, effects="position").strength.mean()) < 0.003


def test_an_evoked_response_is_taken_out_and_a_note_says_so(rng):
    time = np.arange(60)[:, None] - [25, 27]
    first, second = rng.normal(size=(2, 12, 60, 2))
    first += 6 * np.exp(-((time / 3) ** 2))
    table = cg.compare(first, second, 2)
    assert notes_in(table, "evoked response", match="effects='position'")
    pd.testing.assert_frame_equal(table, cg.compare(first, second, 2, effects="position"))


X = np.random.default_rng(0).normal(size=(200, 2))


@pytest.mark.usefixtures("unscreened")
@pytest.mark.parametrize(
    ("first", "second", "options", "facts"),
    [
        (X, pd.DataFrame(X, columns=["x0", "y"]), {}, ("unknown name", ["x1", "y"])),
        (X, {"a": X, "b": X}, {}, ("option", [], "mapping")),
        ({"a": X, "b": X}, {"a": X, "c": X}, {"paired": True}, ("option", [], "paired.*'b', 'c'")),
        (X, X, {"paired": True}, ("few trials", [], "1 subject")),
        (X, X[:12], {}, ("few rows", [], "second")),
        (X, X * [1, 0], {}, ("degeneracy", ["x1"], "second")),
        (X, X, {"band": (8, 13)}, ("option", [], r"band.*0\.5")),
        (X, X, {"permutations": 10}, ("option", [], "permutations")),
        (X[:, :1], X[:, :1], {}, ("few series",)),
    ],
)
def test_bad_input_is_refused(first, second, options, facts):
    with refused(*facts):
        cg.compare(first, second, 1, **options)


def test_of_64_series_the_pictures_show_the_few_edges_that_matter(rng):
    size = np.zeros((64, 64))
    size[5, 60], size[7, 2] = 0.3, -0.1
    p_value = np.where(size, 1e-9, rng.uniform(size=size.shape))
    columns = {"first": size, "second": 0 * size, "difference": size, "p_value": p_value}
    columns |= {"strength": abs(size), "share": abs(size), "selected": size != 0}
    table = pair_table([f"x{k}" for k in range(64)], columns)
    plt.switch_backend("agg")

    more, less, listed = draw_contrast(table).axes
    assert (len(more.patches), len(less.patches)) == (1, 1)
    assert [text.get_text() for text in listed.get_yticklabels()[:2]] == ["x60 → x5", "x2 → x7"]
    assert listed.lines[1].get_xdata()[:2].tolist() == [0.3, -0.1]
    network, listed = draw_group(table).axes
    assert len(network.patches) == 2
    assert [bar.get_width() for bar in listed.patches[:3]] == [0.3, 0.1, 0]
    plt.close("all")
