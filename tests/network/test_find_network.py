"""find_network and the diagnoses, on the records of validation/rates."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import cvxgranger as cg
from tests.facts import kinds_of_doubt, notes_in, repeated
from validation.rates.hazards import record

# The hazard, its size (series, rows, trials), the warning that names it, and the remedy.
CASES = [
    ("monthly season", (4, 400), "season", {"season": 12}),
    ("trends", (4, 400), "trend", {"trend": "linear"}),
    ("random walks", (4, 400), "unit root", {"integration": 1, "stability": "none"}),
    ("shared volatility", (4, 400), "changing variance", {"test": "robust"}),
    ("a crash", (4, 400), "outliers", {"outliers"}),
    ("a level shift", (4, 400), "shift", {"steps"}),
    ("unit means", (4, 10, 80), "unit means", {"effects": "trial"}),
    ("evoked response", (4, 60, 20), "evoked response", {"effects": "position"}),
    ("mains hum", (4, 1000), "hum", {"cycles"}),
    ("mains hum", (4, 100, 12), "hum", {"cycles", "by_trial"}),
    ("staggered seasons", (4, 60, 10), "season", {"season": 12, "by_trial": ("season",)}),
    ("unit trends", (4, 30, 30), "trend", {"by_trial": ("trend",)}),
    ("a changing season", (4, 400), "season", {"season": 12, "season_drift": 3}),
    ("mixed sources", (4, 2000), "mixing", {"test": "reversed"}),
]
DRAWS = 16


def draw(seed, hazard, *size):
    return record(np.random.default_rng(seed), (hazard,), *size)[0]


def applies(remedy, settings):
    if isinstance(remedy, set):
        return all(len(settings[name]) for name in remedy)
    return all(settings[name] == value for name, value in remedy.items())


@pytest.mark.parametrize(("hazard", "size", "kind", "remedy"), CASES, ids=[c[0] for c in CASES])
def test_a_hazard_is_named_and_remedied(hazard, size, kind, remedy):
    records = [draw(seed, hazard, *size) for seed in range(DRAWS)]
    plain = [cg.fit_var(each, stability="none") for each in records]
    found = [cg.find_network(each) for each in records]
    assert np.mean([kind in kinds_of_doubt(fit) for fit in plain]) >= 0.75
    assert np.mean([applies(remedy, fit.settings) for fit in found]) >= 0.75
    # 176 null pairs, which are dependent: 5% and three standard errors.
    assert np.mean([fit.edges.p_value[1:] < 0.05 for fit in found]) <= 0.11


@pytest.mark.slow
def test_clean_data_seldom_warn_and_keep_their_power():
    records = [draw(seed, "none", 4, 400) for seed in range(60)]
    plain, found = [cg.fit_var(each) for each in records], [cg.find_network(x) for x in records]
    assert np.mean([bool(kinds_of_doubt(fit)) for fit in plain]) <= 0.1
    assert 0.025 <= np.mean([fit.edges.p_value[1:] < 0.05 for fit in found]) <= 0.08
    power, classical = (sum(fit.edges.p_value[0] < 0.05 for fit in fits) for fits in (found, plain))
    assert power >= 0.9 * classical


def test_band_passed_signals_are_calibrated():
    records = [draw(seed, "8 to 12 Hz", 3, 1000) for seed in range(8)]
    found = [cg.find_network(each) for each in records]
    assert all("filtering" in set(fit.diagnoses.kind) for fit in found)
    assert all(fit.settings["zeros"] == "none" for fit in found)
    assert np.mean([fit.edges.p_value[1:] < 0.05 for fit in found]) <= 0.2


@pytest.mark.parametrize(
    ("hazard", "size"),
    [*(case[:2] for case in CASES), ("none", (20, 80)), ("1 to 40 Hz", (3, 800))],
)
def test_the_printed_call_repeats_the_fit(hazard, size):
    data = draw(0, hazard, *size)
    fit = cg.find_network(data, alpha=0.1, correction="holm", rng=3)
    again = repeated(fit, data)
    pd.testing.assert_frame_equal(again.edges, fit.edges)
    np.testing.assert_array_equal(again.coefs, fit.coefs)


def test_wide_data_get_the_sparse_model():
    assert notes_in(cg.find_network(draw(0, "none", 20, 80)), "call", match=r"cg\.fit_sparse_var\(")


def test_growing_series_are_forecast_in_logs_and_unbounded():
    rng = np.random.default_rng(0)
    levels = 100 * np.exp(np.cumsum(0.02 + 0.005 * rng.normal(size=(220, 2)), axis=0))
    forecast = cg.find_network(levels[:200]).forecast(20)["mean"].to_numpy()
    np.testing.assert_allclose(forecast[-2:], levels[-1], rtol=0.1)


def test_an_average_reference_gives_a_network_free_of_the_columns_order():
    table = draw(0, "none", 5, 600).table
    table = table.sub(table.mean(axis=1), axis=0)
    fits = cg.find_network(table), cg.find_network(table.iloc[:, ::-1])
    assert "redundancy" in kinds_of_doubt(fits[0])
    first, second = (fit.edges.set_index(["source", "target"]).sort_index() for fit in fits)
    np.testing.assert_allclose(first.strength, second.strength, rtol=1e-6, atol=1e-12)


def test_scalp_eeg_is_suspected_of_mixing(real):
    channels = ["F3", "Fz", "F4", "C3", "Cz", "C4", "P3", "Pz", "P4"]
    fit = cg.find_network(cg.read(real("motor_eeg/bci2000_64ch.edf"), columns=channels))
    assert fit.diagnoses.kind[0] == "mixing"
    assert 0 < fit.edges.selected.sum() <= len(fit.edges) / 2


def test_categories_get_the_mtd():
    weather = cg.load_example("seattle_weather")
    found = cg.find_network(weather)
    again = repeated(found, weather)
    assert found.model == cg.fit_mtd(weather, lam=1.0, test="none").model
    pd.testing.assert_frame_equal(found.edges, again.edges)


def unrelated(rng, rows, series=3):
    return signal.lfilter([1], [1, -0.5], rng.normal(size=(rows, series)), axis=0)


@pytest.mark.parametrize(("start", "stop", "size"), [(250, 500, 20), (250, 500, 6), (250, 270, 8)])
def test_a_plain_shift_is_dated_exactly(start, stop, size, rng):
    for _ in range(5):
        x = unrelated(rng, 500)
        x[start:stop] += size
        assert set(cg.find_network(x).settings["steps"]) == {start, stop} - {500}


def tone(rows, period, phase=0.0):
    return np.sin(2 * np.pi * (np.arange(rows)[:, None] / period + phase) + np.arange(3))


UNSTEADY = {
    "hum in epochs": lambda rng: [
        unrelated(rng, 500) + tone(500, 5, rng.random()) for _ in range(7)
    ],
    "staggered starts": lambda rng: [
        unrelated(rng, 48) + 3 * tone(48, 12, rng.random()) for _ in range(15)
    ],
    "a growing season": lambda rng: (
        unrelated(rng, 500) + np.linspace([0], [9], 500) * tone(500, 12)
    ),
    "a trend for each unit": lambda rng: [
        unrelated(rng, 30) + rng.normal(size=3) * 3 + rng.normal() * np.linspace([0], [9], 30)
        for _ in range(30)
    ],
}


@pytest.mark.parametrize("name", UNSTEADY)
def test_what_differs_between_trials_or_over_time_is_warned_of_and_remedied(name, rng):
    records = [UNSTEADY[name](rng) for _ in range(4)]
    assert all(kinds_of_doubt(cg.fit_var(each, 1)) - {"autocorrelation"} for each in records)
    found = [cg.find_network(each) for each in records]
    assert all(fit.settings["by_trial"] or fit.settings["season_drift"] for fit in found)
    assert min(fit.edges.p_value.min() for fit in found) > 1e-4


def test_hourly_data_get_their_week(rng):
    hours = pd.date_range("2020-01-06", periods=2016, freq="h")
    busy = (hours.day_of_week < 5) * (hours.hour.to_numpy()[None] >= [[7], [9], [12]])
    table = pd.DataFrame(unrelated(rng, len(hours)) + 3 * busy.T, hours, list("abc"))
    assert cg.find_network(table).settings["season"] == 168


@pytest.mark.parametrize(("rows", "lag", "size"), [(120, 4, 0.9), (25, 1, 1.5)])
def test_a_strong_edge_is_found_in_a_short_record(rows, lag, size, rng):
    for _ in range(4):
        x = unrelated(rng, rows + lag, 6)
        x[lag:, 1] += size * x[:-lag, 0]
        assert cg.find_network(x[lag:]).edges.selected[0]


@pytest.mark.parametrize(("freq", "season", "rows"), [("QS", 4, 6), ("MS", 12, 10), ("W", 52, 60)])
def test_dates_line_up_the_seasons_of_short_staggered_units(freq, season, rows, rng):
    units = []
    for start in rng.integers(200, size=900 // rows):
        dates = pd.date_range("1990", periods=start + rows, freq=freq)[start:]
        angles = 2 * np.pi * dates.day_of_year.to_numpy()[:, None] / 365 + np.arange(3)
        units.append(pd.DataFrame(unrelated(rng, rows) + 3 * np.sin(angles), dates))
    fit = cg.find_network(units)
    assert fit.settings["season"] == season
    assert not fit.settings["by_trial"]
    assert fit.edges.p_value.min() > 1e-3


def test_an_average_reference_counts_as_mixing(rng):
    sources = np.column_stack(
        [signal.lfilter([1], [1, -a], rng.normal(size=3000)) for a in np.linspace(0, 0.9, 5)]
    )
    fit = cg.find_network(sources - sources.mean(axis=1, keepdims=True))
    assert fit.settings["test"] == "reversed"
    assert "mixing" in kinds_of_doubt(fit)
    assert fit.edges.p_value.min() > 1e-3


@pytest.mark.parametrize(("spread", "warns"), [(0.0, False), (0.5, True)])
def test_a_response_that_differs_in_size_is_warned_of(spread, warns, rng):
    response = 6 * np.exp(-(((np.arange(60)[:, None] - 30 - 2 * np.arange(3)) / 4) ** 2))
    epochs = [unrelated(rng, 60) + rng.normal(1, spread) * response for _ in range(50)]
    assert ("evoked response" in kinds_of_doubt(cg.find_network(epochs))) == warns


def test_digits_as_text_in_exog_are_pointed_out(rng):
    table = pd.DataFrame(unrelated(rng, 120)).assign(month=(np.arange(120) % 12).astype(str))
    assert "exog" in kinds_of_doubt(cg.fit_var(table, 1, exog="month"))
