"""A primal-dual interior-point method for the MTD (Mehrotra's predictor and corrector).

Rare categories spread the loss's curvature over many orders of magnitude, which slows every gradient
method but not this one. It applies Newton's method to the conditions of optimality

    scores(r) - price * u + S = y in each column,    r p = share,    u ||Z_j|| = Z_j,    S Z = mu,

and to the constraints, while mu falls to zero. S is the multiplier of Z >= 0 and y that of a
column's sum; every table's y add up to nu, the multiplier of the total mass.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from cvxgranger._base.types import Floats
from cvxgranger.solvers.mtd.kernels import likelihood
from cvxgranger.solvers.mtd.kernels.projection import level
from cvxgranger.solvers.mtd.objective import Objective


class _Step(NamedTuple):
    """The change in each variable, and in each source's norm."""

    Z: Floats
    S: Floats
    p: Floats
    r: Floats
    y: Floats
    norms: Floats


class InteriorPoint:
    """The iterates, from the middle of the MTD set to its optimum. Z is x transposed."""

    def __init__(self, objective: Objective) -> None:
        columns, m = shape = objective.shape
        self.objective = objective
        data = self.data = objective.data
        widths = np.diff(data.starts, prepend=0)  # the intercept counts as a table
        table = np.repeat(np.arange(len(widths)), widths)
        self.tables = 1.0 * (table == np.arange(len(widths))[:, None])  # (table, column)
        priced = np.flatnonzero(data.group)
        self.price = data.group[priced]
        self.member = 1.0 * ((table - 1) // data.order == priced[:, None])  # (source, column)
        self.by_outcome = [np.flatnonzero(data.entries[0] == a) for a in range(m)]
        self.entries = [data.entries.take(own, axis=1) for own in self.by_outcome]
        self.column_of_entry = np.arange(columns * m) // m

        frequency = np.bincount(data.entries[0], data.share, minlength=m)
        self.Z = np.tile((0.9 * frequency + 0.1 / m) / len(widths), (columns, 1))
        self.S = (1 + data.linear.max() + data.group.max()) / (self.Z.size * self.Z)
        self.p = self.objective.probabilities(self.Z)
        self.r = data.share / self.p
        self.y = 1 / widths[table]
        self.u = np.zeros(shape)

    @property
    def slackness(self) -> float:
        """The gap, once the other conditions hold."""
        return float(np.vdot(self.Z, self.S))

    def point(self, rounded: bool = False) -> Floats:
        """A feasible Z. If `rounded`, an entry that is far below its multiplier is an exact zero."""
        Z = np.where(rounded & (self.Z < 1e-2 * self.S), 0.0, self.Z)
        level(Z, self.data.starts)
        return Z if not rounded or self.objective.probabilities(Z).min() > 0 else self.point()

    def advance(self) -> bool:
        """Take a step, unless rounding has left none to take."""
        if self.slackness < 1e-18 or not self._factor():
            return False
        share = self.data.share
        guess = self._step(np.zeros_like(self.Z), share)  # straight for mu = 0
        length = self._room(guess)
        left = np.vdot(self.Z + length * guess.Z, self.S + length * guess.S) / self.slackness
        mu = max(left**2, 1e-3) * self.slackness / self.Z.size
        step = self._step(mu - length * guess.Z * guess.S, share)
        if not np.isfinite(step.Z).all():
            return False

        length = 0.99 * self._room(step)
        u = (self.Z + step.Z - self.u * self._spread(step.norms)) * self._spread(1 / self.norms)
        u = self.u + length * (u - self.u)
        self.u = u * self._spread(1 / np.maximum(self._norms(u), 1.0))
        self.Z += length * step.Z
        self.S += length * step.S
        self.r += length * step.r
        self.y += length * step.y
        self.p = self.objective.probabilities(self.Z)
        return True

    def _factor(self) -> bool:
        """Eliminate Z from Newton's equations, and factor those in y, the norms, gamma and nu.

        No cell has two outcomes, so the Hessian has a block for each outcome.
        """
        columns, m = self.Z.shape
        self.norms = self._norms(self.Z)
        stiffness = self._spread(self.price / self.norms)
        diagonal = self.S / self.Z + stiffness
        weights = self.r * self.p  # in place of the shares, they make the curvature r / p
        self.inverses = np.empty((m, columns, columns))
        for a, own in enumerate(self.by_outcome):
            data = self.data._replace(share=weights[own], entries=self.entries[a])
            block = likelihood.hessian(
                data, self.p[own], self.objective.sources, self.column_of_entry, columns
            )
            block.flat[:: columns + 1] += diagonal[:, a] + 1e-12 * block.diagonal() + 1e-12
            factor, failed = lapack.dpotrf(block.T, overwrite_a=True)
            if failed:
                return False
            root, _ = lapack.dtrtri(factor, overwrite_c=True)
            self.inverses[a] = root @ root.T

        # As (outcome, source, column): each norm's gradient, and how Z answers a rise in that norm.
        self.normals = (self.Z * self._spread(1 / self.norms)).T[:, None] * self.member
        self.answers = ((stiffness * self.u).T[:, None] * self.member) @ self.inverses
        sums, norms, gammas = (
            slice(columns),
            slice(columns, columns + len(self.price)),
            slice(columns + len(self.price), -1),
        )
        size = columns + len(self.price) + len(self.tables) + 1
        system = np.zeros((size, size))
        system[sums, sums] = self.inverses.sum(axis=0)
        system[sums, norms] = -self.answers.sum(axis=0).T
        system[sums, gammas] = self.tables.T
        system[norms, sums] = (self.normals @ self.inverses).sum(axis=0)
        system[norms, norms] = np.eye(len(self.price)) - (
            self.normals @ self.answers.swapaxes(1, 2)
        ).sum(axis=0)
        system[gammas, sums] = self.tables
        system[gammas, -1] = system[-1, gammas] = -1.0
        self.factor, self.pivots, failed = lapack.dgetrf(system)
        return not failed

    def _step(self, products: Floats, share: Floats) -> _Step:
        """Newton's step towards S Z = products."""
        Z, columns = self.Z, len(self.Z)
        force = self.objective.scores(self.p)
        force += products / Z - self._spread(self.price / self.norms) * Z - self.y[:, None]
        free = self.inverses @ force.T[:, :, None]  # the step if no multiplier changed

        sums = Z.sum(axis=1)
        gamma = self.tables @ sums / self.tables.sum(axis=1)
        right = np.concatenate(
            [
                sums - gamma @ self.tables + free.sum(axis=0)[:, 0],
                (self.normals @ free).sum(axis=0)[:, 0],
                np.zeros(len(gamma)),
                [gamma.sum() - 1],
            ]
        )
        solution, _ = lapack.dgetrs(self.factor, self.pivots, right)
        dy, dnorms = solution[:columns], solution[columns : columns + len(self.price)]
        dZ = np.ascontiguousarray((free[:, :, 0] - self.inverses @ dy + dnorms @ self.answers).T)
        dp = self.objective.probabilities(dZ)
        dS = (products - self.S * dZ) / Z - self.S
        dr = (share - self.r * dp) / self.p - self.r
        return _Step(dZ, dS, dp, dr, dy, dnorms)

    def _room(self, step: _Step) -> float:
        """The longest share of a step that keeps Z, S and r from turning negative."""
        fastest_fall = min(
            (step.Z / self.Z).min(), (step.S / self.S).min(), (step.r / self.r).min()
        )
        return 1 / max(-fastest_fall, 1.0)

    def _norms(self, Z: Floats) -> Floats:
        return np.sqrt(self.member @ (Z * Z).sum(axis=1))

    def _spread(self, values: Floats) -> Floats:
        """One number for each source, repeated for its columns of Z."""
        return (values @ self.member)[:, None]
