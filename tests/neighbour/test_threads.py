"""Running work leaves BLAS and the warnings as it found them, whatever other threads do."""

import pickle
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np
import pytest
import scipy.linalg  # noqa: F401  (loads the second BLAS)
from threadpoolctl import threadpool_info, threadpool_limits

from cvxgranger._base import parallel


def blas_threads(_=None):
    """Of the builds with a shared pool. Some solvers bring a BLAS that has no threads."""
    pools = [pool for pool in threadpool_info() if pool.get("threading_layer") == "pthreads"]
    return {pool["num_threads"] for pool in pools}


@pytest.fixture
def three_threads():
    """Set by a thread that then ends, as if the process had started so."""
    if not blas_threads():
        pytest.skip("needs a BLAS with one limit for the process")
    with ThreadPoolExecutor(1) as aside:
        limit = aside.submit(threadpool_limits, 3, "blas").result()
    yield
    with ThreadPoolExecutor(1) as aside:
        aside.submit(limit.restore_original_limits).result()


def test_fits_that_overlap_in_two_threads(three_threads):
    first, second = ExitStack(), ExitStack()
    with ThreadPoolExecutor(1) as other:
        first.enter_context(parallel.one_blas_thread())
        other.submit(second.enter_context, parallel.one_blas_thread()).result()
        first.close()
        meanwhile = other.submit(blas_threads).result()
        other.submit(second.close).result()
        assert (meanwhile, blas_threads()) == ({1}, {3})


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_nested_work_and_work_that_raises(three_threads, n_jobs):
    def nested(_):
        return {*next(parallel.results(blas_threads, [0], 1, threads=True)), *blas_threads()}

    assert list(parallel.results(nested, range(4), n_jobs, threads=True)) == [{1}] * 4
    with pytest.raises(ZeroDivisionError):
        list(parallel.results(lambda k: 1 / k, [0], n_jobs, threads=True))
    assert blas_threads() == {3}


def test_a_limit_of_the_users_own_comes_back(three_threads):
    with threadpool_limits(2, "blas"):
        with parallel.one_blas_thread():
            assert blas_threads() == {1}
        assert blas_threads() == {2}
    assert blas_threads() == {3}


def warn_and_wait(item):
    message, everyone = item
    everyone.wait()
    warnings.warn(message, stacklevel=1)
    everyone.wait()


def test_pieces_in_a_threaded_worker_take_only_their_own_warnings():
    packed = np.frombuffer(pickle.dumps(warn_and_wait), dtype=np.uint8)
    everyone = threading.Barrier(3, timeout=60)
    shown = []
    with warnings.catch_warnings(), ThreadPoolExecutor(2) as worker:
        warnings.showwarning = lambda message, *details: shown.append(str(message))
        before = warnings.showwarning, warnings.filters[:]
        pieces = [
            worker.submit(parallel._unpack_and_call, [(name, everyone)], ("elsewhere", 0), packed)
            for name in "ab"
        ]
        warn_and_wait(("somebody else's", everyone))
        assert [list(map(str, piece.result()[0][1])) for piece in pieces] == [["a"], ["b"]]
        assert (warnings.showwarning, warnings.filters) == before
    assert shown == ["somebody else's"]
