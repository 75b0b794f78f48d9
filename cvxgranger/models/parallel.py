"""Independent pieces of a fit, run through joblib.

Every piece sees one BLAS thread, wherever it runs. That keeps the jobs from fighting over the
cores, and makes the results the same for any number of them.
"""

import os
import pickle
import socket
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager
from functools import cache
from time import perf_counter
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

_WORTH_PROCESSES = (
    2.5  # seconds of work left, below which starting workers costs more than it saves
)
_ATTEMPTS = 3


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[Any]:
    return _thread_pools().limit(limits=1, user_api="blas")


def results(
    function: Callable[[Any], Any], items: Sequence[Any], n_jobs: int | None, threads: bool
) -> Iterator[Any]:
    """function(item) for each item, in order. `threads` says that the work releases the GIL."""
    from joblib import Parallel, delayed, effective_n_jobs
    from joblib.parallel import get_active_backend

    backend = type(get_active_backend()[0]).__name__
    if n_jobs == 1 or (effective_n_jobs(n_jobs) == 1 and "Dask" not in backend):
        yield from map(function, items)
    elif backend == "ThreadingBackend" or (threads and backend == "LokyBackend"):
        parallel = Parallel(n_jobs, backend="threading", return_as="generator")
        yield from parallel(map(delayed(function), items))
    else:
        done, began = 0, perf_counter()
        # Local workers start only once the first pieces, which also compile, show a long job.
        while backend == "LokyBackend" and done < len(items):
            yield function(items[done])
            done += 1
            if (perf_counter() - began) / done * (len(items) - done) > _WORTH_PROCESSES:
                break
        yield from _in_workers(function, items[done:], n_jobs)


def _in_workers(
    function: Callable[[Any], Any], items: Sequence[Any], n_jobs: int | None
) -> Iterator[Any]:
    from joblib import Parallel, delayed

    done, attempts = 0, 0
    while done < len(items):
        # joblib sends an array to each worker once, but a function's data with every batch.
        packed = np.frombuffer(pickle.dumps(function, protocol=5), dtype=np.uint8)
        tasks = (delayed(_unpack_and_call)(packed, item, _process()) for item in items[done:])
        try:
            for result, caught in Parallel(n_jobs, return_as="generator", max_nbytes="100K")(tasks):
                for warning in caught:
                    warnings.warn(warning, stacklevel=2)
                done += 1
                yield result
        except CancelledError:  # a cluster lost the worker that held the data, so send it again
            attempts += 1
            if attempts == _ATTEMPTS:
                raise


def _process() -> tuple[str, int]:
    return socket.gethostname(), os.getpid()


def _unpack_and_call(
    packed: np.ndarray, item: Any, parent: tuple[str, int]
) -> tuple[Any, list[Any]]:
    """Also returns the warnings, which another process would otherwise keep to itself."""
    function = pickle.loads(packed.data)
    if _process() == parent:
        return function(item), []
    with one_blas_thread(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return function(item), [record.message for record in caught]
