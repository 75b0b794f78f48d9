"""Independent pieces of a fit, run through joblib.

Every piece sees one BLAS thread, wherever it runs. That keeps the jobs from fighting over the
cores, and makes the results the same for any number of them.
"""

import os
import pickle
import socket
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from functools import partial
from itertools import chain
from time import perf_counter
from typing import Any

import numpy as np

from cvxgranger._base.parallel.blas import one_blas_thread
from cvxgranger._base.parallel.relay import collected_warnings

__all__ = ["one_blas_thread", "results"]

_Work = Callable[[Any], Any]

# Seconds of work left, below which starting workers costs more than it saves.
_WORTH_PROCESSES = 2.5
_ATTEMPTS = 3
_TASKS_A_WORKER = 4
_LARGE, _ALIGNMENT = 2**21, 16  # bytes


def results(
    function: _Work, items: Sequence[Any], n_jobs: int | None, threads: bool
) -> Iterator[Any]:
    """function(item) for each item, in order. `threads` says that the work releases the GIL."""
    from joblib import effective_n_jobs

    backend = _backend()
    by_default = backend == "LokyBackend"
    # A cluster's one worker may still be a better machine than this.
    if n_jobs == 1 or (effective_n_jobs(n_jobs) == 1 and not _on_cluster()):
        yield from map(partial(_call, function), items)
    elif backend == "ThreadingBackend" or (threads and by_default):
        yield from _in_threads(function, items, n_jobs)
    elif by_default:
        yield from _here_until_long(function, items, n_jobs)
    else:
        yield from _in_workers(function, items, n_jobs)


def _backend() -> str:
    from joblib.parallel import get_active_backend

    return type(get_active_backend()[0]).__name__


def _on_cluster() -> bool:
    return "Dask" in _backend()


def _call(function: _Work, item: Any) -> Any:
    with one_blas_thread():
        return function(item)


def _in_threads(function: _Work, items: Sequence[Any], n_jobs: int | None) -> Iterator[Any]:
    from joblib import Parallel, delayed

    parallel = Parallel(n_jobs, backend="threading", return_as="generator")
    return parallel(delayed(_call)(function, item) for item in items)


def _here_until_long(function: _Work, items: Sequence[Any], n_jobs: int | None) -> Iterator[Any]:
    """Local workers start only once the first pieces, which also compile, show a long job."""
    began = perf_counter()
    for done, item in enumerate(items, 1):
        yield _call(function, item)
        seconds_each = (perf_counter() - began) / done
        if seconds_each * (len(items) - done) > _WORTH_PROCESSES:
            yield from _in_workers(function, items[done:], n_jobs)
            return


def _in_workers(function: _Work, items: Sequence[Any], n_jobs: int | None) -> Iterator[Any]:
    done = 0
    for attempt in range(1, _ATTEMPTS + 1):
        try:
            for result, caught in _send(function, items[done:], n_jobs):
                for warning in caught:
                    warnings.warn(warning, stacklevel=2)
                done += 1
                yield result
            return
        except CancelledError:  # a cluster lost the worker that held the data, so send it again
            if attempt == _ATTEMPTS:
                raise


def _send(function: _Work, items: Sequence[Any], n_jobs: int | None) -> Iterable[Any]:
    """Each result with its warnings: as they come, or all at once if the backend cannot stream."""
    from joblib import Parallel, delayed, effective_n_jobs
    from joblib.parallel import get_active_backend

    streams = getattr(get_active_backend()[0], "supports_return_generator", False)
    parallel = Parallel(n_jobs, return_as="generator" if streams else "list", max_nbytes="100K")
    # A cluster takes longer over a task than a small piece does, so it gets a few large tasks.
    size = 1
    if _on_cluster():
        size = max(len(items) // (_TASKS_A_WORKER * effective_n_jobs(n_jobs)), 1)
    tasks, packed = (items[k : k + size] for k in range(0, len(items), size)), _packed(function)
    done = parallel(delayed(_unpack_and_call)(task, _process(), *packed) for task in tasks)
    return chain.from_iterable(done)


def _packed(function: _Work) -> list[np.ndarray]:
    """joblib sends an array to each worker once, but a function's data with every batch.

    So the function goes as arrays: its pickle, and then its large data, which need no unpacking.
    """
    large: list[np.ndarray] = []

    def stays_inside(buffer: pickle.PickleBuffer) -> bool:
        if is_large := buffer.raw().nbytes > _LARGE:
            large.append(np.frombuffer(buffer.raw(), dtype=np.uint8))
        return not is_large

    pickled = pickle.dumps(function, protocol=5, buffer_callback=stays_inside)
    return [np.frombuffer(pickled, dtype=np.uint8), *large]


def _process() -> tuple[str, int]:
    return socket.gethostname(), os.getpid()


def _aligned(data: np.ndarray) -> memoryview:
    """Dask's bytes may start at any address, and NumPy would then copy them for every product."""
    return (data.copy() if data.ctypes.data % _ALIGNMENT else data).data.toreadonly()


def _unpack_and_call(
    items: Sequence[Any], parent: tuple[str, int], pickled: np.ndarray, *large: np.ndarray
) -> list[tuple[Any, list[Warning | str]]]:
    function = pickle.loads(pickled.data, buffers=[_aligned(each) for each in large])
    if _process() == parent:  # its warnings reach the user unaided
        return [(_call(function, item), []) for item in items]
    return [_call_and_listen(function, item) for item in items]


def _call_and_listen(function: _Work, item: Any) -> tuple[Any, list[Warning | str]]:
    with collected_warnings() as caught:
        result = _call(function, item)
    return result, caught
