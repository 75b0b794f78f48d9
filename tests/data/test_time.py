"""However a table writes its times and trials, its rows come back in order, or it is refused."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cvxgranger as cg
from cvxgranger.data.recording import times_of
from cvxgranger.reading.inputs import as_recording
from cvxgranger.reading.layout.roles import arrange
from cvxgranger.testing.common import generators
from tests.facts import doubts_of, notes_in, refused, warnings_in

MONTHS = {
    "German": "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
    "French": "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
    "Spanish": "ene feb mar abr may jun jul ago sep oct nov dic",
    "Polish": "sty lut mar kwi maj cze lip sie wrz paź lis gru",
}


def month_names(times, language):
    return np.array(MONTHS[language].split(" "))[times.month - 1]


def written(form, name="date"):
    return lambda times: {name: times.strftime(form)}


def as_number(form, name="date"):
    return lambda times: {name: times.strftime(form).astype(float)}


def in_berlin(times):
    return times.tz_localize("UTC").tz_convert("Europe/Berlin")


LAYOUTS = {  # the spacing of the rows, and the columns that tell their times
    "years of an unknown name": ("YS", lambda t: {"yfoedd": t.year}),
    "split years": ("YS", lambda t: {"season": [f"{y}/{(y + 1) % 100:02}" for y in t.year]}),
    "year and quarter": ("QS", lambda t: {"year": t.year, "quarter": t.quarter}),
    "year and Q1": ("QS", lambda t: {"Jahr": t.year, "part": "Q" + t.quarter.astype(str)}),
    "2001.1": ("QS", lambda t: {"date": t.year + t.quarter / 10}),
    "2001.25": ("QS", lambda t: {"year": t.year + (t.quarter - 1) / 4}),
    "20011": ("QS", lambda t: {"yq": 10 * t.year + t.quarter}),
    "2001:1": ("QS", lambda t: {"obs": t.strftime("%Y:") + t.quarter.astype(str)}),
    "1Q01": ("QS", lambda t: {"period": t.quarter.astype(str) + t.strftime("Q%y")}),
    "year and month's name": ("MS", lambda t: {"year": t.year, "month": t.month_name()}),
    "German columns": ("MS", lambda t: {"Monat": month_names(t, "German"), "Jahr": t.year}),
    "unknown columns": ("MS", lambda t: {"aa": t.year, "bb": month_names(t, "Polish")}),
    "year and M01": ("MS", lambda t: {"Year": t.year, "Period": t.strftime("M%m")}),
    "French months": ("MS", lambda t: {"p": month_names(t, "French") + t.strftime(" %Y")}),
    "2001.01": ("MS", as_number("%Y.%m")),
    "200101": ("MS", as_number("%Y%m", "tijdvak")),
    "2001M01": ("MS", written("%YM%m", "(index)")),
    "12001": ("MS", as_number("%m%Y")),
    "Jan-01": ("MS", written("%b-%y")),
    "Japanese": ("MS", lambda t: {"年月": [f"{d.year}年{d.month}月" for d in t]}),
    "last working days": ("BME", written("%m/%d/%Y")),
    "year and week": ("W-MON", lambda t: dict(t.isocalendar()[["year", "week"]].astype(int))),
    "2001-W01": ("W-MON", written("%G-W%V", "when")),
    "Spanish days": (
        "D",
        lambda t: {"f": t.strftime("%d de ") + month_names(t, "Spanish") + t.strftime(" %Y")},
    ),
    "day first": ("D", lambda t: {"Datum": [f"{d.day}.{d.month}.{d.year}" for d in t]}),
    "in words": ("B", written("%A, %B %d, %Y")),
    "20010102": ("B", as_number("%Y%m%d", "d")),
    "three columns": ("B", lambda t: {"day": t.day, "month": t.month, "year": t.year}),
    "year and its day": ("D", lambda t: {"YEAR": t.year, "DOY": t.day_of_year}),
    "a spreadsheet's days": ("B", lambda t: {"date": (t - pd.Timestamp("1899-12-30")).days}),
    "midnight with offsets": ("B", lambda t: {"Date": t.tz_localize("Europe/Berlin").astype(str)}),
    "midnight in UTC": ("B", lambda t: {"Date": t.tz_localize("Europe/London").tz_convert("UTC")}),
    "date and hour": ("h", lambda t: {"date": t.strftime("%Y-%m-%d"), "hour": t.hour + 1}),
    "date and 1 PM": (
        "h",
        lambda t: {"date": t.strftime("%m/%d/%Y"), "at": t.strftime("%I:%M %p")},
    ),
    "date and 930": ("30min", lambda t: {"date": t.normalize(), "time": 100 * t.hour + t.minute}),
    "date and 18.00.00": (
        "h",
        lambda t: {"Date": t.strftime("%d/%m/%Y"), "Time": t.strftime("%H.%M.%S")},
    ),
    "2001010203": ("h", as_number("%Y%m%d%H", "MESS_DATUM")),
    "01JAN2001:00:00:00": ("h", written("%d%b%Y:%H:%M:%S", "k")),
    "offsets": ("h", lambda t: {"stamp": in_berlin(t).astype(str)}),
    "named zones": ("h", lambda t: written("%a %d %b %Y %H:%M %Z")(in_berlin(t))),
    "milliseconds since 1970": ("100ms", lambda t: {"ts": t.as_unit("ms").asi8}),
}


def values(rows):
    return pd.DataFrame(np.random.default_rng(0).normal(size=(rows, 2)), columns=["a", "b"])


def table_of(columns):
    table = pd.DataFrame({name: pd.Series(cells).array for name, cells in columns.items()})
    return table.join(values(len(table)))


def arranged(table, trial=None, time=None, **options):
    recording = cg.Recording(table.reset_index(drop=True))
    return arrange(recording, None, None, trial, time, **options)


def assert_in_order(recording, table):
    assert recording.names == ("a", "b")
    np.testing.assert_array_equal(recording.table, table[["a", "b"]])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_is_sorted_and_shows_only_its_true_gap(layout):
    step, write = LAYOUTS[layout]
    table = table_of(write(pd.date_range("1999-10-29", periods=90, freq=step)))
    absent = range(40, 46)  # too long for a holiday
    recording = arranged(table.drop(index=absent).sample(frac=1, random_state=0))
    table.loc[absent, ["a", "b"]] = np.nan
    assert_in_order(recording, table)
    assert not warnings_in(recording)
    assert times_of(recording).is_monotonic_increasing or layout in ("offsets", "named zones")


ROW_ORDERS = {
    "forward": lambda table, rng: table,
    "backward": lambda table, rng: table[::-1],
    "shuffled": lambda table, rng: table.sample(frac=1, random_state=rng),
    "as text": lambda table, rng: table.sort_values(list(table)[:-2], key=lambda c: c.astype(str)),
    "newest blocks first": lambda table, rng: table.iloc[
        np.argsort(-(table.index // 12), kind="stable")
    ],
}
UNITS = [{}, {"firm": [7, 3, 5]}, {"subject": list("ppqq"), "trial": [1, 2, 1, 2]}]


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    rng=generators,
    layout=st.sampled_from(list(LAYOUTS)),
    order=st.sampled_from(list(ROW_ORDERS)),
    units=st.sampled_from(UNITS),
    form=st.sampled_from(["file", "frame"]),
)
def test_whatever_is_written_comes_back_in_order_or_is_refused(
    tmp_path_factory, rng, layout, order, units, form
):
    step, write = LAYOUTS[layout]
    start = pd.Timestamp("1985") + pd.Timedelta(days=rng.integers(12000))
    times = table_of(write(pd.date_range(start, periods=rng.integers(26, 60), freq=step)))
    marks = pd.DataFrame(units) if units else pd.DataFrame(index=[0])
    table = marks.merge(times.drop(columns=["a", "b"]), how="cross")
    table = table.join(values(len(table)).round(6))
    saved = ROW_ORDERS[order](table, rng)
    try:
        if form == "frame":
            recording = as_recording(saved.set_index(list(table)[:-2]))
        else:
            saved.to_csv(path := tmp_path_factory.getbasetemp() / "times.csv", index=False)
            recording = cg.read(path)
    except cg.InputError:
        assert order != "forward"
        return
    assert recording.names == ("a", "b")
    assert recording.lengths == (len(times),) * len(marks)
    found, truth = (
        t[["a", "b"]].to_numpy().reshape(len(marks), -1) for t in (recording.table, table)
    )
    assert sorted(found.tolist()) == sorted(truth.tolist())


@pytest.mark.parametrize(("step", "direction"), [("h", -1), ("15min", 1)])
@pytest.mark.parametrize(
    ("zone", "day"),
    [
        ("Europe/Berlin", "2023-10-29"),
        ("Europe/Berlin", "2023-03-26"),
        ("America/Chicago", "2021-11-07"),
    ],
)
def test_a_change_of_the_clock_is_neither_gap_nor_repeat(zone, day, direction, step):
    times = pd.date_range(day, periods=30, freq=step, tz=zone).tz_localize(None)
    table = table_of({"time": times.astype(str)})
    recording = arranged(table[::direction])
    assert_in_order(recording, table)
    assert notes_in(recording, "time", [], day)


def test_an_hour_that_is_missing_on_another_night_is_a_gap():
    table = table_of({"time": pd.date_range("2023-03-19", periods=30, freq="h")})
    assert arranged(table.drop(index=2)).table.a.isna().tolist() == list(table.index == 2)


def test_holidays_and_closed_hours_are_no_gaps():
    days = pd.bdate_range("2023-12-11", periods=40).drop(["2023-12-25", "2023-12-26", "2024-01-01"])
    bars = [pd.date_range(f"{day} 09:30", f"{day} 15:30", freq="h") for day in days.date]
    bars[3] = bars[3][:4]  # an early close
    minutes = bars[0].append(bars[1:])
    all_week = pd.date_range("2023-01-02", periods=500, freq="h")
    sunday_to_thursday = pd.bdate_range(
        "2023", periods=40, freq="C", weekmask="Sun Mon Tue Wed Thu"
    )
    for times in (days, minutes, all_week[all_week.day_of_week < 5], sunday_to_thursday):
        table = table_of({"date": times.astype(str)})
        assert_in_order(recording := arranged(table[::-1]), table)
        assert not warnings_in(recording)
    table = table_of({"date": minutes})
    assert arranged(table.drop(index=9)).table.a.isna().tolist() == list(table.index == 9)


def test_a_few_dates_with_hours_are_days_and_alone_are_months():
    hours = pd.date_range("2001-01-01", periods=72, freq="h")
    months = pd.date_range("2001-01-01", periods=9, freq="MS")
    for times, columns in (
        (hours, {"date": hours.strftime("%m/%d/%Y"), "hour": hours.hour}),
        (months, {"date": months.strftime("%d/%m/%Y")}),
    ):
        assert times_of(arranged(table_of(columns))).tolist() == times.tolist()


def test_a_first_column_that_only_falls_is_a_warning(rng):
    recording = arranged(table_of({"zaman": -rng.random(40).cumsum()}))
    assert doubts_of(recording) == [("time", "zaman")]


def test_a_fiscal_year_keeps_its_order():
    times = pd.date_range("2000-07", periods=48, freq="MS")
    table = table_of({"year": times.year + (times.month > 6), "month": times.month_name()})
    for saved in (table, table[::-1]):
        assert_in_order(arranged(saved), table)


def test_a_year_that_is_printed_once():
    table = table_of(
        {"year": [2001, None, None, None, 2002, None, None], "quarter": [1, 2, 3, 4, 1, 2, 3]}
    )
    assert str(times_of(arranged(table))[-1]) == "2002Q3"


def test_a_finer_field_of_unknown_name_is_a_warning_until_it_is_stated():
    table = table_of({"aa": np.repeat([2001, 2002, 2003], 12), "bb": np.tile(np.arange(1, 13), 3)})
    saved = table.sort_values(["aa", "bb"], ascending=[False, True])
    assert_in_order(guessed := arranged(saved), table)
    assert doubts_of(guessed) == [("time", "bb")]
    assert warnings_in(guessed, match="month")
    assert_in_order(stated := arranged(saved, time=["aa", "bb"]), table)
    assert not warnings_in(stated)


def test_stated_columns_of_no_calendar_order_the_rows_in_turn():
    table = table_of({"lap": np.repeat(range(5), 7), "gate": np.tile(range(10, 80, 10), 5)})
    assert_in_order(arranged(table.sample(frac=1, random_state=0), time=["lap", "gate"]), table)


@pytest.mark.parametrize(
    ("form", "kind"),
    [
        ("%y%d%m", int),
        ("%Y|%j", str),
        ("%d-%m-%Y %H%M%z", str),
        ("%m/%d/%Y", str),
        ("%G week %V", str),
    ],
)
def test_a_stated_format(form, kind):
    times = pd.date_range("1999-11-01", periods=20, freq="W-MON", tz="Europe/Rome")
    table = table_of({"k": times.strftime(form).astype(kind)})
    recording = arranged(table[::-1], time_format=form)
    assert_in_order(recording, table)
    assert times_of(recording).tolist() == times.tz_localize(None).tolist()


DAYS = pd.date_range("2023-03-01", periods=40)
SWAPPED = np.where(DAYS.day <= 12, DAYS.strftime("%Y-%d-%m"), DAYS.strftime("%m/%d/%Y"))


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        ({"k": [*DAYS.astype(str), "2023-04-31"]}, {}, "'2023-04-31' in row 41.*time_format"),
        ({"date": [*DAYS.astype(str), "soon"], "k": range(41)}, {}, "'soon' in row 41"),
        ({"date": [None, *DAYS.astype(str)]}, {}, r"row 1\b"),
        ({"date": SWAPPED}, {}, "'03/13/2023'.*row 13.*2001-12-31"),
        ({"k": [f"xyz{c} {y}" for y in range(2009, 2000, -1) for c in "abc"]}, {}, "'xyza 2009'"),
        ({"date": DAYS.repeat(3)[::-1]}, {}, "2023-03-01"),
        ({"year": np.repeat(range(2009, 2000, -1), 3), "k": list("xyz") * 9}, {}, "'k'"),
        ({"date": DAYS.astype(str)}, {"time_format": "%Y-%d-%m"}, "'2023-03-13' in row 13"),
    ],
)
def test_a_refusal_names_the_cell(columns, options, words):
    with refused("time", list(columns)[:1], words):
        arranged(table_of(columns), **options)


def test_a_format_that_suits_no_column_or_is_none():
    table = table_of({"date": DAYS.astype(str)})
    with refused("time", match="'%d/%m/%Y'.*'2023-03-01"):
        arranged(table, time_format="%d/%m/%Y")
    with refused("option", match="time_format.*'dmy'"):
        arranged(table, time_format="dmy")


def test_only_the_note_on_sorting_has_the_times_as_its_series():
    months = pd.date_range("2001", periods=9, freq="MS")[::-1].strftime("%d/%m/%Y")
    recording = arranged(table_of({"date": months}))
    guessed, sorting = notes_in(recording, "time")
    assert (guessed.series, sorting.series) == ((), ("date",))
    assert "time_format" in guessed.message


def test_dates_that_are_dropped_still_warn_if_they_run_backward():
    recording = arrange(cg.Recording(table_of({"date": DAYS[::-1]})), None, ["date"], None, None)
    assert doubts_of(recording) == [("time", "date")]


def test_a_series_is_not_dropped_for_its_name(rng):
    series = {
        "MES": rng.normal(100, 1, 40),
        "tag": rng.choice(["NOUN", "VERB"], 40),
        "hour": rng.integers(0, 12, 40),
        "time": rng.exponential(size=40),
        "day": rng.integers(150_000, 220_000, 40),
        "period": rng.choice(["10-20", "20-30"], 40),
        "price": rng.integers(1990, 2010, 40),
    }
    assert arranged(table_of({"date": DAYS} | series)).names == (*series, "a", "b")
    del series["time"]
    assert arranged(table_of(series)).names == (*series, "a", "b")


def test_a_wrapping_counter_is_no_series_and_shows_lost_samples():
    sample = np.arange(1000)
    table = table_of({"packet": sample % 256, "Timestamp": 1.7e12 + 4 * (sample - sample % 10)})
    for saved in (table, table.drop(columns="Timestamp")):
        recording = arranged(saved.drop(index=[255, 600]))
        assert_in_order(recording, table.mask(table.index.to_series().isin([255, 600])))
        assert recording.rate == (250 if "Timestamp" in saved else None)


def test_late_stamps_make_no_gap(rng):
    late = np.maximum.accumulate(4 * np.arange(500) + 7 * (rng.random(500) < 0.1))
    table = table_of({"time (ms)": late})
    assert_in_order(recording := arranged(table), table)
    assert recording.rate == 250


def test_trials_marked_by_two_columns():
    table = table_of(
        {"mouse": np.repeat(list("pq"), 30), "trial": np.tile(np.repeat([1, 2, 3], 10), 2)}
    )
    assert arranged(table).lengths == (10,) * 6
    renamed = table.rename(columns={"trial": "k"})
    assert arranged(renamed, trial=["mouse", "k"]).lengths == (10,) * 6

    assert warnings_in(arranged(renamed), "roles", ["mouse"], "2 units")


def test_a_panel_loses_the_columns_that_only_name_its_units():
    rows = [
        f"{land},{land[:2]},{year},{year % 7}.5"
        for land in ("Aa", "Bb")
        for year in range(2001, 2009)
    ]
    recording = arranged(pd.read_csv(io.StringIO("\n".join(["Land,Code,Year,a", *rows]))))
    assert (recording.names, recording.lengths) == (("a",), (8, 8))
