"""Draw the VARs that could have made a record, given which coefficients are zero.

A wild bootstrap flips the sign of each row's residuals, so every row keeps its own variance. It is
used twice. Series rebuilt from flipped residuals show the bias of least squares, which is taken off
(Kilian, 1998). Flips against the lags as they were then give the errors around that centre
(Goncalves and Kilian, 2004). All is in standard units.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.data.design import Columns
from cvxgranger.data.factor import Factor, triangle
from cvxgranger.inference.var.dynamics import by_lag, side_by_side


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Least squares on the coefficients that are `free`, with the rows to resample it from."""

    columns: Columns
    factor: Factor
    free: Bools
    rows: Floats  # [row, lags and then the present], less what the fixed terms explain
    fixed_basis: Floats  # [row, term], orthonormal

    @classmethod
    def of(cls, columns: Columns, factor: Factor, free: Bools) -> Self:
        design = np.vstack(list(columns.blocks()))
        fixed = np.delete(design[:, : factor.fixed], list(factor.idle), axis=1)
        return cls(columns, factor, free, factor.without_fixed(design), np.linalg.qr(fixed)[0])

    def _patterns(self) -> Iterator[tuple[Ints, Ints]]:
        """Targets that keep the same lags, and the columns of those."""
        patterns, which = np.unique(self.free, axis=0, return_inverse=True)
        for k, pattern in enumerate(patterns):
            yield np.flatnonzero(which.ravel() == k), np.flatnonzero(pattern)

    def _least_squares(self, L: Floats) -> Floats:
        """A for each of a stack of factors, whose rows are the lags and then the present."""
        n, states = self.free.shape
        A = np.zeros((len(L), n, states))
        for targets, kept in self._patterns():
            R, k = triangle(L[:, [*kept, *(states + targets)]]), len(kept)
            A[:, targets[:, None], kept] = np.linalg.solve(R[:, :k, :k], R[:, :k, k:]).mT
        return A

    @cached_property
    def estimate(self) -> Floats:
        return self._least_squares(np.vstack([self.factor.H, self.factor.Y])[None])[0]

    def _residuals(self, A: Floats) -> Floats:
        """Under A, and enlarged for the degrees of freedom that each equation used."""
        n, states = self.free.shape
        df = self.factor.free_rows - self.free.sum(axis=1)
        return (self.rows[:, -n:] - self.rows[:, :states] @ A.T) * np.sqrt(len(self.rows) / df)

    @cached_property
    def residuals(self) -> Floats:
        return self._residuals(self.estimate)

    @cached_property
    def _influences(self) -> list[tuple[Ints, Ints, Floats, Floats]]:
        """For each pattern, also its lags' triangle, and its residuals allowing for leverage."""
        T, found = len(self.rows), []
        of_fixed = np.sum(self.fixed_basis**2, axis=1)
        of_effects = (self.factor.absorbed + len(self.factor.idle)) / T
        for targets, kept in self._patterns():
            if len(kept):
                R = triangle(self.factor.H[kept]) * np.sqrt(T)
                white = linalg.solve_triangular(R, self.rows[:, kept].T, trans="T")
                left = np.maximum(1 - np.sum(white**2, axis=0) - of_fixed - of_effects, 0.02)
                gain = np.sqrt(self.factor.inflation * left.mean() / left)
                found.append((targets, kept, R, self.residuals[:, targets].T * gain))
        return found

    def errors(self, draws: int, rng: np.random.Generator) -> Floats:
        """Draws of the error in the estimate, with the lags held as they were."""
        signs = rng.choice([-1.0, 1.0], (draws, len(self.rows)))
        errors = np.zeros((draws, *self.free.shape))
        for targets, kept, R, residuals in self._influences:
            lags = self.rows[:, kept]
            for target, own in zip(targets, residuals, strict=True):
                scores = signs @ (lags * own[:, None])
                errors[:, target, kept] = linalg.cho_solve((R, False), scores.T).T
        return errors

    def noise_covariances(self, draws: int, rng: np.random.Generator) -> Floats:
        """Signs would leave the covariance as it is, so here the rows get random weights."""
        weights = rng.dirichlet(np.ones(len(self.rows)), draws)
        u = self.residuals
        return np.stack([weights @ (u * own[:, None]) for own in u.T], axis=1)

    def refits(self, A: Floats, draws: int, rng: np.random.Generator) -> Floats:
        """The estimates from series that A makes of flipped residuals.

        Only their departure from the data is built. So they keep the data's fixed terms, effects and
        gaps, and the first rows of every run.
        """
        (T, width), (n, states) = self.rows.shape, A.shape
        as_they_were = self.rows[:, -n:] - self.rows[:, :states] @ A.T
        flipped = self._residuals(A)[:, :, None] * rng.choice([-1.0, 1.0], (T, 1, draws))
        departure = self._carried(A, flipped - as_they_were[:, :, None]).reshape(T, -1)
        if self.columns.groups is not None:
            departure = self.columns.groups.remove(departure)
        departure -= self.fixed_basis @ (self.fixed_basis.T @ departure)
        records = departure.reshape(T, width, draws).T + self.rows.T
        return self._least_squares(triangle(records).mT)

    def _carried(self, A: Floats, inputs: Floats) -> Floats:
        """The lags and present [row, lag, series, draw] of what A makes of inputs, from rest."""
        rows, order, draws = self.columns.rows, self.factor.order, inputs.shape[-1]
        oldest_first = side_by_side(by_lag(A)[::-1])
        y = np.zeros((rows[-1] + 1, len(A), draws))
        y[rows] = inputs
        for t in rows.tolist():
            y[t] += oldest_first @ y[t - order : t].reshape(-1, draws)
        return y[rows[:, None] - np.array([*range(1, order + 1), 0])]
