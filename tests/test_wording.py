import ast
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import cvxgranger as cg
from cvxgranger._base.diagnosis import warning
from cvxgranger._base.options import SPECS
from cvxgranger._base.wording import about, counting, flag, say
from cvxgranger.cli import main
from cvxgranger.cli.flags import READING


def test_words_agree_with_the_number_of_names():
    template = "Series {} [is|are] constant. [Drop it|Drop them]."
    assert about(["a"], template) == "Series 'a' is constant. Drop it."
    several = about("abc", template, most=2)
    assert several == "Series 'a', 'b' and 1 more are constant. Drop them."


def test_a_name_is_never_taken_for_a_mark():
    assert about(["[x|y]{}"], "{} [is|are] in steps=[3].") == "'[x|y]{}' is in steps=[3]."


def test_words_agree_with_a_count():
    assert [counting(n, "{} [row|rows]") for n in range(3)] == ["0 rows", "1 row", "2 rows"]


@pytest.mark.parametrize(
    ("options", "python", "shell"),
    [
        ({"steps": (3, np.int64(40))}, "steps=[3, 40]", "--steps 3,40"),
        ({"alpha": np.float64(0.1), "rng": 3}, "alpha=0.1, rng=3", "--alpha 0.1 --seed 3"),
        ({"log": ["a b", "c,d]"]}, "log=['a b', 'c,d]']", """--log 'a b,"c,d]"'"""),
        ({"log": True, "pairwise": True}, "log=True, pairwise=True", "--log all --pairwise"),
        ({"standardize": False}, "standardize=False", "--no-standardize"),
        ({"tmin": -0.2}, "tmin=-0.2", "--tmin=-0.2"),
    ],
)
def test_options_are_worded_for_where_they_are_read(options, python, shell):
    doubt = warning("test", "Odd.", advice=say("Use {remedy}."), remedy=options)
    assert doubt.worded() == f"Odd. Use {python}."
    assert doubt.worded(shell=True) == f"Odd. Use {shell}."


def test_a_users_text_is_never_reworded():
    name = "{remedy} [a|b] order=2"
    doubt = warning("test", say("{series} [is|are] in {}: raise {lam}.", name), [name])
    assert doubt.worded(shell=True) == f"{name!r} is in {name}: raise --lam."


def test_words_follow_the_facts():
    doubt = warning("shift", say("{series} [shifts|shift] at [row|rows] {rows}."), "a", rows=[3])
    assert doubt.message == "'a' shifts at row 3."
    assert replace(doubt, series=("a", "b")).message == "'a', 'b' shift at row 3."
    assert replace(doubt, rows=(4, 9)).message == "'a' shifts at rows 4, 9."


@cache
def _nodes():
    paths = Path(cg.__file__).parent.rglob("*.py")
    return [(path, node) for path in paths for node in ast.walk(ast.parse(path.read_text()))]


def _calls(*names):
    return [
        n
        for _, n in _nodes()
        if isinstance(n, ast.Call) and ast.unparse(n.func).split(".")[-1] in names
    ]


def _constants(node):
    return {each.value for each in ast.walk(node) if isinstance(each, ast.Constant)}


def test_every_option_that_a_message_names_has_its_flag():
    flags = {flag for each in main.commands.values() for p in each.params for flag in p.opts}
    texts = {
        text for call in _calls("say") for text in _constants(call.args[0]) if isinstance(text, str)
    }
    named = {name for text in texts for name in re.findall(r"{(\w+)}", text)}
    named |= {keyword.arg for call in _calls("given") for keyword in call.keywords if keyword.arg}
    assert len(named) > 40
    assert set(map(flag, named - {"series", "rows", "remedy"})) <= flags


def test_no_message_types_an_option_by_hand():
    """The command line would print it in Python's form."""
    typed = re.compile(rf"(?<![\w.(-])({'|'.join([*SPECS, *READING])})=\S")
    nodes = _nodes()
    exempt = [node.value for _, node in nodes if isinstance(node, ast.Expr)]  # docstrings
    exempt += [each for call in _calls("either") for each in ast.walk(call)]
    exempt = {id(each) for each in exempt}
    found = {
        path.name
        for path, node in nodes
        if isinstance(node, ast.Constant)
        and id(node) not in exempt
        and typed.search(f"{node.value}.")
    }
    assert found == {"search.py", "arrays.py", "custom.py"}  # these speak only of calls in Python


def test_the_manual_lists_every_kind():
    named = [
        call.args[0]
        for call in _calls("note", "warning", "Diagnosis", "found", "with_terms")
        if call.args
    ]
    named += [call.args[1] for call in _calls("with_terms")]
    named += [
        k.value
        for call in _calls("InputError", "replace", "refusal_for")
        for k in call.keywords
        if k.arg == "kind"
    ]
    kinds = {kind for node in named for kind in _constants(node) if isinstance(kind, str)}
    page = (Path(__file__).parents[1] / "docs" / "diagnoses.md").read_text()
    cells = re.findall(r"(?m)^\| (`.*?) \|", page)
    listed = {kind for cell in cells for kind in re.findall("`(.*?)`", cell)}
    assert listed - {"kind"} == kinds
