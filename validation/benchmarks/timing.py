"""One way to time, for both sides."""

from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np


def timed(work: Callable[[], Any], budget: float = 0.2) -> tuple[float, Any]:
    """The median time of as many runs as fit in the budget (at least one), and the last result."""
    times = []
    while sum(times) < budget:
        began = perf_counter()
        result = work()
        times.append(perf_counter() - began)
    return float(np.median(times)), result
