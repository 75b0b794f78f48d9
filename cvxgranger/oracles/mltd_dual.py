"""The proof of an mLTD oracle's answer.

For any distribution q, logsumexp(eta) >= q'eta + entropy(q). Take one q for each past. The loss then
lies above their mean entropy plus <G, Z>, where G is the gradient that they would have as predictions.
So that entropy is a lower bound if G is zero for the intercept, and within its price for each source.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import entr, softmax

from cvxgranger._base.types import Bools, Floats
from cvxgranger.oracles.conic import Attempt
from cvxgranger.programs import MixedMltd, Mltd
from cvxgranger.programs.base import allowed_gap

_LARGEST_SYSTEM = 4000  # beyond this many unknowns, only the intercept is polished
_ROUNDING = 1e-15  # of a gradient, which is a sum of shares of the data


class Dual:
    """A program's dual. Its points Q have a row for each past that occurs.

    X holds those pasts, after a column of ones, and `sources` says which columns are whose. Real
    columns come with their `units`, against which rounding is measured. Indicators need none.
    """

    def __init__(
        self,
        program: Mltd | MixedMltd,
        X: Floats,
        sources: list[slice],
        free: Bools,
        units: Floats | None = None,
    ) -> None:
        occurs = program.counts.any(axis=1)
        self.program, self.X, self.sources, self.free = program, X, sources, free
        self.units = np.ones(X.shape[1]) if units is None else units
        # In large units, the rounding of a gradient may be a good part of its price.
        self.noise = 0.0 if units is None else _ROUNDING * units
        self.share = program.counts[occurs] / program.counts.sum()
        self.weight = self.share.sum(axis=1, keepdims=True)
        self.prices = program.lam * np.array(program.weights)

    def predictions(self, Z: Floats) -> Floats:
        return softmax(self.X @ Z.T, axis=1)

    def gradient(self, Q: Floats) -> Floats:
        return (self.weight * Q - self.share).T @ self.X * self.free

    def hessian(self, Q: Floats, width: int) -> Floats:
        """The loss's Hessian in the first `width` columns of Z, with two axes for each entry."""
        X, m = self.X[:, :width], Q.shape[1]
        hessian = np.zeros((m, width, m, width))
        for a, b in zip(*np.tril_indices(m, -1), strict=True):  # by pairs, so that nothing cancels
            block = X.T @ (self.weight * Q[:, [a]] * Q[:, [b]] * X)
            hessian[a, :, b] = hessian[b, :, a] = -block
            hessian[a, :, a] += block
            hessian[b, :, b] += block
        return hessian

    def moved(self, Q: Floats, step: Floats) -> Floats:
        """Q after a step in Z, to first order. An outcome that never occurred may drop out."""
        change = self.X[:, : step.shape[1]] @ step.T
        factor = 1 + change - np.sum(Q * change, axis=1, keepdims=True)
        fading = (factor < 0.5) | (self.weight * Q < 100 * _ROUNDING)
        Q = np.where(fading & (self.share == 0), 0.0, np.maximum(Q * factor, 1e-9 * self.share))
        return Q / Q.sum(axis=1, keepdims=True)

    def balanced(self, Q: Floats, width: int) -> Floats | None:
        """Distributions near Q with no gradient in the first `width` columns, if any are found."""
        for _ in range(12):
            G = self.gradient(Q)[:, :width]
            if np.abs(G / self.units[:width]).max() <= _ROUNDING:
                return Q
            Q = self.moved(Q, self.solve(self.hessian(Q, width), -G))
        return None

    def bound(self, Q: Floats, width: int) -> float:
        """Make Q feasible, by balancing `width` columns and shrinking the rest, for its entropy."""
        balanced = self.balanced(Q, width)
        if balanced is None:
            return 0.0  # the data's own distributions are feasible, and no entropy is negative
        G = np.maximum(np.abs(self.gradient(balanced)) - self.noise, 0.0)
        G[:, :width] = 0.0
        lengths = np.array([np.linalg.norm(G[:, own]) for own in self.sources])
        # The data's own distributions have no gradient, so mixing with them shortens it.
        too_long = lengths > self.prices
        kept = np.min(self.prices[too_long] / lengths[too_long], initial=1.0)
        feasible = kept * balanced + (1 - kept) * self.share / self.weight
        return float(np.sum(self.weight * entr(feasible)))

    def solve(self, hessian: Floats, right: Floats, damping: float = _ROUNDING) -> Floats:
        """Solve a semidefinite system in the free entries of the first columns."""
        free = self.free[:, : right.shape[1]]
        units = self.units[np.nonzero(free)[1]]
        matrix = hessian[free][:, free] / np.outer(units, units)
        matrix[np.diag_indices_from(matrix)] += 1e-13 * matrix.diagonal() + damping
        solution = np.zeros(free.shape)
        solution[free] = np.linalg.solve(matrix, right[free] / units) / units
        return solution


def polished(dual: Dual, Z: Floats) -> Iterator[Attempt]:
    """Z and its Newton iterates, each with the bound from the predictions that its step foresees.

    The predictions at Z itself would leave a gap as large as Z's error. Those after the step leave
    its square.
    """
    program = dual.program
    yield Attempt(Z, dual.bound(dual.predictions(Z), 1))
    if Z.size > _LARGEST_SYSTEM:
        return
    damping = 1e-12
    for _ in range(100):
        objective, P = program.objective(Z), dual.predictions(Z)
        step, decrement = _newton_step(dual, Z, P, damping)
        Q = dual.moved(P, step)
        bound = dual.bound(Q, 1)
        slight = allowed_gap(program, objective, 1e-5)
        if max(decrement, objective - program.loss(Z)) < slight:  # try without the penalty too
            bound = max(bound, dual.bound(Q, Z.shape[1]))
        for length in 0.5 ** np.arange(30):
            if program.objective(Z + length * step) <= objective + _ROUNDING:
                Z = Z + length * step
                break
        damping = max(damping / (30 if length == 1 else max(length, 1e-3)), _ROUNDING)
        yield Attempt(Z, bound)


def _newton_step(dual: Dual, Z: Floats, P: Floats, damping: float) -> tuple[Floats, float]:
    """The step and its decrement, with each norm's kink at zero rounded off."""
    program = dual.program
    slope, hessian = dual.gradient(P), dual.hessian(P, Z.shape[1])
    for price, own in zip(dual.prices, dual.sources, strict=True):
        if price == 0:
            continue
        norm = np.hypot(
            np.linalg.norm(Z[:, own]), allowed_gap(program, 0.0, 1e-11) / (price + 1e-6)
        )
        normal = Z[:, own] / norm
        # A source that pulls less than its price belongs at zero, so it is stiff along Z as well.
        pull = min(np.linalg.norm(slope[:, own]) / price, 1.0)
        curvature = np.eye(normal.size) - pull * np.outer(normal, normal)
        hessian[:, own, :, own] += price / norm * curvature.reshape(2 * normal.shape)
        slope[:, own] += price * normal
    step = dual.solve(hessian, -slope, damping)
    return step, -float(np.vdot(slope, step))
