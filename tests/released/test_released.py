"""A program written against a release keeps working."""

import gzip
import json
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

import cvxgranger as cg
from tests.released import stored, surface

STORED = Path(__file__).with_name("f8aa67d")


def recorded(name):
    """What every release recorded under this name, as a test's parameters: (key, value)."""
    return [
        pytest.param(key, value, id=f"{file.parent.name}-{key}")
        for file in sorted(Path(__file__).parent.glob(f"*/{name}.json"))
        for key, value in json.loads(file.read_text()).items()
    ]


def assert_accepts_the_same_calls(now, then):
    def by_position(parameters):
        return [parameter for parameter in parameters if "POSITIONAL" in parameter]

    assert set(then) <= set(now)
    assert by_position(now)[: len(by_position(then))] == by_position(then)
    assert not [new for new in set(now) - set(then) if new.endswith("required")]


@pytest.mark.parametrize(("path", "then"), recorded("names"))
def test_a_name_keeps_its_attributes_and_parameters(path, then):
    now = surface.describe(path)
    assert set(then) <= set(now)
    for name, parameters in then.items():
        if parameters is not None:
            assert_accepts_the_same_calls(now[name], parameters)


def test_every_path_imports_in_a_new_process():
    places = [each.values[0].rpartition(".") for each in recorded("names")]
    code = "\n".join(
        f"from {module} import {name}; import {module}; assert {module}.{name} is {name}"
        for module, _, name in places
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(("command", "then"), recorded("flags"))
def test_a_command_keeps_its_flags(command, then):
    now = surface.flags()[command]
    for flag, words in then.items():
        assert set(words) <= set(now[flag]) or not now[flag]


def assert_holds(now, then, where):
    """Later releases may add keys. Solvers stop at a gap of 1e-6, which leaves x three digits."""
    if isinstance(then, dict):
        for key in then:
            assert_holds(now[key], then[key], f"{where}.{key}")
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_holds(*pair, where)
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=2e-3, abs=2e-4), where
    else:
        assert now == then, where


@pytest.mark.parametrize(("name", "then"), recorded("results"))
def test_a_result_stays(name, then):
    assert_holds(surface.result(name), then, name)


@pytest.mark.parametrize(("command", "then"), recorded("printed"))
def test_a_command_prints_the_same_table(command, then):
    now = surface.printed(command)
    assert list(now)[: len(then)] == list(then)
    assert_holds(now, then, command)


@pytest.mark.parametrize(("name", "then"), recorded("stored"))
def test_a_saved_fit_opens_whole_and_can_be_saved_again(name, then, tmp_path):
    fit = cg.load(STORED / f"{name}.fit.json")
    assert_holds(stored.shown(fit), then, name)
    fit.save(tmp_path / "again.json")
    assert stored.shown(cg.load(tmp_path / "again.json")) == stored.shown(fit)


@pytest.fixture
def pickled(needs):
    needs("pandas", "3.0", "to open its own pickles")
    return pickle.loads(gzip.decompress((STORED / "results.pickle.gz").read_bytes()))


@pytest.mark.parametrize(("name", "then"), recorded("stored"))
def test_a_pickled_fit_opens_whole_and_can_be_saved(name, then, pickled, tmp_path):
    assert_holds(stored.shown(pickled[name]), then, name)
    pickled[name].save(tmp_path / "fit.json")
    assert_holds(stored.shown(cg.load(tmp_path / "fit.json")), then, name)


def test_the_other_pickled_results_open(pickled):
    assert "unit root" in set(pickled["group"].diagnoses.kind)
    assert set(pickled["recording"].notes) <= set(cg.fit_mtd(pickled["recording"]).notes)
    assert pickled["recording"].notes
    assert pickled["check"].ok
    assert list(map(str, pickled["errors"])) == ["a", "b", "c"]
