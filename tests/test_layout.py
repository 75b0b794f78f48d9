"""The rules of the source that import-linter cannot hold."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

import cvxgranger as cg

PACKAGE = Path(cg.__file__).parent
NAMED_TUPLE = {"_replace", "_asdict", "_fields"}


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in NAMED_TUPLE


def trespasses(source):
    """The private attributes and names that a module uses, but does not define or inherit."""
    nodes = list(ast.walk(ast.parse(source)))
    own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {ast.unparse(node.target) for node in nodes if isinstance(node, ast.AnnAssign)}
    for node in nodes:
        if isinstance(node, ast.Attribute) and is_private(node.attr) and node.attr not in own:
            if ast.unparse(node.value) not in ("self", "cls", "super()"):
                yield node.attr
        elif isinstance(node, ast.ImportFrom) and node.module != "cvxgranger":
            yield from (alias.name for alias in node.names if is_private(alias.name))


def test_no_module_reaches_into_another():
    assert list(trespasses("from a import _b\nfit._solved")) == ["_b", "_solved"]
    found = {path: list(trespasses(path.read_text())) for path in PACKAGE.rglob("*.py")}
    assert not {name: names for name, names in found.items() if names}


def test_a_type_checker_knows_the_public_names_and_options(tmp_path):
    pytest.importorskip("mypy")
    right = [
        "import numpy as np, pandas as pd, cvxgranger as cg",
        *(f"cg.{name}" for name in cg.__all__),
        "fit: cg.VarFit = cg.fit_var(pd.DataFrame(), 'aic', zeros=[('a', 'b')], rng=0)",
        "cg.fit_mtd([np.ones(3)], lam=[0.1]).transition_table('a', 'b')",
        "cg.fit_mtd('x.csv', np.int64(2), targets=pd.DataFrame().columns)",
        "cg.customize(fit, lambda terms: terms.lags('a', 'b') >= 0).coefs",
        "cg.crosscheck(fit).ok, cg.plot_roots(fit), cg.__version__.split()",
    ]
    wrong = [
        "cg.fit_vra",
        "cg.fit_var('x.csv', test='t')",
        "cg.fit_var(3)",
        "cg.fit_mltd('x.csv').coefs",
        "cg.sliding_windows('x.csv', 9, ordre=2)",
    ]
    (tmp_path / "use.py").write_text("\n".join(right + wrong))
    command = [sys.executable, "-m", "mypy", str(tmp_path / "use.py")]
    output = subprocess.run(command, cwd=PACKAGE.parent, capture_output=True, text=True).stdout
    lines = {int(line.split(":")[1]) for line in output.splitlines() if ": error:" in line}
    assert lines == set(range(len(right) + 1, len(right + wrong) + 1)), output
