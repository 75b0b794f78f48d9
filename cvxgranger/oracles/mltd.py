"""The oracle of the mLTD."""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np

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
from cvxgranger.oracles.mltd_dual import Dual, polished
from cvxgranger.programs import Mltd


def literal(program: Mltd) -> cp.Problem:
    """Eq. 4.6 of Tank et al., as a mean over the rows and with the minus that its first sum lacks."""
    x, y, share = observations(program)
    z0, Z = cp.Variable(program.shape[0], name="z0"), table_variables(program)
    eta = z0[:, None] + sum(Z_j[:, x_j] for Z_j, x_j in zip(Z, x, strict=True))
    loss = share @ (cp.log_sum_exp(eta, axis=0) - eta[y, np.arange(len(y))])
    penalty = np.array(program.weights) @ source_norms(program, Z)
    baseline = [z0[-1] == 0, *(Z_j[:, 0] == 0 for Z_j in Z), *(Z_j[-1] == 0 for Z_j in Z)]
    constraints = baseline if program.coding == "baseline" else []
    return cp.Problem(cp.Minimize(loss + program.lam * penalty), constraints)


def build(program: Mltd) -> cp.Problem:
    """minimise mean(logsumexp(eta) - eta[y]) + lam sum_j ||Z_j||_F, eta = z0 + sum_j Z_j[:, x_j].

    This is eq. 4.6 of Tank et al., with the minus that its linear term lacks. Z is
    [z0, Z_1, Z_2, ...].
    """
    Z = cp.Variable(program.shape, name="Z")
    lam = cp.Parameter(nonneg=True, value=program.lam, name="lam")

    seen = program.counts.any(axis=1)
    share = program.counts[seen] / program.counts.sum()
    eta = indicator(columns_used(program)[seen], program.shape[1]) @ Z.T
    loss = share.sum(axis=1) @ cp.log_sum_exp(eta, axis=1) - cp.sum(cp.multiply(share, eta))

    coding = [] if program.free.all() else [Z[~program.free] == 0]
    return cp.Problem(cp.Minimize(loss + lam * group_norms(program, Z)), coding)


def rounds(program: Mltd, run: Run) -> Iterator[Attempt]:
    """The conic solver's answer, and then that answer after each of a few Newton steps.

    On separable data the logits have no finite optimum, and a conic solver may lose its way. It
    then gets the program again with a small ridge, which keeps them finite.
    """
    problem = build(program)
    Z = problem.var_dict["Z"]
    dual = dual_of(program)
    if run(problem):
        yield from polished(dual, Z.value * program.free)
    for ridge in (1e-9, 1e-6):
        objective = cp.Minimize(problem.objective.expr + ridge * cp.sum_squares(Z))
        if run(cp.Problem(objective, problem.constraints)):
            yield from polished(dual, Z.value * program.free)


def dual_of(program: Mltd) -> Dual:
    X = indicator(columns_used(program)[program.counts.any(axis=1)], program.shape[1]).toarray()
    return Dual(program, X, source_columns(program), program.free)


def restore(program: Mltd, Z: Floats) -> Floats:
    return Z * program.free
