"""What a user may have stored with a release: saved fits, and pickles of any result.

`python -m tests.released.stored FOLDER` wrote them, once, beside a record of what they showed.
"""

import gzip
import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import cvxgranger as cg
from tests.planted import chain, states
from tests.released.surface import plain
from validation.rates import mixed


def _dated():
    table = chain(120).assign(a=lambda each: each.a.cumsum())
    return table.set_axis(pd.date_range("2001-01-01", periods=120, freq="MS"))


FITS = {
    "var": lambda: cg.fit_var(_dated(), 2, season=12, steps=[60], placebo="check", rng=0),
    "network": lambda: cg.find_network(_dated()),
    "mtd": lambda: cg.fit_mtd(states(300), lam="cv", own_order=2),
    "mixed": lambda: cg.fit_mixed(mixed.table(np.random.default_rng(0), 150, "trend"), 1),
}


def shown(fit):
    """All that a fit prints or predicts."""
    return plain(
        {
            "text": repr(fit),
            "notes": fit.notes,
            "diagnoses": fit.diagnoses[["kind", "series", "message", "handled"]],
            "settings": fit.settings,
            "edges": fit.edges,
            "stages": fit.stages,
            "next": fit.forecast(2)["mean"].tolist()
            if isinstance(fit, cg.VarFit)
            else fit.predict().select_dtypes("number"),
        }
    )


def _others():
    return {
        "group": cg.group_test(_dated(), "a", "b", 2),
        "recording": cg.discretize(_dated().iloc[::-1]),
        "check": cg.crosscheck(cg.fit_var(chain(60), 1)),
        "errors": [cg.InputError("a"), cg.SolverError("b"), cg.ConvergenceWarning("c")],
    }


if __name__ == "__main__":
    folder, fits = Path(sys.argv[1]), {name: make() for name, make in FITS.items()}
    for name, fit in fits.items():
        fit.save(folder / f"{name}.fit.json")
    lines = [f"{json.dumps(name)}: {json.dumps(shown(fit))}" for name, fit in fits.items()]
    (folder / "stored.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (folder / "results.pickle.gz").write_bytes(
        gzip.compress(pickle.dumps(fits | _others()), mtime=0)
    )
