"""Hold BLAS to one thread for a while, and leave it as it was.

Some builds keep one limit for the process, and others one for each thread. A short-lived thread
sets and lifts the first kind, since that leaves the second untouched, and since threadpoolctl
ignores all other threads while the one that set a limit lives. The caller sets whatever is left.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from threading import Thread
from typing import Any

from threadpoolctl import ThreadpoolController

from cvxgranger._base.parallel.shared import SharedChange


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (it brings its own BLAS, and only loaded ones are found)

    return ThreadpoolController().select(user_api="blas")


def _unlimited() -> dict[Any, int]:
    """The libraries that would give this thread several threads, and how many."""
    counts = {library: library.num_threads for library in _libraries().lib_controllers}
    return {library: count for library, count in counts.items() if count not in (1, None)}


def _set_from_aside(counts: dict[Any, int]) -> None:
    def set_all() -> None:
        for library, count in counts.items():
            library.set_num_threads(count)

    if counts:
        thread = Thread(target=set_all)
        thread.start()
        thread.join()


def _limit_the_process() -> Callable[[], None]:
    before = _unlimited()
    _set_from_aside(dict.fromkeys(before, 1))
    untouched = _unlimited()
    changed = {library: count for library, count in before.items() if library not in untouched}
    return partial(_set_from_aside, changed)


_process_limit = SharedChange(_limit_the_process)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """May be nested, and entered by several threads at once."""
    with _process_limit:
        left = [library.filepath for library in _unlimited()]
        with _libraries().select(filepath=left).limit(limits=1):
            yield
