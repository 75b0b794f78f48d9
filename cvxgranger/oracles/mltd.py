"""The oracle of the mLTD."""

import cvxpy as cp

from cvxgranger._types import Floats
from cvxgranger.oracles.categorical import columns_used, group_norms, indicator
from cvxgranger.programs import Mltd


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


def restore(program: Mltd, Z: Floats) -> Floats:
    return Z * program.free
