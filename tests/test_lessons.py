import runpy
from pathlib import Path

import jupytext
import matplotlib.pyplot as plt
import pytest

FOLDER = Path(__file__).parents[1] / "problems"


@pytest.mark.parametrize("lesson", sorted(FOLDER.glob("*.py")), ids=lambda path: path.stem)
def test_lesson_runs_draws_and_opens_as_a_notebook(lesson, tmp_path, monkeypatch):
    shown = []
    plt.switch_backend("agg")
    monkeypatch.setattr(plt, "show", lambda: shown.append(plt.gcf()))
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(lesson))
    assert shown
    shown[0].savefig(tmp_path / f"{lesson.stem}.png")
    plt.close("all")
    prose = [cell.source for cell in jupytext.read(lesson).cells if cell.cell_type == "markdown"]
    assert sum("**Exercise" in text for text in prose) == 2
    assert lesson.name in (FOLDER / "README.md").read_text()
