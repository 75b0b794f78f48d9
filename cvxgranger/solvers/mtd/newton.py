"""A Newton step for the MTD, on the face of the set where the present zeros stay zero."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.solvers.mtd.kernels import likelihood
from cvxgranger.solvers.mtd.kernels.projection import level
from cvxgranger.solvers.mtd.objective import Objective
from cvxgranger.solvers.working_set import active_sources

_SMALL = 20_000  # cells times entries, up to which a Hessian is not worth compiling a kernel for


def newton_step(objective: Objective, Z: Floats, damping: float) -> None:
    """Improve Z in place, or leave it. `damping` keeps flat directions of the loss finite."""
    sources = np.flatnonzero(active_sources(Z, objective.starts, objective.order))
    p = objective.probabilities(Z)
    face = np.flatnonzero(Z)  # the flat places of the entries that may move
    column = face // Z.shape[1]
    z = Z.flat[face]

    hessian, descent = _model_of_loss(objective, Z, p, sources, face, damping)
    borders = np.searchsorted(column, objective.starts[:: objective.order])
    for j in (
        sources if objective.group is not None else ()
    ):  # add the derivatives of price * ||z[group]||
        group = slice(borders[j], borders[j + 1])
        norm = np.linalg.norm(z[group])
        unit = z[group] / norm
        descent[group] -= objective.prices[j] * unit
        hessian[group, group] += (
            objective.prices[j] / norm * (np.eye(len(unit)) - np.outer(unit, unit))
        )

    change = _minimise_on_face(hessian, descent, _equalities(column, objective.starts), z)
    _line_search(objective, Z, p, face, change)


def _model_of_loss(
    objective: Objective, Z: Floats, p: Floats, sources: Ints, face: Ints, damping: float
) -> tuple[Floats, Floats]:
    """The damped Hessian and minus the gradient, on the face, of all but the group penalty."""
    if len(p) * len(face) <= _SMALL:
        reached = _indicators(objective, face)
        hessian = reached.T * (objective.share / (p * p)) @ reached
    else:
        place = np.full(Z.size, -1)
        place[face] = np.arange(len(face))
        hessian = likelihood.hessian(objective.data, p, sources, place, len(face))
    hessian.flat[:: len(face) + 1] += damping + 1e-12 * hessian.diagonal()
    return hessian, objective.scores(p).flat[face]


def _indicators(objective: Objective, face: Ints) -> Bools:
    """Which of the face's entries each cell adds up."""
    column, outcome = np.divmod(face, objective.shape[1])
    table = np.searchsorted(objective.starts, column, side="right") - 1
    pasts = objective.program.contexts[objective.context[:, None], table]
    in_column = (column == 0) | (pasts == column - objective.starts[table])
    return in_column & (objective.outcome[:, None] == outcome)


def _line_search(objective: Objective, Z: Floats, p: Floats, face: Ints, change: Floats) -> None:
    """Halve the change until the objective does not rise, and then make it in Z."""
    z = Z.flat[face]
    price = objective.penalty(Z)
    for length in 0.5 ** np.arange(12):
        trial = np.zeros_like(Z)
        trial.flat[face] = z + length * change
        level(trial, objective.starts)
        loss = likelihood.loss_change(objective.share, p, objective.probabilities(trial))
        if loss + objective.penalty(trial) - price <= 1e-15:
            Z[:] = trial
            return


def _equalities(column: Ints, starts: Ints) -> Floats:
    """The rows that a step must be orthogonal to: equal column sums, then the total mass."""
    columns = np.unique(column)
    sums = (column == columns[:, None]).astype(float)  # row c adds up the entries of column c
    table = np.searchsorted(starts, columns, side="right")
    opens_a_table = np.concatenate([[True], table[1:] != table[:-1]])
    equal_sums = np.diff(sums, axis=0)[~opens_a_table[1:]]
    total_mass = sums[opens_a_table].sum(axis=0)
    return np.vstack([equal_sums, total_mass])


def _factor_kkt(hessian: Floats, equalities: Floats) -> Callable[[Floats], Floats]:
    """The map from a force f to argmin d' hessian d / 2 - f' d subject to equalities d = 0."""
    size, count = len(hessian), len(equalities)
    kkt = np.zeros((size + count, size + count))
    kkt[:size, :size] = hessian
    kkt[size:, :size] = equalities
    kkt[:size, size:] = equalities.T
    factor, pivots, _ = lapack.dgetrf(kkt.T, overwrite_a=True)

    def respond(force: Floats) -> Floats:
        solution, _ = lapack.dgetrs(factor, pivots, np.concatenate([force, np.zeros(count)]))
        return solution[:size]

    return respond


def _minimise_on_face(hessian: Floats, descent: Floats, equalities: Floats, z: Floats) -> Floats:
    """Head for the quadratic model's minimum, and pin each entry that reaches zero on the way.

    Pinning an entry changes the inverse by rank one, so one factorisation serves them all.
    """
    respond = _factor_kkt(hessian, equalities)
    point = z.copy()
    goal = z + respond(descent)
    pinned = np.zeros(len(z), dtype=bool)
    updates = np.empty((0, len(z)))  # the inverse has lost updates' updates to the pins
    while np.isfinite(goal).all():
        falling = np.flatnonzero(goal < 0)
        if falling.size == 0:
            return goal - z

        # Go as far as the first entry that reaches zero.
        reach = point[falling] / (point[falling] - goal[falling])
        entry = falling[reach.argmin()]
        point += reach.min() * (goal - point)

        # Push on that entry just hard enough to hold it at zero.
        response = respond(np.arange(len(z)) == entry)
        without_pins = response[entry]
        response -= updates[:, entry] @ updates
        if response[entry] > 1e-11 * abs(without_pins):  # else the other pins already hold it
            goal -= response * goal[entry] / response[entry]
            updates = np.vstack([updates, response / np.sqrt(response[entry])])
        pinned[entry] = True
        point[pinned] = 0.0
        goal[pinned] = 0.0
    return point - z
