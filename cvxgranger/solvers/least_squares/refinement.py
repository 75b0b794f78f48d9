"""Least squares on ill-conditioned or dependent regressors, by pivoted QR and refinement."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.kernels.compensated import EPS, product
from cvxgranger.programs.var import CLEARLY, ROUNDING

_STEPS = 12
_SETTLED = 1e-12  # a step that would save less than this share of the loss is not taken
_NOISE = 4 * EPS  # a pivot that the rounding of a copy can produce
_SUDDEN = 1e3  # the ratio of one pivot to the next


def _pivoted_triangle(H: Floats) -> tuple[Ints, Floats, Floats]:
    """The regressors in the order of a pivoted QR, its R, and each one's share that is its own."""
    lengths = np.linalg.norm(H, axis=1)
    packed, order, *_ = lapack.dgeqp3((H / lengths[:, None]).T, lwork=64 * (len(H) + 1))
    order = order - 1
    R = np.triu(packed[: len(H)])
    pivots = np.zeros(len(H))  # with fewer rows than regressors, the last ones have nothing left
    pivots[: len(R)] = np.abs(R.diagonal())
    return order, R * lengths[order], pivots


class Span:
    """Independent regressors of about unit length, and a triangle R that nearly whitens them.

    With H' = Q R, the part of a residual r in their span has the coordinates z = Q' r, and removing it
    takes a step R^-1 z. A computed Q is off by EPS times the condition number, so z is not found from
    it. The coordinates that `project` gives fall short in length by at most `relative_error`.
    """

    def __init__(self, H: Floats, R: Floats) -> None:
        self.H, self.R = H, R
        self.whiten = _inverse(R).T
        self.basis: Floats | None = None
        rounding = EPS * (H.shape[1] + 4)
        magnified = rounding * np.linalg.norm(self.whiten)
        self.relative_error = magnified
        if 0.1 < magnified < 1 / EPS:
            # R has lost its last digits, but R'^-1 H, formed accurately, has the same span and is
            # better conditioned by a factor of 1 / EPS (Rump, 2009).
            whitened = product(self.whiten, H)
            self.basis, second = np.linalg.qr(whitened.T)
            self.R = second @ R
            error = rounding * np.linalg.norm(whitened) + EPS * magnified
            self.relative_error = error * np.linalg.norm(_inverse(second))

    def project(self, residual: Floats) -> Floats:
        """The coordinates z of each row."""
        if self.basis is None:
            return product(residual, self.H.T) @ self.whiten.T
        return residual @ self.basis

    def distance(self, residual: Floats, z: Floats) -> Floats:
        """A lower bound on each row's squared distance from the span."""
        if not self.relative_error < 0.25:
            return np.zeros(len(residual))
        squares, within = np.sum(residual**2, axis=1), np.linalg.norm(z, axis=1)
        if self.basis is None:
            within = within / (1 - 2 * self.relative_error)
        else:
            within = within + self.relative_error * np.sqrt(squares)
        return np.maximum(squares - within**2, 0.0)


def _inverse(R: Floats) -> Floats:
    inverse, singular = lapack.dtrtri(R)
    return np.full(R.shape, np.inf) if singular else inverse


class RowFits(NamedTuple):
    """Each target's coefficients, its loss, and a lower bound on its optimum."""

    A: Floats
    losses: Floats
    bounds: Floats


def fit_rows(H: Floats, Y: Floats, free: Bools) -> RowFits:
    """Minimise each target's loss. Targets with the same zeros share a factorisation."""
    lengths = np.linalg.norm(H, axis=1)
    units = np.ldexp(1.0, np.frexp(lengths)[1])  # powers of two, which round nothing
    H = H / units[:, None]
    free = free & (lengths > 0)
    targets_of: dict[bytes, list[int]] = {}
    for target, kept in enumerate(free):
        targets_of.setdefault(kept.tobytes(), []).append(target)

    A, losses = np.zeros(free.shape), np.sum(Y**2, axis=1) / 2
    bounds = losses.copy()
    for targets in map(np.array, targets_of.values()):
        if len(kept := np.flatnonzero(free[targets[0]])):
            A[np.ix_(targets, kept)], losses[targets], bounds[targets] = _fit(H[kept], Y[targets])

    # What rounding can have done to the residuals, and to the sums of their squares.
    length = np.sqrt(2 * losses)
    rounding = EPS * (Y.shape[1] + 4) * (length + EPS * np.abs(A).sum(axis=1))
    return RowFits(A / units, losses, np.maximum(bounds - rounding * length, 0.0))


def _fit(H: Floats, Y: Floats) -> RowFits:
    """Fit targets that may use all of H, under the rule of `programs.var` for its rank."""
    order, R, pivots = _pivoted_triangle(H)

    def on_first(count: int) -> RowFits:
        fit = _refine(Span(H[order[:count]], R[:count, :count]), Y)
        A = np.zeros((len(Y), len(H)))
        A[:, order[:count]] = fit.A
        return fit._replace(A=A)

    rank = int(np.count_nonzero(pivots >= ROUNDING))
    fit = on_first(rank)
    if rank == len(H):
        return fit
    if pivots[:rank].min() >= CLEARLY:
        # The dependence is exact. The bound allows for an answer that keeps the other copies.
        swapped = pivots[rank] * np.linalg.norm(fit.A, axis=1) * np.sqrt(2 * fit.losses)
        return fit._replace(bounds=fit.bounds - swapped)

    # Every direction counts. The answer follows the pivots further if they fall steadily, as a
    # filtered signal's do. After a sudden drop they are only the rounding of some copies.
    usable = int(np.count_nonzero(pivots > _NOISE))
    if usable > rank and pivots[rank] * _SUDDEN > pivots[rank - 1]:
        bolder = on_first(usable)
        pays = bolder.losses < fit.losses
        fit.A[pays], fit.losses[pays] = bolder.A[pays], bolder.losses[pays]
    return fit._replace(bounds=_bound_over_every_direction(H, Y, fit.A))


def _refine(span: Span, Y: Floats) -> RowFits:
    """Take Newton steps from accurate residuals, for as long as they bring some target closer."""
    A, residual = np.zeros((len(Y), len(span.H))), Y.copy()
    z = span.project(residual)
    exact = EPS * np.sum(Y**2, axis=1)
    for number in range(_STEPS):
        excess = np.sum(z**2, axis=1)
        if number and (excess <= _SETTLED * np.maximum(np.sum(residual**2, axis=1), exact)).all():
            break
        late = number >= 2  # by now, what is left may be the rounding of A itself
        trial = _step_between_doubles(span.R, z, A) if late else A + blas.dtrsm(1.0, span.R, z.T).T
        trial_residual = product(-trial, span.H, plus=Y)
        trial_z = span.project(trial_residual)
        trial_excess = np.sum(trial_z**2, axis=1)
        closer = trial_excess < excess
        A[closer], residual[closer], z[closer] = (
            trial[closer],
            trial_residual[closer],
            trial_z[closer],
        )
        if late and not (trial_excess < excess / 4).any():
            break
    return RowFits(A, np.sum(residual**2, axis=1) / 2, span.distance(residual, z) / 2)


def _step_between_doubles(R: Floats, z: Floats, A: Floats) -> Floats:
    """A + R^-1 z, each coefficient making up for the rounding of those found before it.

    When the coefficients are huge, that rounding is all that is left of the gap. This is Babai's
    nearest plane method, on the lattice of doubles.
    """
    moved, left = A.copy(), z.copy()
    for k in reversed(range(len(R))):
        moved[:, k] += left[:, k] / R[k, k]
        left -= (moved[:, k] - A[:, k])[:, None] * R[:, k]
    return moved


def _bound_over_every_direction(H: Floats, Y: Floats, A: Floats) -> Floats:
    """A bound that also holds for coefficients too large for double precision to be of use."""
    residual = product(-A, H, plus=Y)
    seen = H.any(axis=0)
    squares = np.sum(Y[:, ~seen] ** 2, axis=1)  # no coefficient touches these columns
    H = H[:, seen]
    signs = np.sign(H[np.arange(len(H)), np.abs(H).argmax(axis=1)])
    H = np.unique(H * signs[:, None], axis=0)  # a copy to the last bit adds no direction
    if len(H) < H.shape[1]:
        order, R, _ = _pivoted_triangle(H)
        span = Span(H[order], R)
        if span.relative_error < 1:
            squares += span.distance(residual[:, seen], span.project(residual[:, seen]))
    return squares / 2
