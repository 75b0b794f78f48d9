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
    if free.all():
        return hessian, entries
    return hessian[np.ix_(free, free)], entries[free]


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
    P = np.empty_like(rows.share)
    G = np.empty_like(Z)
    columns = likelihood.reach(rows, sources)
    value = likelihood.evaluate(rows, columns, Z, sources, P)
    likelihood.gradient(rows, columns, P, G)
    hessian, entries = loss_hessian(rows, P, sources)
    z = Z.flat[entries]
    slope = G.flat[entries]

    # Add the derivatives of each source's price * ||z[group]||.
    borders = np.searchsorted(entries, rows.starts[:: rows.order] * Z.shape[1])
    groups = [slice(borders[j], borders[j + 1]) for j in sources]
    for price, group in zip(rows.price[sources], groups, strict=True):
        norm = np.linalg.norm(z[group])
        unit = z[group] / norm
        slope[group] += price * unit
        hessian[group, group] += price / norm * (np.eye(len(unit)) - np.outer(unit, unit))

    change = solve_damped(hessian, -slope, damping)
    candidates = [change * length for length in 0.5 ** np.arange(20)]
    if rows.price.any():
        stopped = _stopped_at_zero(z, change, groups, hessian, slope, damping)
        if stopped is not None:
            candidates.insert(0, stopped)
    for candidate in candidates:
        trial = Z.copy()
        trial.flat[entries] += candidate
        good_enough = value + 1e-4 * slope @ candidate + 1e-14  # Armijo's rule
        if likelihood.evaluate(rows, columns, trial, sources, P) <= good_enough:
            Z[:] = trial
            return


def _stopped_at_zero(
    z: Floats, change: Floats, groups: list[slice], hessian: Floats, slope: Floats, damping: float
) -> Floats | None:
    """The step with each source that would pass zero sent there instead; None if none would.

    The quadratic model does not see the penalty's kink at zero.
    """
    moving = np.ones(len(z), dtype=bool)
    while True:
        passing = [group for group in groups if z[group] @ (z[group] + change[group]) < 0]
        if not passing:
            return None if moving.all() else change
        arrivals = [z[group] @ z[group] / -(z[group] @ change[group]) for group in passing]
        first = passing[np.argmin(arrivals)]
        moving[first] = False
        # Minimise the model again, over the sources that still move.
        change = np.where(moving, 0.0, -z)
        descent = -(slope + hessian @ change)[moving]
        change[moving] = solve_damped(hessian[np.ix_(moving, moving)], descent, damping)
