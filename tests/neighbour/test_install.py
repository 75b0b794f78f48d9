"""What the make targets install."""

import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def output(*command):
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_the_demo_installs_no_extra():
    assert ".[" not in output("make", "--dry-run", "--always-make", "demo")
    assert ".[dev]" in output("make", "--dry-run", "--always-make", "test")


def test_every_dependency_is_pinned_to_its_floor():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = project["dependencies"] + project["optional-dependencies"]["parquet"]
    pins = output(sys.executable, ".ci/lowest.py").split()
    assert {requirement.replace(">=", "==") for requirement in declared} <= set(pins)
