"""Collect a piece's warnings in a worker process, which would otherwise keep them to itself."""

import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from cvxgranger._base.parallel.shared import SharedChange

_collected: ContextVar[list[Warning | str] | None] = ContextVar("collected", default=None)


def _divert() -> Callable[[], None]:
    """Send the warnings of a collecting thread to its list, and show all others as before."""
    original = warnings.showwarning

    def show(message: Warning | str, *details: Any, **more: Any) -> None:
        collected = _collected.get()
        if collected is None:
            original(message, *details, **more)
        else:
            collected.append(message)

    def undo() -> None:
        if warnings.showwarning is show:
            warnings.showwarning = original

    warnings.showwarning = show
    return undo


_diversion = SharedChange(_divert)


@contextmanager
def collected_warnings() -> Iterator[list[Warning | str]]:
    """The list is complete once the block ends."""
    collected: list[Warning | str] = []
    if threading.current_thread() is threading.main_thread():
        # A pool's worker runs one task at a time, so its filters are ours to change.
        with warnings.catch_warnings(record=True) as records:
            warnings.simplefilter("always")
            yield collected
        collected += [record.message for record in records]
        return
    # A cluster's worker may run other people's tasks beside this one.
    token = _collected.set(collected)
    try:
        with _diversion:
            yield collected
    finally:
        _collected.reset(token)
