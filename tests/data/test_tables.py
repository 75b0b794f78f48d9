"""Rows that are no data, headers of several rows, and tables that are not wide."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cvxgranger as cg
from cvxgranger.testing.common import generators
from tests.facts import doubts_of, notes_in, refused, warnings_in
from tests.planted import chain, states

TRUTH = chain(24).round(3)
MONTHS = pd.date_range("2001", periods=24, freq="MS", name="date")
YEARS = pd.Index(range(1991, 2015), name="year")
DATED = TRUTH.set_axis(MONTHS)
HEADER, ROWS = DATED.to_csv().split("\n", 1)
LONG = DATED.reset_index().melt("date")


def assert_holds(recording, table=TRUTH, names=None):
    assert recording.names == tuple(names or table.columns)
    np.testing.assert_array_equal(recording.table, table)


ABOVE = {  # what stands above the rows, and the names that it gives
    "codes": (f"{HEADER}\nTransform:,5,5,2", "a|b|c"),
    "two rows of codes": (f"{HEADER}\nfactors,0,1,1\ntransform,5,5,2", "a|b|c"),
    "units and codes": (f"{HEADER}\n,(m),(s),(g)\ntcode,1,2,2", "a|b|c"),
    "codes with no label": (f"{HEADER}\n,5,5,2", "a|b|c"),
    "worded codes": (f"{HEADER}\nTransform:,log,none,diff", "a|b|c"),
    "units in words": (f"{HEADER}\n,Billions of dollars,Index,Percent", "a|b|c"),
    "a logger's": ("TOA5,St,CR1000,1\nTIMESTAMP,a,b,c\nTS,Deg C,%,m/s\n,Avg,Smp,Avg", "a|b|c"),
    "names like units": ("Series,One,Two,Ten\nTime Period,GDP,CPI,EUR", "GDP|CPI|EUR"),
    "a summary": (f"{TRUTH.describe().to_csv()}\n{HEADER}", "a|b|c"),
    "descriptions": (
        "Series,One,Two,Ten\nMultiplier:,1,1,1\nID:,H/A,H/B,H/C\nPeriod,a,b,c",
        "a|b|c",
    ),
    "numbers": ("date,7203,6758,9984", "7203|6758|9984"),
    "numbers and no corner": (",7203,6758,9984", "7203|6758|9984"),
    "numbers under a title": ("Prices,Tokyo,daily,yen\ndate,7203,SPY,9984", "7203|SPY|9984"),
    "years as names": ("date,2001,2002,2003", "2001|2002|2003"),
    "levels": ("Price,Close,Close,Low\nTicker,AAA,BBB,AAA\nDate,,,", "Close AAA|Close BBB|Low AAA"),
    "one ticker": (
        "Price,Close,High,Low\nTicker,ACME,ACME,ACME\nDate,,,",
        "Close ACME|High ACME|Low ACME",
    ),
    "numbered tickers": ("Price,Low,Low,Low\nTicker,72,67,99\nDate,,,", "Low 72|Low 67|Low 99"),
    "groups": ("Report,,,\nDate,North,,South\n,GDP,CPI,GDP", "North GDP|North CPI|South GDP"),
    "a column with no group": ("Date,North,,World\n,GDP,CPI,", "North GDP|North CPI|World"),
}


@pytest.mark.parametrize("case", ABOVE)
def test_what_stands_above_the_rows(read, case):
    above, names = ABOVE[case]
    assert_holds(read(f"{above}\n{ROWS}"), names=names.split("|"))


BELOW = {
    "statistics": "Median,1,2,3\nStd. dev.,4,5,6\n",
    "an unknown statistic": "Sharpe ratio,1,2,3\n",
    "a span of years": "2001-2002,1,2,3\n",
    "pandas' summary": TRUTH.describe().to_csv(header=False),
    "unlabelled means": "," + ",".join(f"{mean:.3f}" for mean in TRUTH.mean()) + "\n",
    "annual rows": f"\nAnnual,,,\n{HEADER}\n2001,1,2,3\n2002,4,5,6\n",
    "annual rows with no header": "\n2001,1,2,3\n2002,4,5,6\n",
    "correlations": "\n" + TRUTH.corr().to_csv(),
    "a narrower table": "\nyear,a\n2001,1\n2002,4\n2003,5\n",
    "numbered remarks": "\n1) Provisional, and rounded\n2) Revised\n",
}


@pytest.mark.parametrize("case", BELOW)
def test_what_stands_below_the_rows(read, case):
    recording = read(DATED[::-1].to_csv() + BELOW[case])
    assert_holds(recording)
    assert notes_in(recording, "reading", [], "lines? 2[67]")
    assert not warnings_in(recording)


def test_statistics_under_a_table_with_no_times(read):
    foot = TRUTH.agg(["mean", "std"]).round(4)
    assert_holds(read(pd.concat([TRUTH, foot])))
    assert_holds(
        read(TRUTH.to_csv(index=False) + "\nMean,,\n" + foot.to_csv(index=False, header=False))
    )


def test_a_second_table_is_a_doubt_but_a_second_page_is_data(read):
    twice = read(f"{DATED.to_csv()}\nEqual weights\n{(2 * DATED).to_csv()}")
    assert_holds(twice)
    assert warnings_in(twice, "reading", [], "line 2[78]")
    assert_holds(read(f"{DATED[:12].to_csv()}Total,1,2,3\nPage 2\n{DATED[12:].to_csv()}"))


def test_rows_that_only_look_odd_are_kept(read):
    codes = pd.DataFrame(
        np.tile([[0, 1, 2], [1, 1, 0], [2, 0, 2]], (5, 1)), columns=["0", "1", "2"]
    )
    assert len(read("k,l,m\n" + codes.to_csv(index=False, header=False)).table) == 15
    moods = pd.DataFrame({"mood": ["low", "average", "high", "average"] * 4, "n": [1, 5, 2, 2] * 4})
    assert_holds(read(moods), moods)
    assert_holds(read(DATED.diff().round(3).to_csv()), TRUTH.diff().round(3))


def test_a_title_is_no_header_and_series_may_end_early(read):
    pair = TRUTH[["a", "b"]].set_axis(["GDP", "CPI"], axis=1)
    assert_holds(read("Annual report\n" + pair.to_csv(index=False)), pair)
    early = TRUTH[:6].reindex(range(24)).assign(c=TRUTH.c)
    assert_holds(read(early), early)


def test_a_last_label_like_a_statistic_is_a_doubt(read):
    recording = read(states(24).to_csv(index=False) + "max,True,3\n")
    assert len(recording.table) == 24
    assert warnings_in(recording, "reading", match="line 26")


def test_a_year_written_once_counts_for_its_quarters(read):
    years = [2001 + k // 4 if k % 4 == 0 else "" for k in range(24)]
    printed = pd.DataFrame({"year": years, "quarter": [1, 2, 3, 4] * 6}).join(TRUTH)
    assert_holds(read(printed))


def test_a_header_of_numbers_alone_is_a_doubt(read):
    recording = read(TRUTH.set_axis([400, 450, 520], axis=1))
    assert_holds(recording, names=["400", "450", "520"])
    assert doubts_of(recording) == [("reading",)]


@pytest.mark.parametrize("codes", [[-99.99], [9999], [999.9], [-999, -99.9], [-9999, 9999]])
def test_a_code_far_from_the_rest_is_missing(read, codes):
    coded, gappy = TRUTH.copy(), TRUTH.copy()
    coded.loc[[3, 9], "c"], gappy.loc[[3, 9], "c"] = np.resize(codes, 2), np.nan
    recording = read(coded)
    assert_holds(recording, gappy)
    assert notes_in(recording, "missing values", ["c"], f"'{codes[0]}'")


def test_a_code_near_the_rest_is_a_value(read):
    index = (TRUTH - TRUTH.max() + 99.9).round(3)
    assert_holds(read(index), index)
    answers = pd.DataFrame({"q": [1, 2, 3, 99, 2, 1, 3, 3]})
    assert_holds(read(answers), answers)
    assert doubts_of(read(answers)) == [("missing values", "q")]
    assert warnings_in(read(answers), match="99")


def test_a_workbook_with_a_cover_merged_cells_and_formulas(tmp_path):
    book = openpyxl.Workbook()
    for k in range(14):
        book.active.append([k, f"Remark number {k}"])
    page = book.create_sheet("Figures")
    page.append(["Year", "Quarter", "North", None, "South", None])
    page.append([None, None, "GDP", "CPI", "GDP", "CPI"])
    for k, row in enumerate(TRUTH.to_numpy().tolist()):
        page.append([2001 + k // 4, k % 4 + 1, *row, f"=C{k + 3}*2"])
    for area in ["A1:A2", "C1:D1", "E1:F1", *(f"A{k}:A{k + 3}" for k in range(3, 27, 4))]:
        page.merge_cells(area)
    page.append([None, None, "=SUM(C3:C26)", "=SUM(D3:D26)"])
    book.save(tmp_path / "book.xlsx")
    recording = cg.read(tmp_path / "book.xlsx")
    assert_holds(recording, names=["North GDP", "North CPI", "South GDP"])
    assert doubts_of(recording) == [("reading",)]
    assert warnings_in(recording, match="'South CPI'")


@pytest.mark.parametrize(
    "long",
    [
        LONG,
        LONG.sample(frac=1, random_state=0),
        LONG.rename(columns={"variable": "ticker", "value": "close"}),
        LONG.rename(columns={"variable": "geo", "value": "OBS_VALUE"}).assign(freq="M"),
        LONG.assign(
            unit=LONG.variable.map({"a": "kg", "b": "kg", "c": "m"}), code=LONG.variable * 2
        ),
        LONG.assign(status=np.resize(["final", "final", "rough", "final", "rough"], 72)),
        pd.concat([LONG, LONG[5:6]]),
    ],
    ids=["plain", "shuffled", "tickers", "places", "descriptions", "flags", "a row twice"],
)
def test_a_long_table_is_made_wide(read, long):
    assert_holds(read(long, columns=["a", "b", "c"]))


def test_a_long_table_with_units_and_late_starts(read):
    both = pd.concat([LONG.assign(subject="p"), LONG.assign(subject="q", value=-LONG.value)])
    recording = read(both)
    assert recording.lengths == (24, 24)
    assert_holds(recording, pd.concat([TRUTH, -TRUTH]))
    late = TRUTH.assign(a=TRUTH.a.mask(TRUTH.index.isin([0, 1, 7])))
    assert_holds(read(late.assign(step=range(24)).melt("step").dropna(), time=False), late)


def test_a_long_table_of_labels_and_numbers(read):
    mixed = TRUTH.assign(sky=states(24).sky, die=states(24).die)
    recording = read(mixed.set_axis(MONTHS).reset_index().melt("date"))
    pd.testing.assert_frame_equal(recording.table, mixed)


def test_what_is_not_long_is_left_alone(read):
    panel = LONG.set_axis(["date", "country", "gdp"], axis=1)
    assert read(panel, trial="country").lengths == (24, 24, 24)
    assert read(LONG.rename(columns={"variable": "subject"})).names == ("value",)
    assert read(LONG, trial="variable").lengths == (24, 24, 24)
    assert read(LONG, shape="wide", time=False).names == ("variable", "value")
    diary = states(24)[["sky", "die"]].set_axis(["name", "value"], axis=1)
    assert_holds(read(diary.set_axis(MONTHS).to_csv()), diary)
    assert_holds(read(panel, shape="long"))
    assert_holds(read(panel.assign(cpi=-panel.gdp), names_from="country", values_from="gdp"))
    assert_holds(read(TRUTH.melt(), shape="long"))


@pytest.mark.parametrize(
    ("table", "options", "facts"),
    [
        (TRUTH, {"shape": "long"}, ("roles", [], "names_from and values_from")),
        (
            pd.concat([LONG, LONG.assign(value=1)]),
            {"shape": "long"},
            ("roles", ["date", "variable"], "'2001-01-01 a'"),
        ),
        (pd.concat([LONG, LONG[:1].assign(value=1)]), {}, ("time", ["date"], "2001-01-01")),
        (
            "name,2001,2002,2003,2004\np,1,2,3,4\nq,5,oops,7,8\nr,1,1,2,2\n",
            {},
            ("values", ["2002"], "'2002' holds 'oops'"),
        ),
    ],
)
def test_refusals_name_the_cell_or_the_option(read, table, options, facts):
    with refused(*facts):
        read(table, **options)


def test_a_wrong_option_is_refused_with_the_choices(read):
    with refused("option", match="shape.*'wide', 'long', 'across'"):
        read(TRUTH, shape="tall")
    with refused("unknown name", ["varable"], "'variable'") as caught:
        read(LONG, names_from="varable")
    assert "'value'" not in str(caught.value)  # the nearest name alone


def across(headings, table=TRUTH):
    return table.set_axis(list(headings)).T.rename_axis("Country Name").reset_index()


@pytest.mark.parametrize(
    "headings",
    [
        YEARS,
        [f"{year} [YR{year}]" for year in YEARS],
        [f"X{year}" for year in YEARS],
        pd.period_range("2001", periods=24, freq="Q").strftime("%Y-Q%q"),
        MONTHS.strftime("%Y%m"),
        MONTHS.strftime("%b %Y"),
    ],
    ids=lambda headings: str(headings[0]),
)
def test_times_across_the_columns(read, headings):
    assert_holds(read(across(headings[::-1], TRUTH[::-1]).assign(Indicator="Growth", Total=1.5)))


def test_one_row_across_among_more_lines_of_titles(read):
    titles = '"Data Source","Indicators",\n\n"Last Updated Date","2024-01-01",\n\n'
    text = across(YEARS)[:1].to_csv(index=False)
    assert_holds(read(f"{titles}{text}\nNotes\nRounded\nProvisional\n"), TRUTH[["a"]])


def test_what_holds_of_many_years_columns_is_said_once(read):
    cells = across(YEARS, (1000 + 100 * TRUTH.abs()).map("{:,.0f}".format))
    cells.loc[0, [1991, 1992]] = "NA"
    recording = read(cells)
    assert doubts_of(recording) == [("reading",)]
    assert warnings_in(recording, "reading", match="24 columns.*'1991'")
    assert notes_in(recording, "missing values", match=r"\b2 columns.*'NA'.*'1991'")


def test_flags_units_and_plain_headings_across(read):
    cells = TRUTH.T.astype(str).set_axis(YEARS, axis=1).set_axis(["A,a", "A,b", "A,c"])
    cells[1991], cells[2014] = [":", ": c", ":"], cells[2014] + " ep"
    recording = read(cells.rename_axis("freq,geo\\time").to_csv(sep="\t"))
    assert_holds(recording, TRUTH[1:].reindex(range(24)))
    assert notes_in(recording, "reading", match="'c', 'ep'")

    indicators = across(YEARS).rename(columns={"Country Name": "Indicator"})
    panel = pd.concat([indicators.assign(Country=name) for name in "PQ"])
    assert read(panel, trial="Country").lengths == (24, 24)
    assert read(panel, names_from=["Country", "Indicator"]).names[2:4] == ("P c", "Q a")
    assert_holds(read(across(f"wave{k}" for k in range(24)), shape="across"))


@pytest.mark.parametrize("suffix", ["dta", "parquet", "xlsx"])
def test_every_format_of_tables_may_be_long(tmp_path, suffix):
    long, path = LONG.astype({"variable": "category"})[::-1], tmp_path / f"long.{suffix}"
    if suffix == "dta":
        long.to_stata(path, write_index=False, convert_dates={"date": "tm"})
    else:
        (long.to_parquet if suffix == "parquet" else long.to_excel)(path, index=False)
    assert_holds(cg.read(path, columns=["a", "b", "c"]))
    path.write_bytes(path.read_bytes()[:-300])
    with refused("file", match=path.name):
        cg.read(path)


@settings(max_examples=settings().max_examples // 6)
@given(
    rng=generators,
    shape=st.sampled_from(["wide", "levels", "long", "across"]),
    clock=st.sampled_from([YEARS, MONTHS, MONTHS.strftime("%Y%m").rename("date")]),
    dialect=st.sampled_from([",.", ";,", "\t."]),
    title=st.sampled_from(["", "Annual report\n\n"]),
    foot=st.sampled_from(["", "Source: the office\n", "Mean", "\nOther figures\n"]),
    gap=st.sampled_from([None, "", "..", "-99.99", "9999"]),
    backward=st.booleans(),
)
def test_whatever_is_written_comes_back(
    tmp_path_factory, rng, shape, clock, dialect, title, foot, gap, backward
):
    names = list(rng.permutation(["GDP", "net sales", "7203", "m", "Öl"])[: rng.integers(2, 5)])
    truth = pd.DataFrame(rng.normal(size=(24, len(names))).round(4), clock, names)
    if gap is not None:
        truth.iloc[rng.integers(24), rng.integers(len(names))] = np.nan
    table = truth[:: -1 if backward else 1]
    if shape == "levels":
        table = pd.concat({"Low": table, "High": table + 1}, axis=1)
        truth = pd.concat([truth.add_prefix("Low "), (truth + 1).add_prefix("High ")], axis=1)
    elif shape == "long":
        table = table.melt(ignore_index=False)
    elif shape == "across":
        table = table.T.rename_axis("series")
    options = {"sep": dialect[0], "decimal": dialect[1]}
    text = title + table.to_csv(na_rep=(gap or "").replace("-99.", "-99" + dialect[1]), **options)
    if foot == "Mean" and shape in ("wide", "levels"):
        text += table.agg(["mean", "std"]).to_csv(header=False, **options)
    elif foot.startswith("\n"):
        text += foot + TRUTH[:2].to_csv(**options)
    elif foot != "Mean":
        text += foot
    (path := tmp_path_factory.getbasetemp() / "layout.csv").write_text(text, encoding="utf-8")
    assert_holds(cg.read(path), truth)
