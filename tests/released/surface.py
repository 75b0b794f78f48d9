"""What a program written against the package can see: names, signatures, flags and results.

`python -m tests.released.surface names` prints the first. The JSON files here hold what version
0.1.0 printed, and are edited only to correct a result that was wrong.
"""

import dataclasses
import inspect
import json
import re
import sys
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pandas as pd

import cvxgranger as cg
from cvxgranger.cli import main
from cvxgranger.programs import InfinityVar, Mltd, Mtd, SparseVar
from tests.planted import chain, states


def parameters(function):
    """Each parameter as "name kind default"."""
    return [
        f"{p.name} {p.kind.name} {'required' if p.default is p.empty else repr(p.default)}"
        for p in inspect.signature(function).parameters.values()
    ]


def members(kind):
    """A class's public attributes, with the parameters of those that are methods."""
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    names = {*dir(kind), *(field.name for field in fields)} - set(dir(Exception))
    found = {name: getattr(kind, name, None) for name in sorted(names) if name[0] != "_"}
    return {k: parameters(v) if callable(v) else None for k, v in found.items()}


def describe(path):
    thing = resolve_name(path)
    if not inspect.isclass(thing):
        return {"()": parameters(thing)}
    by_hand = dataclasses.is_dataclass(thing) and not thing.__name__.endswith("Fit")
    return members(thing) | ({"()": parameters(thing)} if by_hand else {})


def flags():
    """For each command, its flags and the words that each accepts, if it takes only a few."""
    return {
        name: {
            flag: list(getattr(option.type, "choices", ()))
            for option in command.params
            for flag in option.opts
        }
        for name, command in main.commands.items()
    }


def _plain(value):
    if isinstance(value, pd.DataFrame):
        return {str(name): _plain(column.tolist()) for name, column in value.items()}
    if hasattr(value, "items"):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and np.isnan(value) else value


def _common(fit, *attributes):
    names = ("model", "names", "order", "rows", "settings", "edges", "path", *attributes)
    return {name: getattr(fit, name) for name in names} | {
        "programs": [type(program).__name__ for program in fit.programs],
        "status": fit.certificate.status,
        "objective": fit.certificate.objective,
    }


def _var(fit, exog=None, errors=True):
    attributes = "coefs intercept slope exog_coefs noise_cov spectral_radius orders alpha lam"
    return _common(fit, *attributes.split(), "whiteness") | {
        "coefficients": fit.coefficients() if errors else None,
        "forecast": fit.forecast(2, exog=exog),
        "simulate": fit.simulate(2, rng=0, exog=exog).abs().sum(axis=1).to_numpy(),
        "spectra": fit.spectra(2),
    }


def _categorical(fit, data):
    attributes = "targets categories intercepts tables lam log_likelihood lags"
    return _common(fit, *attributes.split()) | {
        "predict": fit.predict(),
        "score": fit.score(data),
        "table": fit.transition_table("sky", "coat"),
    }


def _economy():
    return cg.load_example("us_macro").iloc[:, :3]


def _trials():
    return chain().to_numpy().reshape(10, 60, 3)


RESULTS = {
    "var": lambda: _var(cg.fit_var(_economy())),
    "var with terms": lambda: _var(
        cg.fit_var(chain() * [1, 10, 3] + 5, 2, trend="linear", exog=chain(seed=1).a.rename("u")),
        exog=[0.0, 1.0],
    ),
    "var as in its paper": lambda: _var(
        cg.fit_var(
            chain(), 2, test="wald", alpha="bic", stability="infinity", radius=0.5, trend="none",
            standardize=False,
        ),
        errors=False,
    ),
    "var bounded": lambda: _var(cg.fit_var(chain(), 2, radius=0.5), errors=False),
    "var in levels": lambda: _var(
        cg.fit_var(chain().cumsum(), 2, integration=1, test="robust", correction="holm")
    ),
    "var permuted": lambda: _var(
        cg.fit_var(_trials(), 2, test="permutation", permutations=99, rng=0, zeros=[("x2", "x0")])
    ),
    "sparse": lambda: _var(cg.fit_sparse_var(chain(), 4)),
    "sparse by cv": lambda: _var(cg.fit_sparse_var(_trials(), 3, lam="cv", standardize=False)),
    "sparse as in its paper": lambda: _var(
        cg.fit_sparse_var(_economy(), 3, lam=0.05, refit=False, test="paper"), errors=False
    ),
    "sparse and short": lambda: _common(cg.fit_sparse_var(chain(60), 12), "coefs"),
    "group": lambda: {
        name: value
        for name, value in vars(cg.group_test(chain(), ["a", "b"], "c", 2)).items()
        if name != "notes"
    },
    "windows": lambda: cg.sliding_windows(chain(), 300, order=2),
    "custom": lambda: _common(
        cg.customize(cg.fit_var(chain(), 2), lambda v: v.lags("a", "b") >= 0.1), "coefs"
    ),
    "mtd": lambda: _categorical(cg.fit_mtd(states(), 2, lam=0.03), states(seed=1)),
    "mtd by groups": lambda: _categorical(
        cg.fit_mtd(states(), lam=0.02, penalty="group", weights="size"), states(seed=1)
    ),
    "mltd": lambda: _categorical(
        cg.fit_mltd(states(), lam=0.02, coding="baseline", targets=["coat"]), states(seed=1)
    ),
    "tuned mtd": lambda: cg.fit_mtd(states(), "bic").edges[["selected", "p_value"]],
    "tuned mltd": lambda: cg.fit_mltd(states(), lam="cv").edges[["selected", "p_value"]],
    "programs": lambda: [
        cg.solve(program).certificate.objective
        for program in (
            InfinityVar.from_data(_economy(), 2, radius=0.5),
            SparseVar.from_data(_economy(), 4, lam=0.05, gamma=0.01),
            Mtd.from_data(states(), "coat", lam=0.02),
            Mltd.from_data(states(), "coat", lam=0.02),
        )
    ],
}  # fmt: skip


def result(name):
    return _plain(RESULTS[name]())


def _names():
    reference = (Path(cg.__file__).parents[1] / "docs" / "api.md").read_text()
    paths = re.findall(r"::: (\S+)", reference)
    for package in ("cvxgranger", "cvxgranger.programs", "cvxgranger.testing"):
        paths += [f"{package}.{name}" for name in resolve_name(package).__all__]
    return {path: describe(path) for path in paths}


if __name__ == "__main__":
    records = {"names": _names, "flags": flags, "results": lambda: {k: result(k) for k in RESULTS}}
    lines = [f"{json.dumps(k)}: {json.dumps(v)}" for k, v in records[sys.argv[1]]().items()]
    print("{\n" + ",\n".join(lines) + "\n}")
