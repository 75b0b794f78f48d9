"""The choice of sources that the categorical solvers iterate over."""

import numpy as np

from cvxgranger._types import Bools, Floats, Ints


def working_set(active: Bools, promise: Floats) -> tuple[Ints, bool]:
    """The active sources, and the most promising of the others: at most as many again.

    Also says whether that leaves out no source with any promise.
    """
    room = max(6, int(active.sum()))
    waiting = np.flatnonzero(~active & (promise > 0))
    best_first = waiting[np.argsort(-promise[waiting])]
    chosen = active.copy()
    chosen[best_first[:room]] = True
    return np.flatnonzero(chosen), len(waiting) <= room


def active_sources(Z: Floats, starts: Ints, order: int) -> Bools:
    """Which sources have a nonzero table in Z, the transpose of x."""
    return np.logical_or.reduceat(Z.any(axis=1), starts[:-1:order])


def count_unknowns(Z: Floats, starts: Ints, order: int, sources: Ints) -> int:
    """How many entries of Z belong to the intercept and to `sources`."""
    categories = np.diff(starts)[sources * order]
    return Z.shape[1] * (1 + order * categories.sum())
