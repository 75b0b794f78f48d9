"""Run the lessons and write them as pages of the site: python -m validation.lessons."""

import re
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import redirect_stdout
from io import BytesIO, StringIO
from pathlib import Path
from unittest.mock import patch

import jupytext
import matplotlib.pyplot as plt
from PIL import Image

from validation.publish import DOCS

PROBLEMS = DOCS.parent / "problems"
SOLUTIONS = PROBLEMS / "solutions"
PAGES = DOCS / "lessons"
LESSONS = sorted(PROBLEMS.glob("*.py"))

_MATH = re.compile(r"\$\$(?P<display>.+?)\$\$|\$(?P<inline>.+?)\$", re.DOTALL)


def cells(script: Path, kind: str) -> list[str]:
    """The sources of a script's "code" or "markdown" cells."""
    return [cell.source for cell in jupytext.read(script).cells if cell.cell_type == kind]


def for_the_site(prose: str) -> str:
    """A notebook's prose, with its maths marked as .ci/typeset.py wants, and its links moved."""

    def marked(math: re.Match[str]) -> str:
        if math["display"]:
            return f"```math\n{math['display']}\n```"
        return f"$`{math['inline']}`$"

    prose = re.sub(r"\]\((\w+)\.py\)", r"](\1.md)", prose).replace("](../docs/", "](../")
    return _MATH.sub(marked, prose)


def page(lesson: Path, results: Iterable[list[str]]) -> str:
    """The lesson's page, given the blocks that follow each of its code cells."""
    blocks = [f"<!-- Written by `make lessons` from problems/{lesson.name}. -->"]
    pending = iter(results)
    for cell in jupytext.read(lesson).cells:
        if cell.cell_type == "markdown":
            blocks.append(for_the_site(cell.source))
        else:
            blocks += [f"```python\n{cell.source}\n```", *next(pending)]
    return "\n\n".join(blocks) + "\n"


def index() -> str:
    return for_the_site((PROBLEMS / "README.md").read_text())


def run(lesson: Path) -> Iterator[list[str]]:
    """Run each code cell, and yield what it printed and drew as blocks of Markdown."""
    names = {"__name__": "__main__"}
    for number, source in enumerate(cells(lesson, "code"), 1):
        with redirect_stdout(StringIO()) as printed, patch.object(plt, "show"):
            exec(compile(source, f"{lesson.name}, code cell {number}", "exec"), names)
        blocks = [f"```text\n{printed.getvalue()}```"] if printed.getvalue() else []
        while plt.get_fignums():
            blocks.append(_save_figure(PAGES / f"{lesson.stem}-{number}-{plt.gcf().number}.png"))
        yield blocks


def _save_figure(path: Path) -> str:
    """Write and close the current figure, and return its Markdown."""
    figure, drawn = plt.gcf(), BytesIO()
    figure.savefig(drawn, dpi=80, bbox_inches="tight")
    plt.close(figure)
    palette = Image.open(drawn).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    palette.save(path, optimize=True)
    titles = "; ".join(filter(None, (ax.get_title() for ax in figure.axes)))
    return f"![{titles}]({path.name})"


if __name__ == "__main__":
    plt.switch_backend("agg")
    PAGES.mkdir(exist_ok=True)
    (PAGES / "index.md").write_text(index())
    for lesson in LESSONS:
        print(lesson.name, flush=True)
        for picture in PAGES.glob(f"{lesson.stem}-*.png"):
            picture.unlink()
        (PAGES / f"{lesson.stem}.md").write_text(page(lesson, run(lesson)))
        # The tests share one run between a lesson and its solutions. Here those must stand alone.
        command = [sys.executable, SOLUTIONS / lesson.name]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
