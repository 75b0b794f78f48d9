import io
import json
import os
import subprocess
import sys

import pandas as pd
import pytest
from click.testing import CliRunner

import cvxgranger as cg
from cvxgranger.cli import main
from tests.planted import chain, states


def run(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def numbers(tmp_path):
    chain().rename_axis("time").to_csv(tmp_path / "numbers.csv")
    return tmp_path / "numbers.csv"


@pytest.fixture
def labels(tmp_path):
    states().to_csv(tmp_path / "labels.csv", index=False)
    return tmp_path / "labels.csv"


def test_demo():
    result = run("demo")
    assert result.exit_code == 0
    assert result.stdout.count("oracle: ok") == result.stdout.count("certificate: optimal") == 4
    assert "consumption -> gdp" in result.stdout


def test_csv_is_exactly_the_edges(numbers):
    result = run("fit", numbers, "--format", "csv", "--order", 2, "--check")
    assert result.stdout == cg.fit_var(numbers, 2).edges.to_csv(index=False)
    assert all(words in result.stderr for words in ("oracle: ok", "'time'", "--model var"))


def test_bins_keep_labels_and_threshold_and_refit_reach_the_model(tmp_path):
    data = states(600).drop(columns="die").assign(height=chain().a)
    data.to_csv(file := tmp_path / "mixed.csv", index=False)
    flags = ["--model", "mtd", "--bins", 3, "--lam", 0.002, "--threshold", 0.3, "--refit"]
    result = run("fit", file, *flags, "--format", "csv", "--jobs", 1)
    expected = cg.fit_mtd(cg.discretize(file), lam=0.002, threshold=0.3, refit=True)
    assert result.stdout == expected.edges.to_csv(index=False)
    assert expected.categories["sky"] == ("cloud", "rain", "sun")
    assert "--threshold 0.3" in result.stderr


def test_json(labels):
    result = json.loads(run("fit", labels, "--format", "json", "--columns", "sky, coat").stdout)
    assert result["model"] == "MTD"
    assert [edge["selected"] for edge in result["edges"]] == [True, False]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["--model", "var"], "'sky'"), (["--columns", "moon"], "'moon'"), (["--order", "0"], "order")],
)
def test_bad_input_exits_with_2_and_one_message(labels, arguments, words):
    result = run("fit", labels, *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr.splitlines()[-1]


def test_a_failed_check_exits_with_1(numbers, monkeypatch):
    from cvxgranger.solvers.least_squares import solver as least_squares

    def spoilt(*arguments):
        answer = least_squares.factorise(*arguments)
        return answer._replace(x=0.9 * answer.x)

    monkeypatch.setitem(least_squares.ALGORITHMS, "fast", spoilt)
    result = run("fit", numbers, "--check")
    assert result.exit_code == 1
    assert "oracle: fail" in result.stdout


@pytest.mark.parametrize(
    ("name", "model"), [("canada/canada.csv", "VAR"), ("sales_demand/sales.csv", "MTD")]
)
def test_real_files(real, name, model):
    result = run("fit", real(name), "--check")
    assert result.exit_code == 0
    assert result.stdout.startswith(model)


def test_options_reach_the_model(numbers, labels):
    result = run(
        "fit",
        numbers,
        "--model",
        "sparse-var",
        "--order",
        4,
        "--lam",
        0.1,
        "--drop",
        "c",
        "--format",
        "csv",
    )
    assert result.stdout == cg.fit_sparse_var(
        cg.read(numbers, drop=["c"]), 4, lam=0.1
    ).edges.to_csv(index=False)
    assert run("fit", numbers, "--bins", 3).stdout.startswith("MTD")
    assert "--gamma is not an option of --model mtd" in run("fit", labels, "--gamma", 1).stderr


@pytest.mark.parametrize(
    ("command", "column"),
    [(["windows", "--window", 300], "start"), (["spectra", "--rate", 50], "pdc")],
)
def test_windows_and_spectra(numbers, tmp_path, command, column):
    assert column in run(*command, numbers).stdout
    result = run(*command, numbers, "--order", 2, "--format", "csv", "--out", tmp_path / "out")
    assert result.exit_code == 0
    assert (tmp_path / "out" / f"{command[0]}.csv").read_text() == result.stdout
    assert (tmp_path / "out" / "report.html").exists()


def test_a_taken_folder_is_refused_before_the_work(numbers, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    result = run("fit", numbers, "--out", tmp_path)
    assert (result.exit_code, result.stdout) == (2, "")


def test_help_imports_nothing_heavy():
    code = "import sys, cvxgranger.cli; sys.exit(bool({'numpy', 'pandas'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], check=True)
    assert "Examples:" in run("fit", "--help").stdout


def test_csv_in_a_pipe_is_utf_8_whatever_the_locale(tmp_path):
    names = ["\N{GREEK SMALL LETTER ALPHA}", "é", "c"]
    chain().set_axis(names, axis=1).to_csv(tmp_path / "greek.csv", index=False)
    command = [sys.executable, "-m", "cvxgranger", "fit", tmp_path / "greek.csv", "--format", "csv"]
    piped = subprocess.run(
        command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True
    )
    assert set(pd.read_csv(io.BytesIO(piped.stdout)).source) == set(names)


def test_the_flags_that_remedies_name_reach_the_model(numbers):
    assert "from 0 to 3" in run("fit", numbers, "--max-order", 3).stderr
    assert "--folds must be" in run("fit", numbers, "--model", "sparse-var", "--folds", 1).stderr
    assert "--tol must be" in run("fit", numbers, "--tol", 2).stderr
    assert "--permutations must be" in run("fit", numbers, "--permutations", 0).stderr
    both = run("fit", numbers, "--model", "sparse-var", "--order", 2, "--max-order", 3)
    assert "order 3" in both.stdout
    assert "takes the place of --order" in both.stderr
    assert "--bins must be" in run("fit", numbers, "--bins", 1).stderr


@pytest.mark.parametrize("name", ["my order=2 file.csv", "fit_var.csv", "max_order.csv"])
def test_a_files_name_is_not_reworded(tmp_path, name):
    (tmp_path / name).write_text("a,b\n")
    assert run("fit", tmp_path / name).stderr.startswith(f"Error: {name}: ")


def test_windows_warn_before_their_table(tmp_path):
    chain().cumsum().to_csv(file := tmp_path / "walks.csv", index=False)
    output = run("windows", file, "--window", 300, "--order", 2, "--out", tmp_path / "out").output
    assert (
        output.index("warning: The whole record: ")
        <= output.rindex("warning:")
        < output.index("q_value")
    )
