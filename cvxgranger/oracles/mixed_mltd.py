"""The oracle of the mLTD on a real design."""

from collections.abc import Iterator
from dataclasses import replace

import cvxpy as cp
import numpy as np

from cvxgranger._base.types import Floats
from cvxgranger.oracles.conic import Attempt, Run
from cvxgranger.oracles.mltd_dual import Dual, polished
from cvxgranger.programs import MixedMltd
from cvxgranger.programs.accurate import product
from cvxgranger.programs.var import ROUNDING


def literal(program: MixedMltd) -> cp.Problem:
    """Eq. 4.6 of Tank et al., with any real columns X_j in place of a source's indicators."""
    t, y = np.nonzero(program.counts)
    share, m = program.counts[t, y] / program.counts.sum(), program.shape[0]
    X = np.split(program.X[t].T, np.cumsum(program.sizes)[:-1])
    z0 = cp.Variable(m, name="z0")
    Z = [cp.Variable((m, len(X_j)), name=f"Z_{j}") for j, X_j in enumerate(X, start=1)]
    eta = z0[:, None] + sum(Z_j @ X_j for Z_j, X_j in zip(Z, X, strict=True))
    loss = share @ (cp.log_sum_exp(eta, axis=0) - eta[y, np.arange(len(y))])
    penalty = np.array(program.weights) @ cp.hstack([cp.norm(Z_j, "fro") for Z_j in Z])
    return cp.Problem(cp.Minimize(loss + program.lam * penalty))


def build(program: MixedMltd) -> cp.Problem:
    """The same in one variable Z = [z0, Z_1, Z_2, ...], with one logsumexp for each past."""
    Z = cp.Variable(program.shape, name="Z")
    lam = cp.Parameter(nonneg=True, value=program.lam, name="lam")
    return cp.Problem(cp.Minimize(_objective(program, Z, lam, np.ones(program.shape[1]))))


def _objective(
    program: MixedMltd, V: cp.Variable, lam: cp.Parameter | float, units: Floats
) -> cp.Expression:
    """At Z = V / units. Each price goes inside its norm, so that the cones are scaled too."""
    occurs = program.counts.any(axis=1)
    share = program.counts[occurs] / program.counts.sum()
    eta = (_with_intercept(program.X[occurs]) / units) @ V.T
    loss = share.sum(axis=1) @ cp.log_sum_exp(eta, axis=1) - cp.sum(cp.multiply(share, eta))
    priced = [
        lam * (V[:, own] @ np.diag(weight / units[own]))
        for own, weight in zip(program.sources, program.weights, strict=True)
    ]
    return loss + sum(cp.norm(each, "fro") for each in priced)


def _with_intercept(X: Floats) -> Floats:
    return np.insert(X, 0, 1.0, axis=1)


def rounds(program: MixedMltd, run: Run) -> Iterator[Attempt]:
    """The conic solver's answer in standard units, and that answer after each Newton step.

    A ridge keeps the logits of separable data finite, if the solver loses its way without one.
    """
    standard, back = _standardised(program)
    X = _with_intercept(standard.X)
    sizes = np.abs(X).max(axis=0)
    dual = Dual(
        standard,
        X,
        standard.sources,
        np.ones(standard.shape, bool),
        np.where(sizes > 0, sizes, 1.0),
    )
    prices = standard.lam * np.repeat([0.0, *standard.weights], [1, *standard.sizes])
    units = np.hypot(np.sqrt(np.mean(X**2, axis=0)), prices)
    units[units == 0] = 1.0
    V = cp.Variable(standard.shape)
    objective = _objective(standard, V, standard.lam, units)
    for ridge in (0.0, 1e-9, 1e-6):
        ridged = objective + ridge * cp.sum_squares(V) if ridge else objective
        if run(cp.Problem(cp.Minimize(ridged))):
            for Z, bound in polished(dual, V.value / units):
                yield Attempt(product(Z, back), bound)


def _standardised(program: MixedMltd) -> tuple[MixedMltd, Floats]:
    """A program with the same optimum, and the matrix that turns its Z into the given one's.

    Its columns are centred. Without a penalty only their span matters, so they are also whitened,
    and a direction in which they differ by no more than rounding is left out.
    """
    occurs = program.counts.any(axis=1)
    X, counts = program.X[occurs], program.counts[occurs]
    mean, mix = X.mean(axis=0), np.eye(X.shape[1])
    if program.lam == 0:
        sizes = np.linalg.norm(X, axis=0)
        sizes[sizes == 0] = 1.0
        _, spreads, directions = np.linalg.svd((X - mean) / sizes, full_matrices=False)
        stretch = np.sqrt(len(X)) / np.where(spreads > ROUNDING, spreads, np.inf)
        mix = np.zeros_like(mix)
        mix[: len(spreads)] = stretch[:, None] * directions / sizes
    back = np.eye(program.shape[1])
    back[1:] = np.column_stack([-product(mix, mean[:, None]), mix])
    return replace(program, X=product(back[1:], _with_intercept(X).T).T, counts=counts), back


def restore(_: MixedMltd, Z: Floats) -> Floats:
    return Z
