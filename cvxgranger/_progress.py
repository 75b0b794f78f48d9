"""The progress bar."""

from collections.abc import Iterable
from typing import Any


def track(items: Iterable[Any], label: str, total: int, progress: bool | None) -> Iterable[Any]:
    """Show a bar if asked to, or by default on a terminal once the work has proved long."""
    if progress is False or total < 2:
        return items
    from tqdm import tqdm

    options = {"disable": None, "delay": 1.0, "leave": False} if progress is None else {}
    return tqdm(items, desc=label, total=total, **options)
