"""Three ways to project onto the MTD set, on the paper's input: N(0, 0.7^2) entries, 5 categories."""

import numpy as np
import quadprog
from numpy.random import Generator

from cvxgranger.kernels import kernel
from cvxgranger.solvers.mtd.kernels import projection as mtd_set
from cvxgranger.solvers.mtd.kernels.dykstra import dykstra
from validation.benchmarks.timing import timed

prox_mtd = kernel(mtd_set.prox_mtd.py_func)


def by_quadprog(V: np.ndarray, starts: np.ndarray) -> np.ndarray:
    sums = np.kron(np.eye(len(V)), np.ones(V.shape[1]))
    equal = [sums[c] - sums[c - 1] for c in range(1, len(V)) if c not in starts]
    C = np.vstack([sums[0] + sums[starts[:-1]].sum(axis=0), *equal, np.eye(V.size)])
    # A floor of -1e-12 keeps quadprog's active sets independent when a whole table is zero.
    b = np.concatenate([[1], np.zeros(len(equal)), np.full(V.size, -1e-12)])
    solved = quadprog.solve_qp(np.eye(V.size), V.ravel(), C.T, b, 1 + len(equal), factorized=True)
    return solved[0].reshape(V.shape)


def time_projections(series: int, rng: Generator, with_quadprog: bool = True) -> dict[str, float]:
    """Seconds for each method, and the largest difference of any entry from the exact answer."""
    starts, none = 1 + 5 * np.arange(series + 1), np.zeros(series)
    V = rng.normal(0, 0.7, (starts[-1], 5))
    exact, iterated = np.zeros_like(V), np.zeros_like(V)
    ours = {
        "exact": lambda: prox_mtd(V, starts, 1, np.arange(series), none, 0.0, exact),
        "Dykstra": lambda: dykstra(V, starts, 1, none, np.zeros_like(V), 1e-10, iterated),
    }
    for method in ours.values():
        method()  # compiles it
    times = {name: timed(method, budget=0.05)[0] for name, method in ours.items()}
    times["quadprog"], peer = np.nan, exact
    if with_quadprog:
        times["quadprog"], peer = timed(lambda: by_quadprog(V, starts), budget=1e-9)
    return times | {"difference": np.abs([iterated - exact, peer - exact]).max()}
