"""A program written against a release keeps working."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.released import surface


def recorded(name):
    return json.loads(Path(__file__).with_name(f"{name}.json").read_text())


def assert_accepts_the_same_calls(now, then):
    def by_position(parameters):
        return [parameter for parameter in parameters if "POSITIONAL" in parameter]

    assert set(then) <= set(now)
    assert by_position(now)[: len(by_position(then))] == by_position(then)
    assert not [new for new in set(now) - set(then) if new.endswith("required")]


@pytest.mark.parametrize(("path", "then"), recorded("names").items())
def test_a_name_keeps_its_attributes_and_parameters(path, then):
    now = surface.describe(path)
    assert set(then) <= set(now)
    for name, parameters in then.items():
        if parameters is not None:
            assert_accepts_the_same_calls(now[name], parameters)


def test_every_path_imports_in_a_new_process():
    places = [path.rpartition(".") for path in recorded("names")]
    code = "\n".join(
        f"from {module} import {name}; import {module}; assert {module}.{name} is {name}"
        for module, _, name in places
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_commands_keep_their_flags():
    now = surface.flags()
    for command, flags in recorded("flags").items():
        for flag, words in flags.items():
            assert set(words) <= set(now[command][flag]) or not now[command][flag]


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


@pytest.mark.parametrize(("name", "then"), recorded("results").items(), ids=list(surface.RESULTS))
def test_a_result_stays(name, then):
    assert_holds(surface.result(name), then, name)
