"""Trends, seasons and cycles that differ between trials or over time."""

import numpy as np
import pandas as pd
import pytest

import cvxgranger as cg
from cvxgranger._base.options import Options
from cvxgranger.data.effects import Groups
from tests.dummies import PLAIN, Witness, chain, forecast_of, indicators
from tests.facts import refused, warnings_in
from validation.rates.hazards import record

MONTHS = 5 * np.sin(np.arange(36).reshape(12, 3) ** 2)


@pytest.mark.parametrize("effects", ["trial", "both"])
def test_effects_are_the_projection_on_explicit_columns(effects, rng):
    lengths = (30, 9, 25, 2, 30)
    trial, position = np.repeat(range(5), lengths), np.concatenate([range(n) for n in lengths])
    kept = rng.random(len(trial)) > 0.1
    trial, position = trial[kept], position[kept]
    shapes = np.column_stack([np.ones(30), range(30), np.cos(np.arange(30))])
    own = np.hstack([shapes[position] * (trial == k)[:, None] for k in range(5)])
    explicit = np.hstack([own, indicators(position)]) if effects == "both" else own
    groups, columns = (
        Groups(trial, position, Options(effects=effects), shapes),
        rng.normal(size=(len(trial), 2)),
    )

    left = columns - explicit @ np.linalg.lstsq(explicit, columns)[0]
    np.testing.assert_allclose(groups.remove(columns), left + columns.mean(axis=0), atol=1e-9)
    assert groups.absorbed == np.linalg.matrix_rank(explicit) - 1
    projection, apart = own @ np.linalg.pinv(own), position[:, None] - position
    ties = [projection[apart == k].sum() for k in range(1, 6)]
    np.testing.assert_allclose(groups.ties(5).sum(axis=0), ties)


@pytest.mark.parametrize(
    ("hazard", "rows"), [("unit trends", 15), ("mains hum", 15), ("staggered seasons", 36)]
)
def test_short_trials_with_terms_of_their_own_leave_no_bias(hazard, rows):
    data, told = record(np.random.default_rng(0), (hazard,), 3, rows, 3000)
    clean, _ = record(np.random.default_rng(0), (), 3, rows, 3000)
    coefs = cg.fit_var(data, **told, **PLAIN).coefs
    np.testing.assert_allclose(coefs, cg.fit_var(clean, 1, **PLAIN).coefs, atol=0.015)


def test_a_forecast_continues_a_trials_own_terms(rng, tmp_path):
    def course(slope, phase, time):
        return np.outer(slope * time + 40 * np.cos(2 * np.pi * time / 7.3 + phase), [1, -1, 2])

    trials = [chain(rng, 60) + course(k, k, np.arange(60)) for k in range(6)]
    fit = cg.fit_var(trials[:5], 1, cycles=7.3, by_trial=["trend", "cycles"])
    fit.save(tmp_path / "fit.json")
    for each in (fit, cg.load(tmp_path / "fit.json")):
        np.testing.assert_allclose(forecast_of(each, 9), course(4, 4, np.arange(60, 69)), atol=3)
        of_new = forecast_of(each, 9, history=trials[5])
        np.testing.assert_allclose(of_new, course(5, 5, np.arange(60, 69)), atol=3)
    with refused("forecast"):
        fit.forecast(1, history=trials[5][:3])


def unit(rng, month, rows=40):
    dates = pd.date_range(f"2001-{month}", periods=rows, freq="MS", name="date")
    return (chain(rng, rows) + MONTHS[dates.month - 1]).set_axis(dates)


def test_a_season_follows_the_dates_of_frames_and_files(rng, tmp_path):
    units = [unit(rng, month) for month in (1, 5, 12, 8)]
    table = pd.concat(units, keys=list("pqrs"), names=["unit"])
    months = [*table.index.get_level_values("date").month, 12, 1, 2]
    fixed = np.column_stack([np.ones(len(months)), indicators(months)])
    witness = Witness(table.reset_index(drop=True), fixed, 1, np.repeat(range(4), 40))
    table.to_csv(tmp_path / "units.csv")
    for data in (units, cg.read(tmp_path / "units.csv", trial="unit")):
        fit = cg.fit_var(data, 1, season=12, **PLAIN)
        np.testing.assert_allclose(fit.coefs, witness.of_lags(), atol=1e-10)
        np.testing.assert_allclose(forecast_of(fit, 3), witness.forecast(160, 3), atol=1e-9)

    new = unit(rng, 3, rows=5)
    np.testing.assert_allclose(forecast_of(fit, 9, history=new)[5:], MONTHS[:4], atol=1.5)
    with refused("forecast", match="season"):
        fit.forecast(1, history=new.to_numpy())


def test_a_drifting_season_is_least_squares_on_explicit_columns(rng):
    y, time = chain(rng, 90), np.arange(95)
    places = (time[:, None] % 4 == np.arange(4)).astype(float)
    contrasts = places[:, 1:] - places[:, :1]
    held = np.minimum(time, 89)[:, None]  # past the data, the drift stops
    fixed = np.hstack([places, contrasts * held, contrasts * held**2])
    fit, witness = cg.fit_var(y, 1, season=4, season_drift=2, **PLAIN), Witness(y, fixed, 1)
    np.testing.assert_allclose(fit.coefs, witness.of_lags(), atol=1e-9)
    np.testing.assert_allclose(forecast_of(fit, 5), witness.forecast(90, 5), atol=1e-8)


@pytest.mark.parametrize(
    ("options", "kind", "named"),
    [
        ({"by_trial": "season"}, "option", "by_trial.*'season'"),
        ({"by_trial": "steps"}, "option", "by_trial.*'cycles'.*'steps'"),
        ({"season_drift": 1}, "option", r"season_drift.*season\b"),
        ({"season": 12, "by_trial": "season"}, "few rows", "by_trial.*10 rows"),
    ],
)
def test_terms_that_make_no_sense_are_refused(options, kind, named, rng):
    with refused(kind, match=named):
        cg.fit_var([chain(rng, 10) for _ in range(9)], 1, **options)


def test_a_cycle_that_all_but_repeats_the_season_is_no_obstacle(rng):
    y = chain(rng, 400)
    plain = cg.fit_var(y, 1, season=7, season_drift=3, **PLAIN)
    fit = cg.fit_var(y, 1, season=7, season_drift=3, cycles=3.50164, **PLAIN)
    np.testing.assert_allclose(fit.edges.p_value, plain.edges.p_value, atol=1e-3)


def test_a_lone_row_keeps_the_calendar_and_an_undated_trial_is_named(rng):
    units = [unit(rng, month) for month in (1, 5, 12)]
    coefs = cg.fit_var(units, 1, season=12).coefs
    np.testing.assert_allclose(cg.fit_var([units[1][:1], *units], 1, season=12).coefs, coefs)
    undated = cg.fit_var([*units, units[0].reset_index(drop=True)], 1, season=12)
    assert warnings_in(undated, "time", match="[Tt]rial 3")


def test_units_in_an_index_are_not_run_together_in_silence(rng):
    table = pd.concat([unit(rng, 1), unit(rng, 1)], keys=["p", "q"])
    assert cg.fit_var(table, 1).rows == 2 * 39
