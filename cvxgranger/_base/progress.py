"""The progress bar."""

import sys
import threading
from collections.abc import Iterable
from functools import cache
from typing import Any


@cache
def _bar() -> Any:
    """tqdm's own bar leaves a thread running, and its lock fixes multiprocessing's start method."""
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0

    Bar.set_lock(threading.RLock())
    return Bar


def track(items: Iterable[Any], label: str, total: int, progress: bool | None) -> Iterable[Any]:
    """Show a bar if asked to, or by default on a terminal once the work has proved long."""
    if progress is False or total < 2 or sys.stderr is None:
        return items
    options = {"disable": None, "delay": 1.0, "leave": False} if progress is None else {}
    return _bar()(items, desc=label, total=total, **options)
