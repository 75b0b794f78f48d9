import re
import runpy
import sys
from importlib import import_module
from itertools import repeat
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import pytest

from validation.lessons import (
    LESSONS,
    PAGES,
    PROBLEMS,
    SOLUTIONS,
    cells,
    for_the_site,
    index,
    page,
)

ROOT = PROBLEMS.parent
OUTPUT = re.compile(r"\n```text\n(.*?)```\n", re.DOTALL)
PICTURE = re.compile(r"\n!\[.+\]\((.+)\)\n")
NUMBER = re.compile(r"(?<![\w.])\d+(?:\.\d+)?(?:e[-+]\d+)?")
LABEL = re.compile(r"^#.*|Exercise \d|[Ll]essons?\s\d+(?: and \d+)?|AR\(\d\)", re.MULTILINE)

every_lesson = pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)


def numbers(text):
    return set(map(float, NUMBER.findall(text)))


def stated(prose):
    """The numbers in prose, but for labels and the whole numbers of formulas."""
    text = LABEL.sub("", "\n".join(prose))
    return numbers(re.sub(r"\$+[^$]+\$+", lambda m: str(re.findall(r"\d+\.\d+", m[0])), text))


def teaching(lesson):
    """A lesson's prose, up to its exercises."""
    return ["\n".join(cells(lesson, "markdown")).partition("## Exercises")[0]]


def test_the_numbers_of_prose_are_told_from_labels_and_formulas():
    prose = ["# 3. AR(2)", "Lesson 4 has 7 edges, 1.5% at $x^2 = 0.08$ and 1e-6. $$1/2$$"]
    assert stated(prose) == {7, 1.5, 0.08, 1e-6}


@every_lesson
def test_a_lesson_and_its_solutions_print_what_they_say(lesson, tmp_path, monkeypatch, capsys):
    shown = []
    plt.switch_backend("agg")
    monkeypatch.setattr(plt, "show", lambda: shown.append(plt.gcf()))
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(SOLUTIONS)
    monkeypatch.syspath_prepend(PROBLEMS)  # first, for the solutions have the same names

    import_module(lesson.stem)
    assert stated(teaching(lesson)) <= numbers(capsys.readouterr().out)
    assert shown
    for figure in shown:
        figure.draw_without_rendering()
    plt.close("all")

    solutions = SOLUTIONS / lesson.name
    runpy.run_path(str(solutions))  # finds the lesson imported, and does not run it again
    assert stated(cells(solutions, "markdown")) <= numbers(capsys.readouterr().out)
    del sys.modules[lesson.stem]


@every_lesson
def test_a_lesson_answers_its_question_and_leaves_its_exercises_open(lesson):
    assert lesson.name in (PROBLEMS / "README.md").read_text()
    ending = cells(lesson, "markdown")[-1]
    assert ending.startswith("## The answer")
    assert "# %%" not in lesson.read_text().partition("## Exercises")[2]
    for text in (ending, (SOLUTIONS / lesson.name).read_text()):
        assert re.findall(r"\*\*Exercise (\d)", text) == ["1", "2"]


@every_lesson
def test_the_site_shows_the_present_lesson_as_run(lesson):
    text = (PAGES / f"{lesson.stem}.md").read_text()
    assert PICTURE.sub("", OUTPUT.sub("", text)) == page(lesson, repeat([])), "run make lessons"
    assert stated(teaching(lesson)) <= numbers("".join(OUTPUT.findall(text)))
    pictures = PICTURE.findall(text)
    assert pictures
    assert all((PAGES / name).stat().st_size < 40_000 for name in pictures)
    assert f"lessons/{lesson.stem}.md" in (ROOT / "mkdocs.yml").read_text()


def test_the_site_lists_the_present_lessons():
    assert (PAGES / "index.md").read_text() == index(), "run make lessons"


def test_a_solution_alone_runs_its_lesson_once_and_quietly(tmp_path, monkeypatch, capsys):
    (tmp_path / "00_toy.py").write_text("print('noise')\nanswer = [42]\n")
    monkeypatch.syspath_prepend(tmp_path)
    load_lesson = runpy.run_path(str(SOLUTIONS / "loader.py"))["load_lesson"]
    answer = load_lesson("00_toy").answer
    assert answer == [42]
    assert load_lesson("00_toy").answer is answer
    assert not capsys.readouterr().out
    assert str(PROBLEMS.resolve()) in sys.path
    del sys.modules["00_toy"]


def test_all_the_maths_of_the_lessons_is_typeset():
    pytest.importorskip("latex2mathml")
    markdown = pytest.importorskip("markdown")
    hook = runpy.run_path(str(ROOT / ".ci" / "typeset.py"))
    prose = "\n\n".join(cell for lesson in LESSONS for cell in cells(lesson, "markdown"))
    content = markdown.markdown(hook["on_page_markdown"](for_the_site(prose)))
    site = ElementTree.fromstring(f"<body>{hook['on_page_content'](content)}</body>")
    assert len(site.findall(".//{*}math")) == len(re.findall(r"\$+", prose)) / 2
    assert not set("$\\") & set("".join(site.itertext()))
