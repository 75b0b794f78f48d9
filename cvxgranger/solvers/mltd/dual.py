"""Lower bounds on the mLTD's optimum.

The dual is a maximum-entropy problem: any distributions Q, one a row, prove the bound
sum weight * entropy(Q), provided that the gradient they imply is zero for the intercept and no
longer than its price for each source.
"""

from typing import NamedTuple

import numpy as np

from cvxgranger._base.types import Floats
from cvxgranger.solvers.mltd.newton import solve_damped
from cvxgranger.solvers.mltd.objective import (
    MltdData,
    Tables,
    gradient,
    logits,
    loss_hessian,
    norms,
)


class Dual(NamedTuple):
    """Distributions [category, row] that meet the conditions, and the bound that they prove."""

    bound: float
    Q: Floats


def _proof(data: MltdData, Q: Floats) -> Dual:
    return Dual(-float(np.vdot(Q * data.weight, np.log(np.maximum(Q, 1e-300)))), Q)


def better(first: Dual, second: Dual) -> Dual:
    return second if second.bound > first.bound else first


def _normalised(data: MltdData, Q: Floats) -> Floats:
    """Q as distributions, in which whatever occurred stays possible."""
    Q = np.maximum(Q, 1e-100 * data.share)
    return Q / Q.sum(axis=0)


def scaled_bound(data: MltdData, P: Floats, G: Floats) -> Dual:
    """Mix the predictions P, whose gradient is G, with the data until both conditions hold."""
    observed = data.share.sum(axis=1)
    predicted = observed + G[0]
    # The least share of one fixed distribution that gives the mix the observed frequencies.
    share = np.max(np.maximum(G[0], 0.0) / np.maximum(predicted, observed))
    filler = np.maximum(observed - (1 - share) * predicted, 0.0)
    mixed = (1 - share) * P + filler[:, None]
    if share > 0:
        G = gradient(data, data.whole, mixed)

    # The data's own distributions have no gradient, so mixing with them shrinks it by s.
    needed = norms(data, G * data.free)
    too_long = needed > data.price
    s = np.min(data.price[too_long] / needed[too_long], initial=1.0)
    return _proof(data, s * mixed + (1 - s) / data.weight * data.share)


def extrapolated(data: MltdData, tables: Tables, P: Floats, step: Floats) -> Floats:
    """The predictions after a step in Z, to first order, in which the gradient is exactly linear.

    After a Newton step their gradient is therefore the one that optimality asks for. An outcome
    that never occurred and loses half its probability is on its way to zero, and is put there.
    """
    change = logits(data, tables, step)
    factor = 1 + change - np.sum(P * change, axis=0)
    return _normalised(data, P * np.where((factor < 0.5) & (data.share == 0), 0.0, factor))


def unpenalised_bound(data: MltdData, P: Floats, spare: float) -> Dual:
    """Take Newton steps on P itself until its whole gradient vanishes to rounding.

    This serves when the prices are zero, and mixing with the data would leave nothing of P. Where
    the data are separable the steps take a probability to zero, which the logits only approach.
    The share `spare` of the bound is given up, so that whatever occurred has probability to trade.
    """
    everything = np.arange(len(data.price))
    Q = (1 - spare) * P + spare * data.share / data.weight
    # Newton's matrix cannot tell very small shares from rounding, so ever larger ones are dropped.
    for negligible in np.repeat([1e-14, 1e-13, 1e-12, 1e-11, 1e-10], 3):
        Q = _normalised(data, np.where((Q * data.weight < negligible) & (data.share == 0), 0.0, Q))
        G = gradient(data, data.whole, Q)
        if np.abs(G[data.free]).max() <= 1e-15:
            return _proof(data, Q)
        hessian, entries = loss_hessian(data, Q, everything)
        step = np.zeros_like(G)
        step.flat[entries] = solve_damped(hessian, -G.flat[entries], 1e-15)
        Q = extrapolated(data, data.whole, Q, step)
    return Dual(-np.inf, Q)
