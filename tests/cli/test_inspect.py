"""cvxgranger inspect, and the flags that say how to read a file."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import cvxgranger as cg
from tests.cli.test_cli import run


@pytest.fixture
def panel(rng):
    keys = pd.MultiIndex.from_product(
        [["Aland", "Bland"], range(2001, 2011)], names=["geo", "year"]
    )
    return pd.DataFrame(rng.normal(size=(20, 2)).round(2), keys, ["a", "b"]).reset_index()


def inspected(table, tmp_path, *flags):
    table.to_csv(tmp_path / "data.csv", index=False)
    result = run("inspect", tmp_path / "data.csv", *flags)
    assert result.exit_code == 0, result.stderr
    return result


def test_it_says_what_was_read(panel, tmp_path):
    result = inspected(panel.drop(index=4)[::-1], tmp_path)
    assert "rows    20, of which 19 are complete" in result.stdout
    assert "trials  2, of 10 rows: 'Bland', 'Aland'" in result.stdout
    assert "time    from 2001 to 2010" in result.stdout
    assert "newest to the oldest" in result.stderr
    assert "Left out 'year'" in result.stderr


def test_json_holds_the_same(panel, tmp_path):
    record = json.loads(inspected(panel, tmp_path, "--format", "json").stdout)
    assert (record["lengths"], record["time"]) == ([10, 10], ["2001", "2010"])
    assert [each["series"] for each in record["series"]] == ["a", "b"]


def test_csv_is_the_table_that_a_model_gets(panel, tmp_path):
    long = panel.melt(["geo", "year"], var_name="what", value_name="size")
    flags = "--names-from what --values-from size --format csv".split()  # noqa: SIM905
    shown = pd.read_csv(io.StringIO(inspected(long, tmp_path, *flags).stdout))
    pd.testing.assert_frame_equal(shown, panel.rename(columns={"geo": "trial", "year": "time"}))


def test_time_takes_several_columns_and_a_format(rng, tmp_path):
    days = pd.date_range("2001-03-01", periods=12)
    table = pd.DataFrame({"p": days.strftime("%d|%m"), "q": "01", "a": rng.normal(size=12)})
    flags = "--time", "p,q", "--time-format", "%d|%m %y", "--format", "json"
    record = json.loads(inspected(table[::-1], tmp_path, *flags).stdout)
    assert record["time"] == ["2001-03-01", "2001-03-12"]


def test_a_comma_in_a_name_makes_no_list(rng, tmp_path):
    table = pd.DataFrame({"when, roughly": np.arange(12)[::-1], "a": rng.normal(size=12)})
    assert "from 0 to 11" in inspected(table, tmp_path, "--time", "when, roughly").stdout


def test_a_stated_rate_outranks_the_stamps(rng, tmp_path):
    table = pd.DataFrame({"time (ms)": np.arange(40) * 5, "a": rng.normal(size=40)})
    (tmp_path / "board.txt").write_text("%Sample Rate = 250 Hz\n" + table.to_csv(index=False))
    assert cg.read(tmp_path / "board.txt").rate == 250
