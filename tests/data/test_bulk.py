"""The quick way through a text, block by block, gives the answer of the careful way."""

import csv

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cvxgranger as cg
from cvxgranger.reading.cells import Cursor
from cvxgranger.reading.formats import decoding
from cvxgranger.reading.formats.text import read_text
from cvxgranger.reading.layout import body, grid
from cvxgranger.testing.common import generators
from tests.facts import refused

ROWS = 260
CELLS = [
    *(
        "",
        " ",
        "NA",
        " NA ",
        "nan",
        "None",
        "-",
        "#N/A",
        "inf",
        "-Infinity",
        "True",
        "err",
        "Total",
    ),
    *(
        "1.234",
        "1,234",
        "1,5",
        "2.0",
        "1.234.567",
        "1e400",
        "1d3",
        "1_0",
        "0x1",
        "5%",
        "(3)",
        "+.5",
    ),
    *(
        "9" * 25,
        "-999",
        " 7 ",
        '"7"',
        '"a"b',
        'a"b',
        '"a""b"',
        '"a" ',
        '"x\ny"',
        '"',
        "\ufeff1",
        "é",
    ),
]
LINES = [
    "",
    " ",
    "# a remark",
    "Page two",
    "{empty}",
    "{header}",
    "\nOther\n{header}",
    "{row}{sep}",
]
LINES += ["{row}{sep}9", "{short}", "{short}\n{row}{sep}9", "Mean{sep}{short}", '""', "\n{words}"]


def drawn(kind, rng):
    columns = {
        "real": lambda: rng.normal(size=ROWS) * 10.0 ** rng.integers(-25, 9),
        "price": lambda: rng.integers(1000, 9999, ROWS) // 10 / 100 + 0.001,
        "code": lambda: rng.integers(0, 4, ROWS),
        "late": lambda: np.where(np.arange(ROWS) < 150, np.nan, rng.normal(size=ROWS)),
        "label": lambda: rng.choice(["None", "a b", 'say "é"', "x,y", "mean"], ROWS),
        "stamp": lambda: pd.date_range("2020", periods=ROWS).strftime("%Y-%m-%d"),
        "month": lambda: pd.date_range("2020", periods=ROWS).strftime("%b %d %Y"),
    }
    return columns[kind]()


def outcome(path, in_bulk):
    try:
        source = read_text(path, None)
        by_rows = source._replace(start=lambda: Cursor(source.start().rows))
        return grid.table_of(source if in_bulk else by_rows, None)
    except cg.InputError as error:
        return str(error)


@settings(max_examples=settings().max_examples // 5)
@given(rng=generators, dialect=st.sampled_from([",.", ";,", ";.", "\t.", "\t,", " .", ",,"]))
def test_both_ways_agree(tmp_path_factory, rng, dialect):
    sep, mark = dialect
    kinds = ["real", "price", "code", "late", "label", "stamp", "month"]
    kinds = rng.choice(kinds, rng.integers(1, 5))
    table = pd.DataFrame({f"s{k}": drawn(kind, rng) for k, kind in enumerate(kinds)})
    table = table.mask(rng.random(table.shape) < rng.choice([0, 0.02]))
    quoting = [csv.QUOTE_MINIMAL, csv.QUOTE_ALL][rng.integers(2)]
    gap = rng.choice(["", "NA"])
    lines = table.to_csv(
        index=False, sep=sep, decimal=mark, quoting=quoting, na_rep=gap
    ).splitlines()
    for place in rng.integers(40, ROWS, rng.integers(3)):
        cells = lines[place].split(sep)
        cells[rng.integers(len(cells))] = rng.choice(CELLS)
        lines[place] = sep.join(cells)
    for place in rng.integers(40, ROWS + 20, rng.integers(3)):
        parts = {"empty": sep * (len(kinds) - 1), "words": sep.join(kinds), "row": lines[9]}
        parts |= {"short": lines[9].rpartition(sep)[0], "header": lines[0], "sep": sep}
        lines.insert(place, rng.choice(LINES).format(**parts))
    path = tmp_path_factory.getbasetemp() / "both.txt"
    path.write_bytes(rng.choice(["\n", "\r\n", "\r"]).join(lines).encode())

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(grid, "HEAD", 30)
        patch.setattr(grid, "_SMALLEST", 500)
        careful = outcome(path, in_bulk=False)
        patch.setattr(decoding, "_CHUNK", 777)
        in_bulk = outcome(path, in_bulk=True)
    if isinstance(careful, str):
        assert in_bulk == careful
    else:
        pd.testing.assert_frame_equal(in_bulk.table, careful.table, check_exact=True)
        assert in_bulk.notes == careful.notes


@pytest.mark.parametrize(
    "options",
    [{}, {"sep": ";", "decimal": ","}, {"sep": " "}, {"quoting": csv.QUOTE_ALL}],
    ids=["plain", "decimal commas", "spaces", "quotes"],
)
def test_an_ordinary_file_is_read_in_bulk_to_the_last_digit(tmp_path, monkeypatch, options):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(3000, 2)) * [1, 1e-4], columns=["a", "b"])
    table = table.mask(rng.random(table.shape) < 0.01).assign(sky=rng.choice(["a, b", "c"], 3000))
    dated = table.set_axis(pd.date_range("2020", periods=3000, name="date"))
    text = dated.to_csv(na_rep="NA", **options)
    (tmp_path / "data.csv").write_text(f"Readings\n\n{text}\nSource: the office\n")
    by_rows, add = [], body.Body.add
    monkeypatch.setattr(body.Body, "add", lambda *given: by_rows.append(add(*given)))
    monkeypatch.setattr(grid, "_SMALLEST", 3000)
    pd.testing.assert_frame_equal(cg.read(tmp_path / "data.csv").table, table, check_exact=True)
    assert len(by_rows) < 300


def test_a_bad_byte_far_down_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(decoding, "_CHUNK", 100)
    (tmp_path / "data.csv").write_bytes(("é,b\n" + "é,1\n" * 200).encode() + b"\xe9,2\n")
    with refused("file", match="line 202"):
        cg.read(tmp_path / "data.csv")
