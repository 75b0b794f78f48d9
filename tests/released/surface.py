"""What a program written against the package can see: names, signatures, flags and results.

`python -m tests.released.surface names` prints the first. Each folder here holds what the release of
that commit printed, and is edited only to correct a result that was wrong.
"""

import dataclasses
import inspect
import json
import re
import sys
import tempfile
import warnings
from io import StringIO
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pandas as pd
from click.testing import CliRunner

import cvxgranger as cg
from cvxgranger.cli import main
from cvxgranger.programs import InfinityVar, Mltd, Mtd, SparseVar
from tests.planted import chain, states
from validation.rates import hazards, mixed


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
            for flag in (*option.opts, *option.secondary_opts)
        }
        for name, command in main.commands.items()
    }


def plain(value):
    if isinstance(value, pd.DataFrame):
        return {str(name): plain(column.tolist()) for name, column in value.items()}
    if hasattr(value, "items"):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, pd.Period):
        return str(value)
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


def _with(*troubles, rows=240, trials=1):
    return hazards.record(np.random.default_rng(0), troubles, 3, rows, trials)[0]


def _table():
    return mixed.table(np.random.default_rng(0), 300)


def _mixed(fit):
    return _common(fit, "categories", "placebo") | {"coefficients": fit.coefficients()}


def _remedied(fit):
    return _common(fit, "placebo", "coefs") | {"forecast": fit.forecast(2)}


def _tested(fit):
    return {"settings": fit.settings, "edges": fit.edges, "placebo": fit.placebo}


def _plain_fit():
    return cg.fit_var(chain(), 2, zeros="none")


def _subjects(first=0):
    return {f"s{k}": chain(150, k) for k in range(first, first + 6)}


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
    "var in a season": lambda: _remedied(
        cg.fit_var(
            _with("monthly season", "a level shift"), 1, season=12, season_drift=1, cycles=[7.5],
            steps=[100], outliers=[30], own_order=3, test="robust", placebo="calibrate", rng=0,
        )
    ),
    "var of growth": lambda: _remedied(
        cg.fit_var(np.exp(chain().cumsum() / 50), 2, log=True, difference=["a", "b", "c"])
    ),
    "var of a panel": lambda: _remedied(
        cg.fit_var(_with("unit means", rows=30, trials=20), 1, effects="both", by_trial="trend")
    ),
    "var reversed": lambda: _tested(cg.fit_var(chain(), 2, test="reversed", pairwise=True)),
    "sparse in a season": lambda: _remedied(
        cg.fit_sparse_var(_with("monthly season"), 2, season=12, seasonal_lags="instead")
    ),
    "mtd with remedies": lambda: _tested(
        cg.fit_mtd(states(), own_order=2, season=7, steps=[500], placebo="calibrate", rng=0)
    ),
    "mltd within trials": lambda: _tested(
        cg.fit_mltd(cg.Recording(states(), (50,) * 20), effects="trial", threshold=0.01)
    ),
    "mixed": lambda: _mixed(cg.fit_mixed(_table())),
    "mixed with terms": lambda: _mixed(
        cg.fit_mixed(_table(), 1, trend="linear", season=4, own_order=2, placebo="check", rng=0)
    ),
    "responses": lambda: _plain_fit().impulse_responses(2, draws=99),
    "connectedness": lambda: cg.connectedness(_plain_fit(), 4),
    "residuals": lambda: _plain_fit().residuals().head(),
    "instantaneous": lambda: cg.instantaneous_test(_plain_fit()),
    "pairs": lambda: cg.pairwise_tests(chain(), 2),
    "criteria": lambda: cg.order_criteria(chain(), 3),
    "evaluation": lambda: cg.evaluate_forecasts(chain(200), model="var", order=2, fits=2),
    "frequencies": lambda: cg.spectral_causality(_plain_fit(), 3),
    "regions": lambda: cg.spectral_causality(
        _plain_fit(), bands={"slow": (0, 0.1)}, regions={"front": ["a", "b"], "back": ["c"]}
    ),
    "time and frequency": lambda: cg.time_frequency(
        _trials(), 40, 20, frequencies=2, placebo="none"
    )[["start", "source", "target", "frequency", "granger", "p_value"]],
    "compare": lambda: cg.compare(chain(), chain(seed=1), 2, band=(0, 0.2), permutations=99),
    "compare groups": lambda: cg.compare(_subjects(), _subjects(6), 2),
    "group network": lambda: cg.group_network(_subjects(), 2),
}  # fmt: skip

# What follows each command. FILE holds ten trials of `chain`.
COMMANDS = {
    "inspect": "FILE",
    "fit": "FILE --order 2",
    "windows": "FILE --window 30 --order 2",
    "spectra": "FILE --order 2",
    "responses": "FILE --order 2 --level none",
    "shares": "FILE --order 2",
    "connectedness": "FILE --order 2",
    "forecast": "FILE --order 2",
    "residuals": "FILE --order 2",
    "coefficients": "FILE --order 2",
    "instantaneous": "FILE --order 2",
    "pairs": "FILE --order 2",
    "orders": "FILE --max-order 3",
    "evaluate": "FILE --order 2 --fits 1 --trial none --drop trial",
    "frequencies": "FILE --order 2 --frequencies 0.1 --placebo none",
    "time-frequency": "FILE --window 40 --frequencies 0.1 --placebo none",
    "compare": "FILE FILE --order 2 --permutations 99",
    "group": "FILE --order 2",
}


def printed(command):
    """The first rows of the table that a command prints."""
    with tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder, "chain.csv"))
        chain().assign(trial=np.arange(600) // 60).to_csv(file, index=False)
        words = [file if word == "FILE" else word for word in COMMANDS[command].split()]
        run = CliRunner().invoke(main, [command, *words, "--format", "csv"])
    assert run.exit_code == 0, run.output
    return plain(pd.read_csv(StringIO(run.stdout), nrows=4))


def result(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return plain(RESULTS[name]())


def _names():
    reference = (Path(cg.__file__).parents[1] / "docs" / "api.md").read_text()
    paths = re.findall(r"::: (\S+)", reference)
    for package in ("cvxgranger", "cvxgranger.programs", "cvxgranger.testing"):
        paths += [f"{package}.{name}" for name in resolve_name(package).__all__]
    return {path: describe(path) for path in paths}


if __name__ == "__main__":
    records = {
        "names": _names,
        "flags": flags,
        "results": lambda: {name: result(name) for name in RESULTS},
        "printed": lambda: {command: printed(command) for command in COMMANDS},
    }
    lines = [f"{json.dumps(k)}: {json.dumps(v)}" for k, v in records[sys.argv[1]]().items()]
    print("{\n" + ",\n".join(lines) + "\n}")
