"""A Newton step for the mLTD, on the sources that are nonzero, where the penalty is smooth."""

import numpy as np
from scipy.linalg import lapack

from cvxgranger._types import Floats, Ints
from cvxgranger.solvers.mltd.kernels import likelihood
from cvxgranger.solvers.mltd.kernels.likelihood import Rows
from cvxgranger.solvers.working_set import active_sources

LARGEST_SYSTEM = 4000  # beyond this many unknowns, Newton's matrix is not worth its memory


def loss_hessian(rows: Rows, P: Floats, sources: Ints) -> tuple[Floats, Ints]:
    """The Hessian in the intercept and the free entries of `sources`, and their flat places."""
    borders = rows.starts[:: rows.order]
    columns = np.concatenate([[0], *(np.arange(borders[j], borders[j + 1]) for j in sources)])
    place = np.zeros(len(rows.free), dtype=np.int64)
    place[columns] = np.arange(len(columns))
    hessian = likelihood.hessian(rows, likelihood.reach(rows, sources), P, place, len(columns))
    entries = (columns[:, None] * len(P) + np.arange(len(P))).ravel()
    free = rows.free.flat[entries]
    return (hessian if free.all() else hessian[np.ix_(free, free)]), entries[free]


def solve_damped(matrix: Floats, right: Floats, damping: float) -> Floats:
    """Solve a semidefinite system, adding to its diagonal the least that lets it be factored."""
    for extra in (1e-13, 1e-10, 1e-6, 1.0):
        damped = matrix.copy()
        damped.flat[:: len(right) + 1] += damping + extra * matrix.diagonal()
        _, solution, failed = lapack.dposv(damped.T, right, overwrite_a=True)
        if not failed:
            return solution
    return np.zeros_like(right)


def newton_step(rows: Rows, Z: Floats, damping: float) -> None:
    """Improve Z in place, or leave it."""
    sources = np.flatnonzero(active_sources(Z, rows.starts, rows.order))
    P, G = np.empty_like(rows.share), np.empty_like(Z)
    columns = likelihood.reach(rows, sources)
    value = likelihood.evaluate(rows, columns, Z, sources, P)
    likelihood.gradient(rows, columns, P, G)
    hessian, entries = loss_hessian(rows, P, sources)
    z, slope = Z.flat[entries], G.flat[entries]
    borders = np.searchsorted(entries, rows.starts[:: rows.order] * Z.shape[1])
    groups = [slice(borders[j], borders[j + 1]) for j in sources]
    for price, group in zip(rows.price[sources], groups, strict=True):
        norm = np.linalg.norm(z[group])
        unit = z[group] / norm
        slope[group] += price * unit
        hessian[group, group] += price / norm * (np.eye(len(unit)) - np.outer(unit, unit))

    change = solve_damped(hessian, -slope, damping)
    candidates = [change * length for length in 0.5 ** np.arange(20)]
    # The model does not see the kink at zero, so a source that would pass it is first sent there.
    moving, stopped = np.ones(len(z), dtype=bool), change.copy()
    while rows.price.any() and (passing := [g for g in groups if z[g] @ (z[g] + stopped[g]) < 0]):
        group = min(passing, key=lambda g: z[g] @ z[g] / -(z[g] @ stopped[g]))
        moving[group] = False
        stopped = np.where(moving, 0.0, -z)
        right = -(slope + hessian @ stopped)[moving]
        stopped[moving] = solve_damped(hessian[np.ix_(moving, moving)], right, damping)
    for candidate in candidates if moving.all() else [stopped, *candidates]:
        trial = Z.copy()
        trial.flat[entries] += candidate
        if (
            likelihood.evaluate(rows, columns, trial, sources, P)
            <= value + 1e-4 * slope @ candidate + 1e-14
        ):
            Z[:] = trial
            return
