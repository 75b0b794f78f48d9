"""A Newton step for the MTD, on the face of the set where the present zeros stay zero."""

import numpy as np
from scipy.linalg import lapack

from cvxgranger._types import Floats, Ints
from cvxgranger.solvers.mtd.kernels import likelihood
from cvxgranger.solvers.mtd.kernels.likelihood import Cells
from cvxgranger.solvers.mtd.kernels.projection import level
from cvxgranger.solvers.working_set import active_sources


def newton_step(cells: Cells, Z: Floats, damping: float) -> None:
    """Improve Z in place, or leave it. `damping` keeps flat directions of the loss finite."""
    sources = np.flatnonzero(active_sources(Z, cells.starts, cells.order))
    p, G = np.empty(len(cells.share)), np.empty_like(Z)
    likelihood.probabilities(cells, Z, sources, p)
    likelihood.scores(cells, p, sources, G)
    face = np.flatnonzero(Z)
    z, descent, column = Z.flat[face], G.flat[face], face // Z.shape[1]
    place = np.full(Z.size, -1)
    place[face] = np.arange(len(face))
    hessian = likelihood.hessian(cells, p, sources, place, len(face))
    hessian.flat[:: len(face) + 1] += damping + 1e-12 * hessian.diagonal()

    borders = np.searchsorted(column, cells.starts[:: cells.order])
    for j in sources[cells.group[sources] > 0]:
        group = slice(borders[j], borders[j + 1])
        norm = np.linalg.norm(z[group])
        unit = z[group] / norm
        descent[group] -= cells.group[j] * unit
        hessian[group, group] += cells.group[j] / norm * (np.eye(len(unit)) - np.outer(unit, unit))

    change = _minimise_on_face(hessian, descent, _equalities(column, cells.starts), z)
    price, trial_p = sum(likelihood.penalty(cells, Z, sources)), np.empty_like(p)
    for length in 0.5 ** np.arange(12):
        trial = np.zeros_like(Z)
        trial.flat[face] = z + length * change
        level(trial, cells.starts)
        likelihood.probabilities(cells, trial, sources, trial_p)
        trial_price = sum(likelihood.penalty(cells, trial, sources))
        if likelihood.loss_change(cells, p, trial_p) + trial_price - price <= 1e-15:
            Z[:] = trial
            return


def _equalities(column: Ints, starts: Ints) -> Floats:
    """The rows that a step must be orthogonal to: equal column sums, then the total mass."""
    columns = np.unique(column)
    table = np.searchsorted(starts, columns, side="right")
    first = np.concatenate([[True], table[1:] != table[:-1]])
    sums = (column == columns[:, None]).astype(float)
    return np.vstack([np.diff(sums, axis=0)[~first[1:]], sums[first].sum(axis=0)])


def _minimise_on_face(hessian: Floats, descent: Floats, equalities: Floats, z: Floats) -> Floats:
    """Head for the quadratic model's minimum, and pin each entry that reaches zero on the way.

    Pinning an entry changes the inverse by rank one, so one factorisation serves them all.
    """
    size = len(z)
    kkt = np.zeros((size + len(equalities),) * 2)
    kkt[:size, :size], kkt[size:, :size], kkt[:size, size:] = hessian, equalities, equalities.T
    factor, pivots, _ = lapack.dgetrf(kkt.T, overwrite_a=True)

    def respond(force: Floats) -> Floats:
        return lapack.dgetrs(factor, pivots, np.concatenate([force, np.zeros(len(equalities))]))[0][
            :size
        ]

    point, goal = z.copy(), z + respond(descent)
    pinned, updates = np.zeros(size, dtype=bool), np.empty((0, size))
    while np.isfinite(goal).all() and (falling := np.flatnonzero(goal < 0)).size:
        reach = point[falling] / (point[falling] - goal[falling])
        entry = falling[reach.argmin()]
        point += reach.min() * (goal - point)
        response = respond(np.arange(size) == entry)
        free_response = response[entry]
        response -= updates[:, entry] @ updates
        if response[entry] > 1e-11 * abs(free_response):  # else the other pins already hold it
            goal -= response * goal[entry] / response[entry]
            updates = np.vstack([updates, response / np.sqrt(response[entry])])
        pinned[entry] = True
        point[pinned] = goal[pinned] = 0.0
    return (goal if np.isfinite(goal).all() else point) - z
