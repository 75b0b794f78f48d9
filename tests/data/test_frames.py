"""A frame's index is honoured as a file's columns are, and its times stay with the fit."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import cvxgranger as cg
from cvxgranger.data.recording import times_of
from cvxgranger.models.inputs import with_exog
from cvxgranger.reading.inputs import as_recording
from tests.facts import doubts_of, refused, warnings_in
from tests.planted import chain, states

X = chain()[:120]
MONTHS = pd.date_range("2001", periods=120, freq="MS")
INDEXES = {
    "years": pd.Index(range(1900, 2020), name="year"),
    "dates": MONTHS,
    "periods": MONTHS.to_period(),
    "text": MONTHS.strftime("%d/%m/%Y"),
    "date objects": pd.Index(MONTHS.date),
    "200101": MONTHS.strftime("%Y%m").astype(int),
    "year and month": pd.MultiIndex.from_arrays(
        [MONTHS.year, MONTHS.month], names=["year", "month"]
    ),
    "hours in a zone": pd.date_range("2020-10-24", periods=120, freq="h", tz="Europe/Paris"),
    "seconds": pd.Index(np.arange(120) / 4, name="time"),
    "durations": pd.to_timedelta(np.arange(120), unit="s"),
}


def doubts_on(data):
    return doubts_of(as_recording(data))


def assert_rows(data, expected, lengths=None):
    recording = as_recording(data)
    np.testing.assert_array_equal(recording.table, expected)
    assert recording.lengths == (lengths or (len(expected),))


@pytest.mark.parametrize("index", INDEXES)
def test_an_index_sorts_the_rows_shows_gaps_and_stays_with_the_fit(index, tmp_path):
    frame = X.set_axis(INDEXES[index])
    gappy = frame.iloc[np.r_[:50, 52:120]][::-1]
    recording = as_recording(gappy)
    assert_rows(recording, X.mask(X.index.to_series().isin([50, 51])))
    assert not doubts_on(recording)
    fit = cg.fit_var(recording, 1)
    fit.save(tmp_path / "fit.json")
    assert fit.rate is None
    whole = times_of(as_recording(frame))
    for times in (fit.times, cg.load(tmp_path / "fit.json").times):
        assert times.equals(whole)
        assert times.dtype == whole.dtype


def test_every_kind_of_fit_has_times_that_date_its_forecasts():
    labels = states()[:120].set_axis(MONTHS)
    mixed = labels[["coat"]].assign(a=X.a.to_numpy())
    for fit in (cg.fit_mtd(labels, lam=0.1, test="none"), cg.fit_mixed(mixed, 1)):
        assert fit.times[-1] + fit.times.freq == pd.Timestamp("2011")
    assert cg.fit_var(X, 1).times is None


@pytest.mark.parametrize("dates", [MONTHS, MONTHS.date, MONTHS.astype(str)], ids=range(3))
def test_a_column_of_dates_in_pandas_or_polars(dates):
    backward = X.assign(when=dates)[::-1]
    assert_rows(backward, X)
    assert_rows(pl.from_pandas(backward), X)


def test_a_series_is_sorted_too():
    assert_rows(X.a.set_axis(MONTHS)[::-1], X[["a"]])


@pytest.mark.parametrize(
    "rows", [np.r_[119:-1:-1], np.arange(120) * 7 % 120, np.r_[:30, 60:120:2]], ids=range(3)
)
def test_row_numbers_are_no_time(rows):
    for name in (None, "id"):
        frame = X.iloc[rows].rename_axis(name)
        assert_rows(frame, frame)
        assert not doubts_on(frame)


def test_years_without_a_name_are_sorted_with_a_warning():
    backward = X.set_axis(range(1900, 2020))[::-1]
    assert_rows(backward, X)
    assert doubts_on(backward) == [("time",)]


@pytest.mark.parametrize("names", [["firm", "year"], [None, None]])
def test_an_index_of_units_and_times_marks_trials(names):
    panel = X.set_axis(pd.MultiIndex.from_product([list("pqr"), range(1980, 2020)], names=names))
    for frame in (panel, panel.swaplevel().sort_index(), panel.sort_index(ascending=[True, False])):
        assert_rows(frame, X, (40, 40, 40))
    assert_rows(pd.concat([X[:50], X[50:]], keys=[3, 4]), X, (50, 70))


def test_an_outer_level_marks_trials_though_it_is_named_like_a_time():
    for outer in ("epoch", "sample"):
        index = pd.MultiIndex.from_product([range(3), np.arange(40) / 100], names=[outer, "time"])
        assert_rows(X.set_axis(index), X, (40, 40, 40))


def test_numbers_that_look_like_units_or_times_stay_and_are_pointed_out():
    frame = X.assign(firm=np.repeat([1, 2, 3], 40), year=np.tile(range(1980, 2020), 3))
    assert_rows(frame, frame)
    assert doubts_on(frame) == [("roles", "firm"), ("roles", "year")]
    firm, year = warnings_in(as_recording(frame))
    assert "3 units" in firm.message
    assert "set_index(['year'])" in year.message
    assert not doubts_on(with_exog(as_recording(frame), ["firm", "year"])[0])


def test_faulty_dates_are_a_warning_if_they_run_forward_and_else_refused():
    for index in (MONTHS.insert(7, pd.NaT)[:120], MONTHS.insert(7, MONTHS[7])[:120]):
        assert_rows(X.set_axis(index), X)
        assert doubts_on(X.set_axis(index)) == [("time",)]
        with refused("time", ["(index)"], match="index of dates"):
            as_recording(X.set_axis(index)[::-1])


def test_a_frames_owner_gets_the_whole_cause_and_no_option_of_read():
    cells = ["Jan. A", *MONTHS[1:].astype(str)]
    with refused("time", ["(index)"], match=r"'Jan\. A' in row 120.*index of dates"):
        as_recording(X.set_axis(cells)[::-1])
    fields = {"year": [2001] * 30, "month": [2] * 30, "day": range(1, 31)}
    with refused("time", fields, match="2001-2-29.*index of dates"):
        as_recording(X[:30].assign(**fields).set_index(list(fields)))


def joined(data, exog):
    return with_exog(as_recording(data), exog)[0]


def test_exog_follows_the_rows_through_sorting_and_gaps():
    dated = X.set_axis(MONTHS)
    gappy = dated.drop(index=MONTHS[50])[::-1]
    by_month_end = dated.c.set_axis(MONTHS + pd.offsets.MonthEnd())
    for exog in (gappy.c, gappy.c.to_numpy(), dated.c, dated.c.to_period(), by_month_end):
        table = joined(gappy[["a"]], exog).table.dropna()
        np.testing.assert_array_equal(table, gappy[::-1][["a", "c"]])


def test_exog_goes_by_its_row_numbers_where_the_dates_are_a_column():
    frame = X.assign(date=MONTHS)
    for rows in (frame[::-1], frame[5:]):
        table = joined(rows[["date", "a"]], frame.c).table
        np.testing.assert_array_equal(table, rows.sort_index()[["a", "c"]])


def test_exog_is_aligned_by_unit_and_a_common_one_serves_all():
    panel = X.set_axis(pd.MultiIndex.from_product([list("pqr"), MONTHS[:40]]))
    np.testing.assert_array_equal(joined(panel[["a"]], panel.c[::-1]).table.c, X.c)
    np.testing.assert_array_equal(
        joined(panel[["a"]], panel.c["q"]).table.c, np.tile(X.c[40:80], 3)
    )


def test_exog_that_is_off_by_one_never_passes_in_silence():
    dated = X.set_axis(MONTHS)
    with refused("exog", match=r"\b1\b.*2010-12-01"):
        joined(dated[["a"]][1:], dated.c[:-1])
    assert doubts_of(joined(X[["a"]][1:], X.c[:-1])) == [("exog",)]
    np.testing.assert_array_equal(joined(X[["a"]][1:], X.c).table.c, X.c[1:])
    with refused("exog"):
        joined(X[["a"]], dated.c[::-1])


def test_a_forecast_takes_its_history_and_exog_by_their_times():
    dated = X.set_axis(MONTHS)
    series, exog = dated[["a", "b"]], dated[["c"]]
    fit = cg.fit_var(series[:100], 2, exog=exog, trend="linear")
    expected = fit.forecast(3, exog=X.c[100:103].to_numpy())
    for future in (exog, exog[100:103][::-1], exog[100:]):
        pd.testing.assert_frame_equal(fit.forecast(3, exog=future), expected)
    pd.testing.assert_frame_equal(
        fit.forecast(3, history=series[90:100][::-1], exog=exog), expected
    )
    with pytest.warns(UserWarning, match="2009-06-01.*2009-04-01"):
        fit.forecast(3, exog=exog[101:104])
