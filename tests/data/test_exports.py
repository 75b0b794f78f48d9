"""Layouts of real exports and recorders that once misled the reader."""

import numpy as np
import pandas as pd
import pytest

import cvxgranger as cg
from tests.facts import doubts_of, refused, warned, warnings_in

MONTHS = pd.date_range("2005-01", periods=120, freq="MS")


@pytest.fixture
def values(rng):
    return pd.DataFrame(rng.normal(size=(120, 2)).round(3), columns=["a", "b"])


def assert_whole(recording, values):
    assert recording.lengths == (len(values),)
    np.testing.assert_array_equal(recording.table[["a", "b"]], values)


def test_a_groupby_of_years_and_months_is_one_series(values):
    frame = values.set_axis(MONTHS)
    grouped = frame.groupby([frame.index.year, frame.index.month]).mean()
    pd.testing.assert_frame_equal(cg.fit_var(grouped, 1).edges, cg.fit_var(frame, 1).edges)


def test_a_nameless_level_that_may_be_a_time_is_warned_of(values):
    index = pd.MultiIndex.from_product([pd.date_range("2021-01-01", periods=15), range(9, 17)])
    assert warnings_in(cg.fit_var(values.set_axis(index), 1), "roles")


@pytest.mark.parametrize("zone", ["America/New_York", "UTC"])
def test_stamps_with_offsets_meet_exog_at_the_same_instant(zone, values, read, rng):
    hours = pd.date_range("2021-03-10", periods=168, freq="h", tz=zone)
    exog = pd.DataFrame({"z": rng.normal(size=168)}, hours)
    frame = values.set_axis(hours[24:-24].rename("time"))
    file = read(frame.to_csv().replace("+00:00", "Z"))
    ours = cg.fit_var(file, 1, exog=exog.tz_convert("Asia/Tokyo"))
    np.testing.assert_allclose(ours.edges.p_value, cg.fit_var(frame, 1, exog=exog).edges.p_value)


@pytest.mark.parametrize("columns", [None, ["a", "b"]])
@pytest.mark.parametrize("units", [range(1, 13), list("ABCDEFGHIJKL")])
def test_units_that_take_turns_are_never_merged(units, columns, values, read):
    keys = pd.MultiIndex.from_product([MONTHS[:10], units], names=["date", "ward"])
    with refused("time", ["date"], match="'ward'"):
        read(values.set_axis(keys).reset_index(), columns=columns)


@pytest.mark.parametrize("layout", ["M13", "Q05", "200513"])
def test_a_years_own_figure_is_no_period(layout, values, read):
    size = 4 if layout == "Q05" else 12
    year, period = np.divmod(np.arange(120 // size * (size + 1)), size + 1)
    table = values.set_axis(np.flatnonzero(period < size)).reindex(range(len(year)), fill_value=0.5)
    keys = {"year": 2005 + year, "period": [f"{layout[0]}{k + 1:02}" for k in period]}
    keys = {"YYYYMM": 200501 + 100 * year + period} if layout == "200513" else keys
    assert_whole(read(pd.DataFrame(keys).join(table)), values)


def test_years_above_their_quarters_give_way(values, read):
    top = "Title,a,b\nCDID,ABMI,YBHA\nUnit,m,m\nRelease Date,12-02-2024,12-02-2024\nNotes,,\n"
    years = "".join(f"{year},{year % 7}.5,{year % 5}.5\n" for year in range(1990, 2020))
    quarters = pd.period_range("1990Q1", periods=120, freq="Q").strftime("%Y Q%q")
    assert_whole(read(top + years + values.set_axis(quarters).to_csv(header=False)), values)


def test_french_quarters_under_rows_of_metadata(values, read):
    top = "Libellé;a;b\nidBank;001759970;001759971\nMise à jour;15/01/2024;15/01/2024\nPériode;;\n"
    quarters = pd.period_range("1990Q1", periods=120, freq="Q").strftime("%Y-T%q")
    assert_whole(read(top + values.set_axis(quarters)[::-1].to_csv(sep=";", header=False)), values)


@pytest.mark.parametrize(("level", "value"), [(75, 99.99), (101, 99.9), (990, 999.9)])
def test_nines_of_the_series_own_size_are_kept(level, value, values, read):
    table = level + values / 100
    table.iloc[7, 0] = value
    recording = read(table)
    assert recording.table.a[7] == value
    assert doubts_of(recording) == [("missing values", "a")]


def test_a_small_negative_code_among_positive_values_is_missing(values, read):
    table = values.abs()
    table.iloc[7] = -9.99
    assert read(table).table.iloc[7].isna().all()


@pytest.mark.parametrize("step", [1, -1])
def test_iso_weeks_beside_calendar_years(step, values, read):
    sundays = pd.date_range("2019-06-02", periods=120, freq="7D")
    for days in (sundays, sundays + pd.Timedelta(days=1)):
        table = values.assign(year=days.year, week=days.isocalendar().week.to_numpy())
        assert_whole(read(table[::step]), values)


def test_months_after_a_point_in_single_precision(values, read):
    dates = (MONTHS.year + MONTHS.month / 100).to_numpy(np.float32).astype(float)
    assert_whole(read(values.assign(date=dates)), values)


def test_exog_of_another_spacing_is_never_taken_unsaid(values, rng):
    days = pd.date_range("2005-01-01", "2015-06-01")
    daily = pd.DataFrame({"z": rng.normal(size=len(days))}, days)
    fit = cg.fit_var(values.set_axis(MONTHS), 1, exog=daily)
    assert warnings_in(fit, "exog")
    with refused("exog"):
        fit.forecast(3, exog=daily["2015":])
    monthly = daily.resample("MS").first()
    by_period = fit.forecast(3, exog=monthly.to_period())
    pd.testing.assert_frame_equal(by_period, fit.forecast(3, exog=monthly["2015":][:3].to_numpy()))
    with warned("exog"):
        fit.forecast(3, exog=monthly["2015":].iloc[[0, 2, 3]])


def test_times_before_an_event_stay_before_it(values, read):
    assert_whole(read(values.assign(time=pd.to_timedelta(np.arange(-40, 80) / 100, "s"))), values)


@pytest.mark.parametrize("name", ["Timestamp", "k"])
def test_stamps_that_came_in_packets_make_no_gap(name, values, read):
    packet, place = np.divmod(np.arange(120), 6)
    recording = read(values.assign(**{name: 1.6e9 + packet * 6 / 200 + place * 1e-5}))
    assert_whole(recording, values)
    assert recording.rate == pytest.approx(200, rel=0.02)


def test_a_column_of_markers_is_pointed_out(values, read):
    recording = read(values.assign(Marker=(np.arange(120) % 37 == 5) * 2))
    assert doubts_of(recording) == [("roles", "Marker")]


@pytest.mark.parametrize(
    "index", [MONTHS, MONTHS.strftime("%b %Y"), pd.Index(np.arange(1900, 2020))]
)
def test_a_recording_of_a_backward_frame_is_warned_of(index, values):
    frame = values.set_axis(index)
    for table, expected in ((frame, 0), (frame[::-1], 1)):
        fit = cg.fit_var(cg.Recording(table), 1)
        assert len(fit.diagnoses.query("kind == 'time' and not handled")) == expected


def test_a_state_that_changes_once_in_a_short_trial_is_no_unit(rng):
    spells = (rng.random((60, 12, 2)) < 0.1).cumsum(axis=1) % 2
    trials = [pd.DataFrame(np.where(each, "yes", "no")) for each in spells]
    assert "roles" not in set(cg.fit_mtd(trials, lam=0.1, test="none").diagnoses.kind)
