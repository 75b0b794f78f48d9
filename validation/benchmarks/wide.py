"""Sparse VARs of many series: how the time grows, and what more cores and a cluster gain."""

import json
import sys
from contextlib import ExitStack
from time import perf_counter
from unittest.mock import patch

import joblib
import numpy as np
import pandas as pd

import cvxgranger as cg
from cvxgranger.solving.runner import Runner
from validation.benchmarks.jobs import measure

ROWS = 2000
GROWTH = (250, 500, 1000, 2000)
SPARSE, NETWORK = "fit_sparse_var(x, 2, gamma=0)", "find_network(x)"
ONE, TWO, CLUSTER = "1 core", "2 cores", "Dask, 2 workers"
RUNS = [
    *((SPARSE, series, TWO) for series in GROWTH),
    (SPARSE, 1000, ONE),
    (SPARSE, 1000, CLUSTER),
    (NETWORK, 1000, TWO),
]


def two_drivers(series: int, rows: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Each series follows its own last value and two others', at lag 1 or 2. Also returns the edges.

    The sizes in an equation add up to 0.9, so the model is stable.
    """
    rng, targets = np.random.default_rng(seed), np.arange(series)
    offsets = np.array([rng.choice(series - 1, 2, replace=False) + 1 for _ in targets])
    sources, lags = (targets[:, None] + offsets) % series, rng.integers(1, 3, (series, 2))
    weights = rng.choice([-0.25, 0.25], (series, 2))
    x = rng.standard_normal((rows + 100, series))
    for t in range(2, len(x)):
        x[t] += 0.4 * x[t - 1] + np.sum(weights * x[t - lags, sources], axis=1)
    edges = np.zeros((series, series), dtype=bool)
    edges[targets[:, None], sources] = True
    return x[100:], edges


def _fitted(call: str, series: int, machine: str) -> dict[str, float]:
    """The seconds, those of them that went on pieces which any number of workers could share, and F1."""
    (x, edges), shared, share_out = two_drivers(series, ROWS), [], Runner.map

    def timed_map(*arguments: object, **options: object) -> list:
        began = perf_counter()
        results = share_out(*arguments, **options)
        shared.append(perf_counter() - began)
        return results

    cg.fit_sparse_var(x[:200, :12], 2, gamma=0)  # start-up is timed apart
    with ExitStack() as stack:
        if machine == CLUSTER:
            from distributed import Client

            stack.enter_context(Client(n_workers=2, threads_per_worker=1, dashboard_address=None))
            stack.enter_context(joblib.parallel_config("dask"))
            cg.fit_sparse_var(x[:400, :100], 2, gamma=0, n_jobs=2)  # and so is the workers'
        stack.enter_context(patch.object(Runner, "map", timed_map))
        jobs, began = 1 if machine == ONE else 2, perf_counter()
        if call == SPARSE:
            fit = cg.fit_sparse_var(x, 2, gamma=0, n_jobs=jobs)
        else:
            fit = cg.find_network(x, n_jobs=jobs)
        seconds = perf_counter() - began
    true = edges.T[~np.eye(series, dtype=bool)]  # a table's rows go source by source
    found = fit.edges["selected"].to_numpy()
    f1 = 2 * np.sum(found & true) / (found.sum() + true.sum())
    return {"seconds": seconds, "of which shared": sum(shared), "F1": f1}


def run(tiny: bool = False) -> pd.DataFrame:
    records = []
    for call, series, machine in [(SPARSE, 12, ONE)] if tiny else RUNS:
        found, peak = measure(__name__, call, series, machine)
        records.append({"call": f"`{call}`", "series": series, "on": machine, **found})
        records[-1]["peak MB"] = peak
        print(records[-1], flush=True)
    return pd.DataFrame(records)


def forecast(table: pd.DataFrame, series: int = 10_000, workers: int = 100) -> pd.DataFrame:
    """Power laws through the three largest sizes, carried on to a size that was not run.

    The steepest term of each part takes over in the end, so its power gives a second figure.
    """
    runs = table[(table["call"] == f"`{SPARSE}`") & (table["on"] == TWO)].tail(3)
    parts = {
        f"shared work, seconds on {workers} workers": runs["of which shared"] * 2 / workers,
        "the rest, seconds on the calling machine": runs["seconds"] - runs["of which shared"],
        "memory there, GB": runs["peak MB"] / 1000,
    }
    rows, growth = [], series / runs["series"].iloc[-1]
    for (name, y), steepest in zip(parts.items(), (3, 3, 2), strict=True):
        law = np.polyfit(np.log(runs["series"]), np.log(y), 1)
        fitted = np.exp(np.polyval(law, np.log(series)))
        rows.append((name, law[0], fitted, steepest, y.iloc[-1] * growth**steepest))
    columns = ["part", "fitted power", f"at {series:,} series", "steepest power", "at that power"]
    return pd.DataFrame(rows, columns=columns)


if __name__ == "__main__":
    print(json.dumps(_fitted(sys.argv[1], int(sys.argv[2]), sys.argv[3])))
