"""Causality by frequency, against closed forms, statsmodels and mne-connectivity."""

import json

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import io, signal

import cvxgranger as cg
from cvxgranger.analyses.time_frequency import first_time
from cvxgranger.inference.var.frequency.bins import Bins
from cvxgranger.inference.var.frequency.geweke import causality
from cvxgranger.inference.var.frequency.significance import Restrictions
from cvxgranger.inference.var.frequency.system import Region
from cvxgranger.inference.var.regressions import Lags
from cvxgranger.report.frequencies import draw_bands, draw_spectra, draw_time_frequency
from tests.facts import refused, said_by, warned, warnings_in
from validation import mne_reference
from validation.generators import drive
from validation.rates import spectra as rates

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
HALVES = {"a": ["x0", "x1"], "b": ["x2", "x3"]}
X = rates.simulated(rates.chain(), 800, np.random.default_rng(0))


def quick(fit, frequencies=9, **options):
    return cg.spectral_causality(fit, frequencies, **{"placebo": "none", "order": 4} | options)


def edge(table, source, target):
    return table[(table["source"] == source) & (table["target"] == target)]


@pytest.fixture(scope="module")
def fit():
    return cg.fit_var(rates.at_rate(X), 2)


@pytest.mark.parametrize("series", [2, 4])
@pytest.mark.parametrize("options", [{}, {"own_order": 6, "trend": "linear", "season": 4}])
def test_values_are_those_of_the_model_without_zeros(series, options):
    values = X[:, :series] @ (np.eye(series) + 0.3)
    whole = cg.fit_var(values, 4, zeros="none", **options).spectra(9)
    table = quick(cg.fit_var(values, 4, **options))
    columns = ["source", "target", "frequency", "granger", "total"]
    pd.testing.assert_frame_equal(table[columns], whole[columns], atol=1e-10)
    assert (table["lower"] <= table["granger"]).all()
    assert (table["granger"] <= table["upper"]).all()


@pytest.mark.parametrize("idle", [0, 1])
def test_regions_of_independent_channels_add_their_closed_forms(idle, rng):
    """Each region is seen through a mixture, and a third, idle one calls for the Kalman filter."""
    n, memories, gains = 4 + idle, np.array([0.8, -0.5]), np.array([0.5, 0.9])
    A, mixing = np.diag([*memories, 0.3, 0.1, 0.2][:n]), np.eye(n)
    A[[2, 3], [0, 1]] = gains
    mixing[:2, :2], mixing[2:4, 2:4] = rng.normal(size=(2, 2, 2))
    polynomial = np.array([[np.eye(n), -mixing @ A @ np.linalg.inv(mixing)]])
    regions, nodes = [slice(0, 2), slice(2, 4), slice(4, 5)][: 2 + idle], np.linspace(0, 0.5, 7)
    found = causality(polynomial, (mixing @ mixing.T)[None], regions, Bins(nodes))[0]
    power = 1 / np.abs(1 - memories * np.exp(-2j * np.pi * nodes)[:, None]) ** 2
    np.testing.assert_allclose(found[1, 0], np.log1p(gains**2 * power).sum(axis=1))
    np.testing.assert_allclose(found[0, 1], 0, atol=1e-12)


@pytest.mark.parametrize("rank", [2, 1])
def test_regions_agree_with_mne_connectivity(rank):
    """It fits by Yule and Walker from multitaper spectra, so the two differ by sampling error."""
    stored = json.loads(mne_reference.FILE.read_text())
    forward, back = (np.array(stored[f"{each}, rank {rank}"]) for each in ("gc", "gc_tr"))
    net, turned = forward - forward[::-1], back - back[::-1]
    fit = cg.fit_var(mne_reference.epochs(), mne_reference.ORDER)
    options = {"regions": HALVES, "rank": rank, "rate": mne_reference.RATE, "order": fit.order}
    for measure, theirs in {"granger": forward, "net": net, "reversed": net - turned}.items():
        table = quick(fit, stored["frequencies"], measure=measure, **options)
        np.testing.assert_allclose(table[measure], theirs.ravel(), rtol=0.05, atol=0.015)


def test_the_test_at_a_frequency_is_statsmodels_f_test(rng):
    lags = np.array([X[4 - k : len(X) - k, 0] for k in (1, 2, 3, 4, 0)])
    target, nodes = rng.standard_normal(lags.shape[1]), np.array([0, 0.1, 0.37, 0.5])
    source = Region.of(lags[:, None], lags[:, None])
    coefs = source.in_rows[:4] @ target
    white = coefs[None, :, None] / np.sqrt(target @ target - coefs @ coefs)
    restrictions = Restrictions.of(source, Lags(4, 4, 0), Bins(nodes))
    found = restrictions.p_values(white, np.eye(4)[None], len(target) - 4)[0]
    regression = sm.OLS(target, lags[:4].T).fit()
    for angles, p_value in zip(2 * np.pi * np.outer(nodes, [1, 2, 3, 4]), found, strict=True):
        waves = [wave for wave in (np.cos(angles), np.sin(angles)) if np.abs(wave).max() > 1e-9]
        assert p_value == pytest.approx(regression.f_test(np.array(waves)).pvalue)


def test_the_total_has_the_test_in_time(fit):
    table = cg.spectral_causality(fit, bands="total", placebo="none")
    robust = cg.fit_var(X, 2, test="robust").edges["p_value"]
    np.testing.assert_allclose(table["p_value"], robust, atol=0.005)
    table = quick(fit, bands="total", regions=HALVES)
    back = cg.group_test(X, HALVES["b"], HALVES["a"], 4, test="robust")
    assert edge(table, "b", "a")["p_value"].item() == pytest.approx(back.p_value, abs=0.05)


def test_a_band_is_the_mean_of_its_frequencies(fit):
    table = quick(fit, bands={"all": (0, 100), "alpha": (8, 13)}).set_index("band")
    np.testing.assert_allclose(table["granger"]["all"], table["total"]["all"], atol=1e-6)
    fine = quick(fit, np.linspace(8.05, 12.95, 50)).groupby(["source", "target"])["granger"]
    np.testing.assert_allclose(table["granger"]["alpha"], fine.mean(), rtol=0.01)
    assert list(quick(fit, bands=True, rate=40)["high"].unique()) == [4, 8, 13, 20]


def test_an_edge_is_selected_only_where_it_acts(rng):
    coefs = np.zeros((3, 2, 2))
    coefs[:, 1, 0] = 0.3 * np.array([1, -2 * np.cos(2 * np.pi * 0.2), 1])  # nothing at 40 Hz
    fit = cg.fit_var(rates.at_rate(rates.simulated(coefs, 2000, rng)))
    table = cg.spectral_causality(fit, [10, 40, 90])
    assert table["selected"].tolist() == [True, False, True, False, False, False]
    with warned("order", match="order 1"):
        quick(fit, order=1)


def test_shared_volatility_makes_no_edges(rng):
    loudness = np.exp(np.repeat(rng.standard_normal(50), 40))[:, None]
    fit = cg.fit_var(rng.standard_normal((2000, 8)) * loudness, 2)
    assert (fit.edges["p_value"] < 0.05).mean() > 0.3
    assert (quick(fit)["p_value"] < 0.05).mean() < 0.1


def test_a_filter_makes_edges_that_the_placebo_takes_back(rng):
    sections = signal.butter(4, [0.08, 0.12], "band", output="sos")
    fit = cg.fit_var(
        signal.sosfiltfilt(sections, rng.standard_normal((2500, 5)), axis=0)[500:-500], 6
    )
    assert (quick(fit, order=6)["p_value"] < 0.05).mean() > 0.25
    assert (quick(fit, order=6, placebo="calibrate")["p_value"] < 0.05).mean() < 0.12


def test_a_fit_keeps_its_remedy_for_mixing(rng):
    values = rates.simulated(rates.chain() * np.eye(4), 2000, rng) @ (np.eye(4) + 0.5)
    with warned("mixing", remedy={"test": "reversed"}):
        assert quick(cg.fit_var(values, 4))["selected"].any()
    assert not quick(cg.fit_var(values, 4, test="reversed"))["selected"].any()


def test_pairs_alone_are_the_models_of_two_series(fit):
    table = edge(quick(fit, pairwise=True), "x0", "x2")
    alone = edge(quick(cg.fit_var(X[:, [0, 2]], 2)), "x0", "x1")
    columns = ["granger", "lower", "upper", "total", "p_value"]
    np.testing.assert_allclose(table[columns], alone[columns], rtol=1e-7)


def test_units_do_not_matter():
    options = {"regions": HALVES, "rank": 1, "measure": "reversed"}
    tables = (quick(cg.fit_var(X * unit, 2), **options) for unit in (1, [1e-6, 1, -3, 1e8]))
    pd.testing.assert_frame_equal(*tables, rtol=1e-6)


def test_singular_channels_are_reduced(fit):
    summed = cg.fit_var(np.column_stack([X, X[:, 0] - X[:, 1]]), 2, pairwise=True)
    table = quick(summed, regions=HALVES | {"a": ["x0", "x1", "x4"]})
    np.testing.assert_allclose(table["granger"], quick(fit, regions=HALVES)["granger"], rtol=1e-6)
    referenced = cg.fit_var(X - X.mean(axis=1, keepdims=True), 2, pairwise=True)
    with warned("rank", match=r"\b1\b"):
        quick(referenced, regions=HALVES)
    with refused("redundancy", remedy={"pairwise": True}):
        quick(referenced, pairwise=False)


def test_a_sparse_fit_gives_the_same_table(fit):
    pd.testing.assert_frame_equal(quick(cg.fit_sparse_var(rates.at_rate(X), 3)), quick(fit))


@pytest.mark.parametrize(
    ("options", "facts"),
    [
        ({"regions": {"a": ["x0"], "b": ["x0", "x1"]}}, ("option", ["x0"])),
        ({"regions": {"a": ["x0"], "b": ["y"]}}, ("unknown name", ["y"])),
        ({"rank": 2}, ("option", [], "rank.*regions")),
        ({"bands": {"high": (90, 120)}}, ("option", [], "'high'.*100")),
        ({"bands": "mu"}, ("option", [], "'gamma'")),
        ({"order": 170}, ("few rows", [], "order 170")),
    ],
)
def test_what_cannot_be_done_is_refused(fit, options, facts):
    with refused(*facts):
        quick(fit, **options)


@pytest.fixture(scope="module")
def epochs():
    """x0 drives x1 from the event on. All three respond to it, one after another."""
    noise = np.random.default_rng(0).standard_normal((100, 30, 3))
    values = drive(0.4 * np.eye(3)[None], noise).swapaxes(0, 1)
    values[:, 50:, 1] += 0.6 * values[:, 49:-1, 0]
    values += 8 * np.exp(-(((np.arange(100)[:, None] - [70, 72, 74]) / 2) ** 2))
    info = mne.create_info(["x0", "x1", "x2"], 100.0, "eeg")
    return mne.EpochsArray(values.swapaxes(1, 2), info, tmin=-0.5, verbose="error")


def test_a_map_finds_the_edge_after_the_event_and_not_the_response(epochs):
    options = {"frequencies": 3, "placebo": "none", "correction": "holm"}
    table = cg.time_frequency(epochs, 50, 50, **options)
    assert table["time"].unique() == pytest.approx([-0.255, 0.245])
    found = table[table["selected"]]
    assert set(zip(found["start"], found["source"], found["target"], strict=True)) == {
        (50, "x0", "x1")
    }
    assert not table.attrs["warnings"]
    kept = cg.time_frequency(epochs, 50, 50, effects="none", **options)
    assert edge(kept, "x1", "x2")["selected"].any()


def test_a_response_of_varying_size_and_an_unknown_event_are_doubted(rng):
    response = 6 * np.exp(-(((np.arange(60)[:, None] - [30, 33]) / 4) ** 2))
    trials = rng.standard_normal((30, 60, 2)) + rng.normal(1, 0.4, (30, 1, 1)) * response
    with warned("time", match="tmin"), warned("evoked response", ["x0", "x1"], remedy=None):
        cg.time_frequency(trials, 60, frequencies=2, rate=100, placebo="none")


def test_a_map_does_not_ask_for_the_robust_test_that_it_makes(rng):
    heavy = rng.standard_t(2, (2000, 2))
    assert warnings_in(cg.fit_var(heavy, 1), "outliers", remedy={"test": "robust"})
    table = cg.time_frequency(heavy, 2000, frequencies=2, order=1, placebo="none")
    assert not said_by(table, "outliers")


def test_files_of_epochs_give_their_first_time(epochs, tmp_path):
    epochs.save(tmp_path / "x-epo.fif", verbose="error")
    values = epochs.get_data()[:3]
    events = np.array([("go", 51.0 + 100 * k) for k in range(3)], [("type", "O"), ("latency", "O")])
    sizes = {"nbchan": 3, "pnts": 100, "trials": 3, "srate": 100.0, "xmin": -0.5}
    io.savemat(tmp_path / "x.set", {"data": values.transpose(1, 2, 0), "event": events} | sizes)
    cells = np.empty((2, 3), dtype=object)
    cells[0], cells[1] = list(values), [epochs.times] * 3
    fieldtrip = {"trial": cells[0], "time": cells[1], "trialinfo": np.ones((3, 1))}
    io.savemat(tmp_path / "x.mat", {"data": fieldtrip})
    for name in ("x-epo.fif", "x.set", "x.mat"):
        assert first_time(tmp_path / name) == pytest.approx(-0.5)


def test_pictures_need_only_some_rows(fit, epochs):
    plt.switch_backend("agg")
    maps = cg.time_frequency(epochs, 50, 50, bands=True, measure="net", placebo="none")
    tables = {
        draw_spectra: quick(fit),
        draw_bands: quick(fit, bands=True),
        draw_time_frequency: maps,
    }
    for draw, table in tables.items():
        figure = draw(table[table["selected"] & (table["source"] == "x0")])
        assert figure.axes[0].get_title() == "x0 → x1"
        plt.close(figure)
