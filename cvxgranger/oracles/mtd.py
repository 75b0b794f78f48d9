"""The oracle of the convex MTD."""

import cvxpy as cp
import numpy as np

from cvxgranger._types import Floats
from cvxgranger.oracles.categorical import columns_used, group_norms, indicator
from cvxgranger.programs import Mtd


def build(program: Mtd) -> cp.Problem:
    """minimise -mean log(z0[y] + sum_j Z_j[y, x_j]) + lam * penalty over the MTD set.

    These are eqs. 4.2 and 4.5 of Tank et al., with the intercept counted in the total mass as in
    their eq. 6.3. Z is [z0, Z_1, Z_2, ...].
    """
    Z = cp.Variable(program.shape, name="Z")
    gamma = cp.Variable(len(program.starts) - 1, name="gamma")
    lam = cp.Parameter(nonneg=True, value=program.lam, name="lam")

    context, y = np.nonzero(program.counts)
    entries = y[:, None] * program.shape[1] + columns_used(program)[context]
    probability = indicator(entries, Z.size) @ cp.vec(Z, order="C")
    loss = -(program.counts[context, y] / program.counts.sum()) @ cp.log(probability)

    if program.penalty == "l1":
        penalty = np.repeat(program.weights, program.order) @ gamma
    else:
        penalty = group_norms(program, Z)

    table_of_column = np.repeat(np.arange(gamma.size), np.diff(program.starts))
    constraints = [
        Z >= 0,
        cp.sum(Z[:, 1:], axis=0) == gamma[table_of_column],
        cp.sum(Z[:, 0]) + cp.sum(gamma) == 1,
    ]
    return cp.Problem(cp.Minimize(loss + lam * penalty), constraints)


def restore(program: Mtd, Z: Floats) -> Floats:
    Z = np.maximum(Z, 0.0)
    for table in np.split(Z, program.starts[:-1], axis=1)[1:]:
        sums = table.sum(axis=0)
        table *= (np.median(sums) / sums) if sums.all() else 0.0  # a view, so this changes Z
    return Z / (Z[:, 0].sum() + program.strengths(Z).sum())
