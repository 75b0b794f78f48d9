"""The oracle of the convex MTD."""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np
from scipy import sparse

from cvxgranger._base.types import Floats
from cvxgranger.oracles.categorical import (
    columns_used,
    group_norms,
    indicator,
    observations,
    source_columns,
    source_norms,
    table_variables,
)
from cvxgranger.oracles.conic import Attempt, Run
from cvxgranger.programs import Mtd
from cvxgranger.programs.base import objective_scale


def literal(program: Mtd) -> cp.Problem:
    """Eq. 4.2 ("l1") or 4.5 ("group") of Tank et al., with the loss 3.4 as a mean over the rows.

    The intercept counts in the total mass, as in their eq. 6.3.
    """
    x, y, share = observations(program)
    z0, Z = cp.Variable(program.shape[0], name="z0"), table_variables(program)
    gamma = cp.Variable(len(Z), name="gamma")
    loss = -share @ cp.log(z0[y] + sum(Z_j[y, x_j] for Z_j, x_j in zip(Z, x, strict=True)))
    if program.penalty == "l1":
        penalty = np.repeat(program.weights, program.order) @ gamma
    else:
        penalty = np.array(program.weights) @ source_norms(program, Z)
    constraints = [z0 >= 0, cp.sum(z0) + cp.sum(gamma) == 1]
    for j, Z_j in enumerate(Z):
        constraints += [Z_j >= 0, cp.sum(Z_j, axis=0) == gamma[j]]
    return cp.Problem(cp.Minimize(loss + program.lam * penalty), constraints)


def build(program: Mtd) -> cp.Problem:
    """minimise -mean log(z0[y] + sum_j Z_j[y, x_j]) + lam * penalty over the MTD set.

    These are eqs. 4.2 and 4.5 of Tank et al., with the intercept counted in the total mass as in
    their eq. 6.3. Z is [z0, Z_1, Z_2, ...].
    """
    Z = cp.Variable(program.shape, name="Z")
    gamma = cp.Variable(len(program.starts) - 1, name="gamma")
    lam = cp.Parameter(nonneg=True, value=program.lam, name="lam")

    share, pick = _cells(program)
    loss = -share @ cp.log(pick @ cp.vec(Z, order="C"))
    if program.penalty == "l1":
        penalty = np.repeat(program.weights, program.order) @ gamma
    else:
        penalty = group_norms(program, Z)
    return cp.Problem(cp.Minimize(loss + lam * penalty), _mtd_set(program, Z, gamma))


def _cells(program: Mtd) -> tuple[Floats, sparse.csr_array]:
    """Each distinct row's share of the data, and the matrix from Z's entries to its probability."""
    context, y = np.nonzero(program.counts)
    entries = y[:, None] * program.shape[1] + columns_used(program)[context]
    share = program.counts[context, y] / program.counts.sum()
    return share, indicator(entries, program.shape[0] * program.shape[1])


def _mtd_set(program: Mtd, Z: cp.Expression, gamma: cp.Expression) -> list[cp.Constraint]:
    table_of_column = np.repeat(np.arange(gamma.size), np.diff(program.starts))
    return [
        Z >= 0,
        cp.sum(Z[:, 1:], axis=0) == gamma[table_of_column],
        cp.sum(Z[:, 0]) + cp.sum(gamma) == 1,
    ]


def rounds(program: Mtd, run: Run) -> Iterator[Attempt]:
    """Solve the program, and then its quadratic model around each answer: Newton's method.

    The model is in each probability's relative change, so a rare row is as well scaled as a common
    one, and it has none of the exponential cones that limit a conic solver's accuracy.
    """
    share, pick = _cells(program)
    centre = np.full(program.shape, 1 / (program.shape[0] * len(program.starts)))
    Z = cp.Variable(program.shape)
    p = cp.Variable(len(share))
    link = p == pick @ cp.vec(Z, order="C")
    if (pull := _minimise(program, run, Z, -share @ cp.log(p), link, 1.0)) is not None:
        yield Attempt(Z.value, lower_bound(program, link.dual_value, pull))
        centre += (1 - 1e-9) * (restore(program, Z.value) - centre)  # so that no probability is 0

    change = cp.Variable(len(share))
    for _ in range(12):
        known = pick @ centre.ravel()
        size = objective_scale(program, program.objective(centre))
        link = change == cp.multiply(1 / known, pick @ cp.vec(Z, order="C")) - 1
        model = share @ (cp.square(change) / 2 - change)
        if (pull := _minimise(program, run, Z, model, link, size)) is None:
            return
        yield Attempt(Z.value, lower_bound(program, size * link.dual_value / known, pull))
        # The model is trusted until some probability has fallen to a tenth.
        length = 0.9 / max(-change.value.min(), 0.9)
        centre += (1 - 1e-9) * length * (restore(program, Z.value) - centre)


def _minimise(
    program: Mtd, run: Run, Z: cp.Variable, loss: cp.Expression, link: cp.Constraint, size: float
) -> Floats | None:
    """Minimise (loss + penalty) / size. Returns the group penalty's dual, or None on failure."""
    gamma = cp.Variable(len(program.starts) - 1)
    prices = program.lam * np.array(program.weights)
    cones = []
    if program.penalty == "l1" or program.lam == 0:
        penalty = np.repeat(prices, program.order) @ gamma
    else:
        norms = cp.Variable(len(prices))
        penalty = prices @ norms
        for j, own in enumerate(source_columns(program)):
            cones.append(cp.SOC(norms[j], cp.vec(Z[:, own], order="C")))
    constraints = [link, *_mtd_set(program, Z, gamma), *cones]
    if not run(cp.Problem(cp.Minimize((loss + penalty) / size), constraints)):
        return None
    pull = np.zeros(program.shape)
    for cone, own in zip(cones, source_columns(program), strict=False):
        pull[:, own] = -size * cone.dual_value[1].reshape(len(pull), -1)
    return pull


def lower_bound(program: Mtd, r: Floats, pull: Floats) -> float:
    """The bound that weak duality gives for any r, one for each distinct row, and any `pull`.

    For r > 0, -share * log(p) >= share * (1 + log(r / share)) - r * p. And once a source's pull is
    no longer than its price, price * ||Z_j|| >= <pull_j, Z_j>. What is left is linear in Z, so it is
    least at a vertex: all the mass on one table, and in each column on one entry.
    """
    share, pick = _cells(program)
    r = np.maximum(r, 1e-3 * share)  # at the optimum r = share / p, which is at least share
    gain = (pick.T @ r).reshape(program.shape)
    prices = program.lam * np.array(program.weights)
    if program.penalty == "group":
        for price, own in zip(prices, source_columns(program), strict=True):
            length = np.linalg.norm(pull[:, own])
            gain[:, own] -= pull[:, own] * (price / length if length > price else 1.0)
    vertices = np.add.reduceat(gain.max(axis=0), np.r_[0, program.starts[:-1]])
    if program.penalty == "l1":
        vertices[1:] -= np.repeat(prices, program.order)
    return float(share @ (1 + np.log(r / share)) - vertices.max())


def restore(program: Mtd, Z: Floats) -> Floats:
    """Scale each table's columns to a common sum, and then the whole to a mass of 1."""
    Z = np.where(Z > 1e-100, Z, 0.0)
    for table in np.split(Z, program.starts[:-1], axis=1)[1:]:
        sums = table.sum(axis=0)
        table *= (np.median(sums) / sums) if sums.all() else 0.0  # a view, so this changes Z
    if not Z.any():
        Z[:, 0] = 1.0
    return Z / (Z[:, 0].sum() + program.strengths(Z).sum())
