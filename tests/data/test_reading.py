"""A text file as people save it reads as the clean one does, or is refused with the cause."""

import csv
import gzip
import io
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cvxgranger as cg
from cvxgranger.reading import limits
from cvxgranger.testing.common import generators
from tests.facts import notes_in, refused, said_by, warnings_in
from tests.planted import chain, states

NUMBERS = (chain(40) * [1, 3000, 1]).round(4).rename(columns={"a": "Température", "b": "Größe"})
LABELS = states(40).replace({"cloud": "None", "rain": "light rain", "sun": "été"})
DAYS = pd.date_range("2020-01-01", periods=40)


@pytest.fixture(params=["numbers", "labels"])
def table(request):
    return NUMBERS if request.param == "numbers" else LABELS


@pytest.fixture
def read(tmp_path):
    def read(content, name="data.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return cg.read(tmp_path / name, **options)

    return read


def plain(table, **options):
    return table.to_csv(index=False, **options)


def dated(table, stamps, name="date"):
    return plain(pd.concat([pd.DataFrame({name: stamps}), table], axis=1))


def assert_holds(recording, table):
    assert recording.names == tuple(table.columns)
    assert recording.table.to_numpy(object).tolist() == table.to_numpy(object).tolist()


FORMS = {  # how to write a table, and the kind, series and values of what is then said
    "UTF-8 with a mark": (lambda t: plain(t).encode("utf-8-sig"), None),
    "UTF-16": (lambda t: plain(t, sep="\t").encode("utf-16"), None),
    "UTF-16 with no mark": (lambda t: plain(t).encode("utf-16-be"), None),
    "Windows": (
        lambda t: plain(t, lineterminator="\r\n").encode("cp1252"),
        ("reading", [], "cp1252"),
    ),
    "old Mac line ends": (lambda t: plain(t, lineterminator="\r"), None),
    "gzip": (lambda t: gzip.compress(plain(t).encode()), None),
    "semicolons and decimal commas": (lambda t: plain(t, sep=";", decimal=","), None),
    "quoted decimal commas": (lambda t: plain(t, decimal=","), None),
    "thousands": (lambda t: plain(t, float_format="{:,.4f}".format), None),
    "German thousands": (
        lambda t: plain(t, sep=";", float_format="{:,.4f}".format).translate(
            str.maketrans(",.", ".,")
        ),
        None,
    ),
    "spaces": (lambda t: plain(t, sep=" ").replace("\n", "  \n  "), None),
    "padding": (lambda t: plain(t).replace(",", " ,  "), None),
    "a title": (
        lambda t: "Monthly report, final\n\nby the office\n" + plain(t),
        ("reading", [], "lines 1, 3"),
    ),
    "a padded title": (lambda t: "Report,,\n,,\n" + plain(t), ("reading", [], "line 1")),
    "Excel's hint": (lambda t: "sep=;\n" + plain(t, sep=";"), ("reading", [], "line 1")),
    "empty rows": (
        lambda t: plain(t).replace("\n", "\n,,\n\n", 3),
        ("missing values", [], "5, 6, 8, 9"),
    ),
    "empty columns": (
        lambda t: plain(t.assign(**{"": None})[["", *t, ""]]),
        ("reading", [], "columns 1, 5"),
    ),
    "a footer": (lambda t: plain(t) + "\nSource: the office\n", ("reading", [], "line 43")),
    "a total": (lambda t: dated(t, DAYS) + "Total,1,2,3\n", ("reading", [], "line 42")),
    "a column of remarks": (
        lambda t: plain(t.assign(Remarks=["checked"] + [""] * 39)),
        ("reading", ["Remarks"]),
    ),
    "the index of pandas": (lambda t: t.to_csv(), ("reading", ["(index)"])),
    "a shuffled index": (
        lambda t: t.set_axis(np.arange(40) * 7 % 40).to_csv(),
        ("reading", ["(index)"]),
    ),
    "the index of R's write.csv": (
        lambda t: t.rename(index=str).to_csv(quoting=csv.QUOTE_NONNUMERIC),
        ("reading", ["(index)"]),
    ),
    "the index of R's write.table": (
        lambda t: t.to_csv(sep=" ", index_label=False),
        ("reading", ["(index)"]),
    ),
    "a year": (lambda t: dated(t, range(1980, 2020), "Year"), ("reading", ["Year"])),
    "quarters": (
        lambda t: dated(t, pd.period_range("1990", periods=40, freq="Q"), "when"),
        ("reading", ["when"]),
    ),
    "a counter": (lambda t: dated(t, np.arange(40) / 4, "k"), ("reading", ["k"])),
    "working days": (
        lambda t: dated(t, pd.bdate_range("2020-01-01", periods=40)),
        ("reading", ["date"]),
    ),
    "days first": (lambda t: dated(t, DAYS.strftime("%d/%m/%Y")), ("reading", ["date"])),
    "months, day first": (
        lambda t: dated(t, pd.date_range("2020", periods=40, freq="MS").strftime("%d.%m.%Y")),
        ("reading", ["date"]),
    ),
    "two-digit years": (
        lambda t: dated(t, pd.date_range("1950", periods=40, freq="YE").strftime("%m/%d/%y")),
        ("reading", ["date"]),
    ),
    "past midnight": (
        lambda t: dated(
            t, pd.date_range("23:40", periods=40, freq="min").strftime("%H:%M"), "time"
        ),
        ("reading", ["time"]),
    ),
    "newest first": (
        lambda t: dated(t[::-1].reset_index(drop=True), DAYS[::-1].strftime("%d/%m/%Y")),
        ("time", ["date"]),
    ),
    "a row twice": (
        lambda t: plain(t.assign(date=DAYS).iloc[[*range(9), *range(8, 40)]]),
        ("time", [], "2020-01-09"),
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_table(read, table, form):
    write, facts = FORMS[form]
    recording = read(write(table), "DATA.CSV")
    assert_holds(recording, table)
    assert said_by(recording, *facts) if facts else not recording.notes


def test_no_header(read, table):
    assert_holds(read(plain(table, header=False)), table.set_axis(["x0", "x1", "x2"], axis=1))


def test_numpy_and_pandas_headers(read):
    np.savetxt(buffer := io.BytesIO(), NUMBERS, header="a b c")
    assert_holds(read(buffer.getvalue()), NUMBERS.set_axis(list("abc"), axis=1))
    assert_holds(read(plain(pd.DataFrame(NUMBERS.values))), NUMBERS.set_axis(list("012"), axis=1))


@pytest.mark.parametrize("units", ["(°C),(m),(s)", "mV,mV,mV", "[K],,%", "-,-,-"])
def test_a_row_of_units(read, units):
    assert_holds(read(plain(NUMBERS).replace("\n", f"\n{units}\n", 1)), NUMBERS)


@pytest.mark.parametrize("first", ["hail,maybe,3", "été,True,about 3", "NA,NA,NA"])
def test_an_odd_first_row_is_not_taken_for_the_header(read, first):
    recording = read(plain(LABELS).replace("\n", f"\n{first}\n", 1))
    assert (recording.names, len(recording.table)) == (tuple(LABELS), 41)


@pytest.mark.parametrize(
    "column",
    [NUMBERS[["Größe"]], LABELS[["sky"]], pd.DataFrame({"sky": ["light rain", "no rain"] * 9})],
)
def test_one_column(read, column):
    assert_holds(read(plain(column, sep=";", decimal=",")), column)


@pytest.mark.parametrize(
    "spelling", ["", "NA", "n/a", "NaN", "#N/A", "null", "?", ".", "None", "-", "-99999"]
)
def test_missing_numbers(read, spelling):
    gappy = NUMBERS.mask(np.eye(40, 3, -5, dtype=bool))
    np.testing.assert_array_equal(read(plain(gappy, na_rep=spelling)).table, gappy)


def test_one_column_with_a_gap_or_an_index(read):
    gappy = read("x\n1,5\n2,25\nNA\n0,5\n7,125\n").table.x
    np.testing.assert_array_equal(gappy, [1.5, 2.25, np.nan, 0.5, 7.125])
    assert_holds(read(LABELS[["sky"]].to_csv(sep=" ")), LABELS[["sky"]])


def test_missing_labels_but_none_is_a_category(read):
    assert read("x,y\nNone,a\nNA,b\n-,a\nNone,b\n").table.x.isna().tolist() == [
        False,
        True,
        False,
        False,
    ]
    assert len(read(plain(pd.DataFrame({"x": [1.5, np.nan, 2.5, 3.1]}))).table) == 4


def test_repeated_names(read):
    recording = read(plain(NUMBERS.set_axis(["a", "a", "a.2"], axis=1)))
    assert recording.names == ("a", "a.3", "a.2")
    assert notes_in(recording, "reading", ["a.3"], "'a'")


def test_cyrillic_windows_text(read):
    table = NUMBERS.set_axis(["Температура воздуха", "Давление", "Скорость ветра"], axis=1)
    assert_holds(read(plain(table).encode("cp1251")), table)


def test_skipped_times_are_gaps(read):
    data = chain().assign(**{"time (ms)": 4 * np.arange(600)})
    recording = read(plain(data.drop(index=[100, 101, 300])))
    assert recording.rate == 250
    assert notes_in(recording, "missing values", [], r"\b3\b.*'396'")
    trials = [chain()[:100], chain()[102:300], chain()[301:]]
    np.testing.assert_allclose(
        cg.fit_var(recording, 2).edges.statistic, cg.fit_var(trials, 2).edges.statistic
    )


def test_trials_marked_by_a_column(read, table):
    stacked = table.assign(who=np.tile(["p", "q"], 20), year=np.repeat(range(20), 2))
    with refused("time", ["year"], match="'who'.*trial"):
        read(plain(stacked))
    for recording in (
        read(plain(stacked), trial="who"),
        read(plain(stacked.rename(columns={"who": "Subject"}))),
    ):
        assert recording.lengths == (20, 20)
        assert_holds(recording, pd.concat([table[::2], table[1::2]]))


def test_a_name_alone_does_not_reorder_the_rows(read):
    with refused("time", ["time"]):
        read(plain(NUMBERS.rename(columns={"c": "time"})))
    assert read(dated(LABELS.rename(columns={"die": "run"}), DAYS)).names == ("sky", "coat", "run")


def test_options_overrule_the_guesses(read):
    text = dated(NUMBERS, np.arange(40)[::-1], "year")
    assert read(text, columns=["year", "c"]).table.year[0] == 39
    assert_holds(read(text, time=False, drop=["c"]), NUMBERS.drop(columns="c"))
    assert read("a;b\n1.234;5\n987;6\n", decimal=",").table.a.tolist() == [1234, 987]


@pytest.mark.parametrize(
    ("content", "kind", "series", "words"),
    [
        ("", "reading", [], "empty"),
        ("a,b\n", "reading", [], "no rows"),
        ("a;b\n1.234;5\n987;6\n", "reading", ["a"], "'1.234'.*decimal"),
        (plain(NUMBERS)[:-12], "reading", [], "[Ll]ine 41.*2 fields"),
        (plain(LABELS) + "light r", "reading", [], "[Ll]ine 42.*1 field"),
        (plain(LABELS) + '"light r', "reading", [], "[Ll]ine 42"),
        (plain(LABELS).encode("utf-16")[:-1], "file", [], "utf-16.*line 42"),
        (plain(LABELS).encode() + b"\xe9,True,1\n", "file", [], "line 42"),
        (bytes(range(256)) * 9, "file", [], "binary"),
        (dated(NUMBERS, DAYS[[*range(9), *range(8, 39)]]), "time", ["date"], "2020-01-09"),
        ("date,x\n01/02/2020,1\n02/01/2020,3\n", "time", ["date"], "'01/02/2020'.*time_format"),
    ],
    ids=range(11),
)
def test_refusals_name_the_cause(read, content, kind, series, words):
    with refused(kind, series, words):
        read(content)


def test_the_limit_of_size(read, monkeypatch):
    monkeypatch.setattr(limits, "TEXT_BYTES", 1000)
    for content in (b"1\n" * 600, gzip.compress(b"1\n" * 600)):
        with refused("file", match="1,000 bytes"):
            read(content)


@settings(max_examples=settings().max_examples * 5 // 2)
@given(
    rng=generators,
    kinds=st.lists(st.sampled_from(["real", "code", "label"]), min_size=1, max_size=5),
    dialect=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", "|.", " .", ",,"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    clock=st.sampled_from([None, "%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y"]),
    index=st.booleans(),
    gaps=st.booleans(),
    backward=st.booleans(),
)
@pytest.mark.slow
def test_random_tables_in_random_dialects(
    tmp_path_factory, rng, kinds, dialect, encoding, ending, quoting, clock, index, gaps, backward
):
    draws = {
        "real": lambda: (rng.normal(size=40) * 10.0 ** rng.integers(-3, 7)).round(7),
        "code": lambda: rng.integers(-1, 4, 40),
        "label": lambda: rng.choice(["None", "a b", 'say "é"', "x,y", "up;down"], 40),
    }
    names = rng.permutation(["alpha", "bêta", "net sales", "q;r", "u,v", "=1+1"])
    if len(kinds) == 1:  # "u,v" above "1,5" is, byte for byte, also a table of two columns
        names = [name for name in names if name not in ("q;r", "u,v")]
    table = pd.DataFrame({name: draws[kind]() for name, kind in zip(names, kinds, strict=False)})
    table = table.mask(rng.random(table.shape) < 0.05 * gaps)
    saved = table.assign(date=DAYS.strftime(clock))[:: -1 if backward else 1] if clock else table
    path = tmp_path_factory.getbasetemp() / "random.txt"
    options = {
        "sep": dialect[0],
        "decimal": dialect[1],
        "lineterminator": ending,
        "quoting": quoting,
    }
    saved.to_csv(path, index=index, encoding=encoding, na_rep="NA", **options)
    assert_holds(
        cg.Recording(cg.read(path).table.astype(object).fillna("gap")),
        table.astype(object).fillna("gap"),
    )


def timed(times):
    return "time,a\n" + "".join(f"{time},{k * k % 7}.5\n" for k, time in enumerate(times))


THOUSANDS = 'a,b\n"1,234",5\n"2,345",3\n"1,100",4\n'
DIAGNOSES = {  # a file, and its diagnosis: kind, series, handled
    "unordered": (timed("abcd"), "time", ["time"], False),
    "uneven": (timed([1, 2, 9, 10, 30, 31, 70]), "time", ["time"], False),
    "thousands": (THOUSANDS, "reading", ["a"], False),
    "case": ("a,b\n" + "up,x\nUp,y\n" * 4, "reading", ["a"], False),
    "empty line": ("a,b\n1,5\n\n7,2\n3,3\n", "missing values", [], False),
    "reversed": (timed([4, 3, 2, 1]), "time", ["time"], True),
    "coarse": (timed([1, 1, 1, 2, 2, 2, 3, 3, 3]), "time", [], True),
    "gap": (timed([1, 2, 3, 4, 7, 8]), "missing values", [], True),
    "blank": ("a,b\n1,5\n7,NA\n3,3\n", "missing values", ["b"], True),
    "left out": (timed([1, 2, 3]), "reading", ["time"], True),
}


@pytest.mark.parametrize("case", DIAGNOSES)
def test_a_note_has_a_kind_and_only_doubts_are_warnings(read, case):
    content, kind, series, handled = DIAGNOSES[case]
    recording = read(content, rate=10)
    (found,) = said_by(recording, kind, series, handled=handled)
    assert warnings_in(recording) == ([] if handled else [found])


def test_a_doubt_about_a_dropped_column_is_no_warning(read):
    recording = read(THOUSANDS, drop=["a"])
    assert notes_in(recording, "reading", ["a"], "'1,234'")
    assert not warnings_in(recording)


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y", "%a %Y/%m/%d", "%d.%m.%Y %H:%M"])
def test_dates_are_read_with_no_warning_and_no_filter(read, form, monkeypatch, recwarn):
    content = dated(NUMBERS[::-1].reset_index(drop=True), DAYS.shift(5)[::-1].strftime(form))
    simplefilter = warnings.simplefilter

    def not_by_us(*arguments, **options):
        assert not sys._getframe(1).f_globals["__name__"].startswith("cvxgranger")
        simplefilter(*arguments, **options)

    monkeypatch.setattr(warnings, "simplefilter", not_by_us)
    assert_holds(read(content), NUMBERS)
    assert not recwarn.list
