import io
import json

import pandas as pd
import pytest

import cvxgranger as cg
from tests.cli.test_cli import run
from tests.facts import refused
from tests.planted import chain

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    path = tmp_path_factory.mktemp("analyses") / "chain.csv"
    months = pd.date_range("2000-01", periods=200, freq="MS", name="month")
    chain()[:200].set_axis(months).to_csv(path)
    return path


def fitted(file):
    return cg.fit_var(file, 2)


SAME = {
    "responses --order 2 --horizon 3 --cumulative --ordering b --draws 99 --seed 1 --jobs 1": lambda f: (
        fitted(f).impulse_responses(3, cumulative=True, ordering=["b"], draws=99, rng=1)
    ),
    "shares --order 2 --horizon 3 --shock generalized": lambda f: fitted(f).variance_decomposition(
        3, shock="generalized"
    ),
    "connectedness --order 2": lambda f: cg.connectedness(fitted(f)),
    "forecast --order 2 --horizon 2 --level 0.8": lambda f: fitted(f).forecast(2, level=0.8),
    "residuals --order 2": lambda f: fitted(f).residuals(),
    "coefficients --order 2": lambda f: fitted(f).coefficients(),
    "instantaneous --order 2 --group a": lambda f: cg.instantaneous_test(fitted(f), ["a"]),
    "pairs --order 2 --difference all": lambda f: cg.pairwise_tests(f, 2, difference=True),
    "orders --max-order 3 --season 12": lambda f: cg.order_criteria(f, 3, season=12),
    "evaluate --order 1 --fits 1 --start 180 --jobs 1": lambda f: cg.evaluate_forecasts(
        f, model="var", order=1, fits=1, start=180
    ),
    "frequencies --order 2 --band slow=0,0.1 --regions ab=a,b --regions c=c --placebo none": (
        lambda f: cg.spectral_causality(
            fitted(f),
            bands={"slow": (0, 0.1)},
            regions={"ab": ["a", "b"], "c": ["c"]},
            order=2,
            placebo="none",
        )
    ),
    "time-frequency --window 100 --step 100 --order 2 --frequencies 0.1,0.2 --placebo none --jobs 1": (
        lambda f: cg.time_frequency(f, 100, 100, order=2, frequencies=[0.1, 0.2], placebo="none")
    ),
}


@pytest.mark.parametrize("line", SAME, ids=lambda line: line.split()[0])
def test_each_command_prints_the_table_of_its_function_which_has_a_picture(line, file):
    command, *flags = line.split()
    expected = SAME[line](file)
    result = run(command, file, *flags, "--format", "csv")
    assert (result.exit_code, result.stdout) == (0, expected.to_csv(index=False))
    assert any(ax.has_data() for ax in cg.plot(expected).axes)


def test_the_folder_holds_the_table_its_picture_and_its_warnings(file, tmp_path):
    chain()[:200].cumsum().to_csv(levels := tmp_path / "levels.csv", index=False)
    result = run("orders", levels, "--max-order", 2, "--out", tmp_path)
    assert "chosen_by" in result.stdout
    assert pd.read_csv(tmp_path / "orders.csv").order.tolist() == [0, 1, 2]
    assert (tmp_path / "orders.png").read_bytes().startswith(b"\x89PNG")
    result = run("shares", levels, "--order", 2, "--format", "json", "--out", tmp_path)
    assert "--integration 1" in result.stderr
    assert "--integration 1" in (tmp_path / "shares.txt").read_text()
    (tmp_path / "orders.csv").write_text("mine")
    assert run("orders", levels, "--out", tmp_path).exit_code == 2
    assert (tmp_path / "orders.csv").read_text() == "mine"


def test_json_has_the_dates_of_a_forecast(file):
    (first, *_) = json.loads(run("forecast", file, "--order", 1, "--format", "json").stdout)
    assert first["time"].startswith("2016-09")


def test_subjects_are_paired_by_what_the_star_stands_for(tmp_path):
    parts = {(k, side): chain()[100 * k + 50 * side :][:50] for k in range(4) for side in (0, 1)}
    for (k, side), part in parts.items():
        part.to_csv(tmp_path / f"s{k}_{side}.csv", index=False)
    sides = [{str(k): tmp_path / f"s{k}_{side}.csv" for k in range(4)} for side in (0, 1)]
    patterns = [tmp_path / f"s*_{side}.csv" for side in (0, 1)]
    flags = ["--order", 1, "--jobs", 1, "--format", "csv"]
    found = pd.read_csv(io.StringIO(run("compare", *patterns, "--paired", *flags).stdout))
    assert found.p_value.tolist() == pytest.approx(cg.compare(*sides, 1, paired=True).p_value)
    assert cg.plot(found).axes
    group = run("group", patterns[0], *flags).stdout
    assert group == cg.group_network(sides[0], 1).to_csv(index=False)
    (tmp_path / "s3_1.csv").rename(tmp_path / "s4_1.csv")
    assert "'3', '4' are on one only" in run("compare", *patterns, "--paired", *flags).stderr


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("forecast --exog a", "--future"),
        ("frequencies --bands alpha --band mu=8,12", "only one of"),
        ("frequencies --regions a", "NAME=A,B"),
        ("frequencies --regions x=a --regions x=b", "one name twice"),
        ("instantaneous --against a", "needs --group"),
        ("responses --order 1 --ordering z", "--ordering names"),
    ],
)
def test_bad_options_are_named(line, words, file):
    command, *flags = line.split()
    result = run(command, file, *flags)
    assert result.exit_code == 2
    assert words in result.stderr


def test_a_table_of_other_columns_has_no_picture(file):
    with refused("model", match="plot_network"):
        cg.plot(fitted(file).edges)
