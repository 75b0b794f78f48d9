"""The options that remedy hazards, and the search that picks them, from the command line."""

import html
import io
import json
import shlex
from inspect import signature

import numpy as np
import pandas as pd
import pytest

import cvxgranger as cg
from cvxgranger._base.wording import typed
from cvxgranger.cli import main
from tests.cli.test_cli import run
from tests.planted import chain, states

TIME = np.arange(600)


@pytest.fixture
def save(tmp_path):
    def saved(table):
        table.to_csv(file := tmp_path / "my order=2 data.csv", index=False)
        return file

    return saved


def edges(*arguments):
    result = run("fit", *arguments, "--format", "csv", "--jobs", 1)
    assert result.exit_code == 0, result.stderr
    return result.stdout


def as_csv(fit):
    return fit.edges.to_csv(index=False)


def printed_command(stderr):
    (line,) = [line for line in stderr.splitlines() if line.startswith("note: To repeat this: ")]
    words = shlex.split(line.removeprefix("note: To repeat this: "))
    assert words[:2] == ["cvxgranger", "fit"]
    return words[2:]


@pytest.mark.parametrize(
    "function", [cg.fit_var, cg.fit_sparse_var, cg.fit_mtd, cg.fit_mltd, cg.fit_mixed]
)
def test_every_argument_of_a_model_has_a_flag(function):
    otherwise = {"data", "progress"}
    for command in ("fit", "windows", "spectra"):
        flags = {option.name for option in main.commands[command].params}
        assert set(signature(function).parameters) - otherwise <= flags


@pytest.mark.parametrize("model", ["var", "sparse-var"])
@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ("--season 4 --cycles 7.5,31", {"season": 4, "cycles": [7.5, 31]}),
        ("--steps 100,250 --outliers 0,17", {"steps": [100, 250], "outliers": [0, 17]}),
        ("--effects both --overlap drop", {"effects": "both", "overlap": "drop"}),
        ("--log --difference a,c", {"log": True, "difference": ["a", "c"]}),
        ("--log b --difference all", {"log": ["b"], "difference": True}),
        ("--own-order 4 --pairwise", {"own_order": 4, "pairwise": True}),
        ("--placebo check --test reversed", {"placebo": "check", "test": "reversed"}),
        ("--test robust --integration 1", {"test": "robust", "integration": 1}),
        (
            "--zeros a:b,c:a --no-standardize",
            {"zeros": [("a", "b"), ("c", "a")], "standardize": False},
        ),
    ],
)
def test_flags_are_the_arguments(save, model, flags, arguments):
    file = save((chain() + 20).assign(trial=TIME // 150))
    function = cg.fit_var if model == "var" else cg.fit_sparse_var
    expected = as_csv(function(file, 2, **arguments, rng=0))
    assert edges(file, "--model", model, "--order", 2, *flags.split()) == expected
    worded = " ".join(typed(*each) for each in arguments.items())
    assert edges(file, "--model", model, "--order", 2, *shlex.split(worded)) == expected


def test_options_that_name_no_model_leave_the_search_on(save):
    file = save(chain().assign(u=np.cos(TIME**2), junk=np.sin(TIME**2)))
    flags = "--alpha 0.1 --correction holm --exog u --seed 3 --drop junk --check"
    found = cg.find_network(
        cg.read(file, drop=["junk"]), alpha=0.1, correction="holm", exog="u", rng=3
    )
    assert edges(file, *flags.split()) == as_csv(found)


@pytest.mark.parametrize(
    "flags",
    [
        "--model auto", "--model var", "--order bic", "--test f", "--trend constant", "--zeros test",
        "--placebo none", "--integration 0", "--standardize", "--no-pairwise", "--solver fast",
    ],
)  # fmt: skip
def test_a_default_that_is_typed_names_the_model(save, flags):
    file = save(chain())
    assert edges(file, *flags.split()) == as_csv(cg.fit_var(file))


def test_a_level_by_bic_is_the_plain_models(save):
    file = save(chain())
    assert edges(file, "--alpha", "bic") == as_csv(cg.fit_var(file, alpha="bic"))


def spiked():
    data = chain().add(6.0 * (TIME >= 300), axis=0)
    data.loc[100, "a"] += 30
    return data


RECORDS = {
    "clean": lambda: (chain().assign(junk=TIME % 17), ["--drop", "junk", "--time", "none"]),
    "season": lambda: (chain().add(3.0 * (TIME % 12 == 0), axis=0), ["--alpha", 0.2]),
    "cycle": lambda: (chain().add(3 * np.sin(TIME / 1.17), axis=0), ["--seed", 5]),
    "shift": lambda: (spiked(), ["--correction", "none"]),
    "growth": lambda: (
        np.exp((0.01 + 0.02 * chain()).cumsum()).set_axis(["a, 'b'", "-c $d", "log=True"], axis=1),
        [],
    ),
    "panel": lambda: (
        chain().add(TIME // 60 % 3 * 4, axis=0).assign(who=TIME // 60),
        ["--trial", "who"],
    ),
    "wide": lambda: (pd.concat([chain(50, k).add_suffix(str(k)) for k in range(4)], axis=1), []),
    "dependent": lambda: (chain().eval("d = a + b + c"), []),
    "exog": lambda: (chain().assign(on=TIME % 7 // 5), ["--columns", "a,b", "--exog", "on"]),
    "categories": lambda: (states(), ["--correction", "holm"]),
    "bins": lambda: (chain(), ["--bins", 3]),
}


@pytest.mark.parametrize("record", RECORDS)
def test_the_printed_command_repeats_the_search(save, record):
    table, flags = RECORDS[record]()
    found = run("fit", save(table), *flags, "--format", "csv", "--jobs", 1)
    assert found.exit_code == 0, found.stderr
    assert edges(*printed_command(found.stderr)) == found.stdout


def test_every_output_has_the_command_and_the_placebo(save, tmp_path):
    file = save(spiked())
    result = run("fit", file, "--out", tmp_path / "out")
    command = shlex.join(["cvxgranger", "fit", *printed_command(result.stderr)])
    record = json.loads(run("fit", file, "--format", "json").stdout)
    page = html.unescape((tmp_path / "out" / "report.html").read_text())
    assert record["notes"][-1].endswith(command)
    assert command in page
    assert record["placebo"] == cg.find_network(file).placebo
    assert f"placebo: {record['placebo']:.1%}" in result.stdout
    assert "remedied with --steps " in result.stderr


@pytest.mark.parametrize(
    "flags",
    [
        "--steps x", "--steps 900", "--outliers 1.5", "--cycles 1", "--cycles x", "--season 1",
        "--log moon", "--log a", "--difference moon", "--zeros a", "--zeros a:moon", "--own-order 0",
        "--effects both", "--no-refit", "--exog moon", "--exog a,b,c", "--exog a --drop a",
    ],
)  # fmt: skip
def test_an_error_names_the_flag(save, flags):
    result = run("fit", save(chain()), *flags.split())
    assert result.exit_code == 2
    assert flags.split()[0] in result.stderr.splitlines()[-1]


EXOG = {
    "dummy": TIME % 7 // 5,
    "text": np.array(["calm", "sale", "strike"])[TIME**2 % 7 % 3],
    "measured": np.cos(TIME**2).round(6),
}


@pytest.mark.parametrize("kind", EXOG)
@pytest.mark.parametrize("columns", [[], ["--columns", "a,b,c"], ["--columns", "a,b,c,u"]])
@pytest.mark.parametrize("dated", [False, True])
def test_exog(save, kind, columns, dated):
    data = chain().round(6).assign(u=EXOG[kind])
    dates = pd.date_range("2001-01-01", periods=600)
    file = save(data.assign(date=dates)[::-1] if dated else data)
    found = pd.read_csv(io.StringIO(edges(file, "--exog", "u", "--order", 2, *columns)))
    np.testing.assert_allclose(found.p_value, cg.fit_var(data, 2, exog="u").edges.p_value)
    assert set(pd.read_csv(io.StringIO(edges(file, "--exog", "u", *columns))).source) == set("abc")


@pytest.mark.parametrize("flags", [[], ["--time", "year"]])
def test_the_time_column_as_exog(save, flags):
    data = chain().assign(year=1400 + TIME)
    found = pd.read_csv(io.StringIO(edges(save(data), "--exog", "year", "--order", 2, *flags)))
    np.testing.assert_allclose(found.p_value, cg.fit_var(chain(), 2, trend="linear").edges.p_value)
    backward = run("fit", save(data[::-1]), "--exog", "year", *flags)
    assert backward.exit_code == 2
    assert "--trend linear" in backward.stderr
