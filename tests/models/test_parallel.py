"""Worker processes, a cluster, and the limits of a machine."""

import os
import pickle
import signal
import subprocess
import sys
import time
import tracemalloc
import warnings
from functools import partial
from multiprocessing.pool import ThreadPool

import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from joblib.parallel import ParallelBackendBase

import cvxgranger as cg
from cvxgranger._base import parallel
from cvxgranger.data import numeric
from tests.facts import refused
from tests.planted import chain, states

WORK = [
    lambda n: cg.fit_mtd(states(), n_jobs=n).edges,
    lambda n: cg.fit_sparse_var(chain(), 3, lam="cv", n_jobs=n).edges,
    lambda n: cg.sliding_windows(chain(), 200, order=2, n_jobs=n),
    lambda n: (
        cg.fit_var(
            chain().values.reshape(10, 60, 3),
            2,
            test="permutation",
            permutations=49,
            rng=0,
            n_jobs=n,
        ).edges
    ),
]


def test_worker_processes_give_the_same_results_and_pass_warnings_on(monkeypatch):
    monkeypatch.setattr(parallel, "_WORTH_PROCESSES", 0)
    for work in WORK:
        pd.testing.assert_frame_equal(work(2), work(1), check_exact=True)
    stop_short = partial(cg.solve, cg.fit_mtd(states(), lam=0.01).programs[1], max_iter=1)
    with pytest.warns(cg.ConvergenceWarning):
        list(parallel._in_workers(stop_short, ["fast"], 2))
    (pools,) = parallel._in_workers(eval, ["__import__('threadpoolctl').threadpool_info()"], 2)
    assert {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"} == {1}


class Plain(ParallelBackendBase):
    """A third party's backend, which can only return its results all at once."""

    def effective_n_jobs(self, n_jobs):
        return 2

    def configure(self, n_jobs=1, parallel=None, **options):
        self.pool = ThreadPool(2)
        return 2

    def submit(self, function, callback=None):
        return self.pool.apply_async(function, callback=callback)

    apply_async = submit  # its name before joblib 1.5

    def terminate(self):
        self.pool.terminate()


@pytest.mark.parametrize(
    "backend", ["multiprocessing", "threading", "sequential", pytest.param(Plain(), id="plain")]
)
def test_every_backend_gives_the_same_results_and_warnings(backend):
    expected = [work(1) for work in WORK]
    stop_short = partial(cg.solve, cg.fit_mtd(states(), lam=0.01).programs[1], max_iter=1)
    with joblib.parallel_config(backend):
        for work, alone in zip(WORK, expected, strict=True):
            pd.testing.assert_frame_equal(work(2), alone, check_exact=True)
        with pytest.warns(cg.ConvergenceWarning):
            list(parallel.results(stop_short, ["fast"] * 2, 2, threads=False))


class Fatal:
    """Fits a target, but first kills the worker that holds it, once."""

    def __init__(self, flag):
        self.flag, self.table = flag, states(5000)

    def __call__(self, item):
        if item == 5 and not self.flag.exists():
            self.flag.touch()
            os._exit(1)
        return cg.fit_mtd(self.table, lam=0.01 * item, n_jobs=1, test="none").log_likelihood


def item_if_aligned(array, item):
    return item if array.flags.aligned else None


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker(tmp_path):
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    fatal, expected = Fatal(tmp_path / "died"), [work(1) for work in WORK]
    with (
        LocalCluster(**options) as cluster,
        Client(cluster) as client,
        joblib.parallel_config("dask"),
    ):
        for work, alone in zip(WORK, expected, strict=True):
            pd.testing.assert_frame_equal(work(-1), alone, check_exact=True)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0

        with pytest.warns(UserWarning, match="from afar"):
            list(parallel.results(warnings.warn, ["from afar"], -1, threads=False))

        large = partial(item_if_aligned, np.ones(2**19))
        assert list(parallel.results(large, range(37), -1, threads=False)) == [*range(37)]

        sent, scatter = [], client.scatter
        client.scatter = lambda data, **options: (
            sent.append(data.nbytes) or scatter(data, **options)
        )
        survived = list(parallel.results(fatal, range(12), -1, threads=False))
    assert fatal.flag.exists()
    assert survived == [fatal(item) for item in range(12)]
    assert 1 <= len(sent) <= 2  # once, and at most once more after the loss
    assert sent[0] == len(pickle.dumps(fatal, protocol=5))


def test_the_lag_matrix_is_never_whole(rng, monkeypatch):
    monkeypatch.setattr(numeric, "BLOCK_ENTRIES", 2**16)
    values = rng.standard_normal((300_000, 4))
    cg.fit_var(values[:999], 10)
    tracemalloc.start()
    cg.fit_var(values, 10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < values.nbytes  # the lag matrix is eleven times that


def test_a_job_that_cannot_fit_is_refused(rng):
    with refused("memory", match="500 series.*order 2000.*GB"):
        cg.fit_sparse_var(rng.random((3000, 500)), 2000)
    with refused("memory", match="300 series.*order 1000.*GB"):
        cg.fit_mtd(rng.integers(150, size=(2000, 300)), 1000)


@pytest.mark.slow
def test_an_interrupt_stops_a_long_fit():
    code = (
        "import cvxgranger as cg\n"
        "table = cg.simulate_mtd(60, 4, 9000, rng=0)[0]\n"
        "print(flush=True)\n"
        "while True: cg.fit_mltd(table, lam='cv', n_jobs=2)"
    )
    restore = partial(signal.signal, signal.SIGINT, signal.default_int_handler)
    with subprocess.Popen(
        [sys.executable, "-c", code],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=restore,
    ) as child:
        child.stdout.readline()
        time.sleep(2)
        child.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in child.communicate(timeout=120)[1]


@pytest.mark.slow
def test_with_nowhere_to_keep_compiled_code(tmp_path, needs):
    """numba is told that only a folder which cannot exist is open to it."""
    needs("numba", "0.62", "to be told where it may cache")
    (tmp_path / "file").touch()
    barred = {
        "NUMBA_CACHE_DIR": str(tmp_path / "file" / "x"),
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
    }
    data = "numpy.random.default_rng(0).normal(size=(60, 11))"  # fewer series need no kernel
    code = f"import cvxgranger as cg, numpy; print(cg.fit_var({data}, 1).certificate.status)"
    run = subprocess.run(
        [sys.executable, "-c", code], env=os.environ | barred, capture_output=True, text=True
    )
    assert run.stdout == "optimal\n"
    assert run.stderr.count("compiling") == 1
