import ast
import inspect
import re
import textwrap
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import cvxgranger as cg
from cvxgranger import programs
from cvxgranger.solving.dispatch import oracle_module

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    plt.switch_backend("agg")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    exec("\n".join(examples(page)), names)
    plt.close("all")
    assert names["cg"] is cg
    for name in [name for name in names if name.startswith("test_")]:
        names[name]()


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"::: \S+\.(\w+)", (ROOT / "docs" / "api.md").read_text())
    assert all(getattr(cg, name).__doc__ for name in cg.__all__)
    assert set(cg.__all__) <= set(listed)


def test_the_errata_cite_tests_that_exist():
    source = "".join(path.read_text() for path in ROOT.glob("tests/**/*.py"))
    for name in re.findall(r"`(test_\w+)`", (ROOT / "docs" / "errata.md").read_text()):
        assert f"def {name}(" in source


@pytest.mark.parametrize("name", sorted(set(programs.__all__) - {"Program"}))
def test_the_manual_shows_the_literal_form_that_opens_each_oracle(name):
    source = inspect.getsource(oracle_module(getattr(programs, name)))
    first = next(node for node in ast.parse(source).body if isinstance(node, ast.FunctionDef))
    assert first.name == "literal"
    body = source.splitlines()[first.body[0].end_lineno : first.end_lineno]
    assert textwrap.dedent("\n".join(body)) in (ROOT / "docs" / "programs.md").read_text()
