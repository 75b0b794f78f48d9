import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import cvxgranger as cg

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
