"""A VAR program in well-scaled variables, and the lower bound that they make easy to prove.

A conic solver stops early along directions that the data barely see. So row i of A is written as a
move from a centre, and the move is measured twice: by the loss, as move H / sigma, and by the
penalty or bound, as `seen` = move V. The variable b is orthonormal in the two together, and rotated
so that the loss is diagonal:

    loss of row i / sigma_i^2  =  ||s * b - c||^2 / 2 + constant,      seen_i = b G.

Any plane below the penalty then proves a bound, since what is left separates by coordinate.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from scipy import linalg, sparse

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.oracles.conic import Attempt
from cvxgranger.programs.accurate import product
from cvxgranger.programs.var import CLEARLY, ROUNDING, VarProgram, residual_of

_LEAST_PIVOT = 1e-17  # any smaller one is noise, and only has to be invertible
_ROUNDS = 5
_EPS = float(np.finfo(float).eps)
_SLACK = 1e-12  # of the centre's objective, given up for the rounding in a bound


class _Whitened(NamedTuple):
    """Q = second @ first @ M has orthonormal rows, which span those of M."""

    Q: Floats
    first: Floats
    second: Floats

    def weights(self, b: Floats) -> Floats:
        """The w with w M = b Q."""
        return product(b[None] @ self.second, self.first)[0]


def _pivoted(M: Floats) -> tuple[Floats, Ints, Floats]:
    """The triangle and the order of a pivoted QR of M's rows at unit length, and their lengths."""
    lengths = np.linalg.norm(M, axis=1)
    lengths[lengths == 0] = 1.0
    R, order = linalg.qr((M / lengths[:, None]).T, mode="r", pivoting=True)
    rank = np.count_nonzero(np.diag(R))
    return R[:rank, :rank], order[:rank], lengths


def independent(M: Floats) -> Ints:
    """The rows of M that count, by the rule that `ROUNDING` states."""
    R, order, _ = _pivoted(M)
    pivots = np.abs(np.diag(R))
    in_doubt = (pivots >= ROUNDING) & (pivots < CLEARLY)
    return order if in_doubt.any() else order[pivots >= ROUNDING]


def _whiten(M: Floats) -> _Whitened:
    """One QR errs by 1e-16 times M's condition number, so it serves only as a preconditioner.

    Applied by an accurate product it keeps the span, and leaves a matrix that a second QR can take.
    """
    R, order, lengths = _pivoted(M)
    np.fill_diagonal(R, np.copysign(np.maximum(np.abs(np.diag(R)), _LEAST_PIVOT), np.diag(R)))
    first = np.zeros((len(R), len(M)))
    first[:, order] = linalg.solve_triangular(R, np.diag(1 / lengths[order]), trans="T")
    Q, R = np.linalg.qr(product(first, M).T)
    return _Whitened(Q.T, first, np.linalg.pinv(R.T, rcond=0))


class _Row(NamedTuple):
    whitened: _Whitened
    rotation: Floats  # from b to the whitened basis
    s: Floats
    c: Floats
    constant: float
    G: Floats


def _row(H: Floats, V: Floats, residual: Floats) -> _Row:
    """H and the residual come divided by sigma."""
    whitened = _whiten(np.hstack([H, V]))
    of_loss, of_penalty = np.split(whitened.Q, [H.shape[1]], axis=1)
    short = max(len(of_loss) - len(residual), 0)  # with few rows, some moves cost no loss
    left, s, right = np.linalg.svd(np.pad(of_loss, ((0, 0), (0, short))), full_matrices=False)
    residual = np.pad(residual, (0, short))
    c = right @ residual
    constant = np.sum((residual - c @ right) ** 2) / 2
    return _Row(whitened, left.T, s, c, constant, left.T @ of_penalty)


class Scaled:
    """The variables around a feasible centre. sigma_i^2 must be no less than row i's optimal loss.

    `metrics[i]` is row i's V. An oracle adds its own terms, in `seen`, to `loss` and `link`.
    """

    def __init__(
        self,
        program: VarProgram,
        free: Bools,
        centre: Floats,
        sigma: Floats,
        metrics: Sequence[Floats],
    ) -> None:
        self.free, self.centre = free, centre
        residuals = residual_of(program, centre)
        self.rows = [
            _row(program.H[kept] / size, V[kept], residual / size)
            for kept, size, V, residual in zip(free, sigma, metrics, residuals, strict=True)
        ]
        # One spare entry keeps the problem alive when every coefficient is forced to zero.
        s = np.concatenate([*(row.s for row in self.rows), [1.0]])
        c = np.concatenate([*(row.c for row in self.rows), [0.0]])
        self.b = cp.Variable(len(s))
        self.loss = cp.sum_squares(cp.multiply(s, self.b) - c) / 2
        self.constant = sum(row.constant for row in self.rows)

        self.seen = cp.Variable((program.series, metrics[0].shape[1]))
        G = sparse.block_diag([*(row.G.T for row in self.rows), np.zeros((0, 1))], format="csc")
        G.eliminate_zeros()
        self.link = G @ self.b == cp.vec(self.seen, order="C")

    def point(self) -> Floats:
        """The A of the solved problem."""
        A = self.centre.copy()
        parts = np.split(self.b.value, np.cumsum([len(row.s) for row in self.rows]))
        for i, row in enumerate(self.rows):
            A[i, self.free[i]] += row.whitened.weights(parts[i] @ row.rotation)
        return A

    def slope(self) -> Floats:
        """What the solved problem's penalty or bound charges for each entry of `seen`."""
        return np.reshape(self.link.dual_value, self.seen.shape)

    def least(self, slope: Floats, farthest: float) -> Floats:
        """For each row, a bound on loss / sigma^2 + <slope, seen> at the program's optimum.

        No row of `seen` may be longer than `farthest` there. Two residuals of length at most
        sigma sqrt(2) differ by at most twice that, so b lies in a known box.
        """
        box = np.sqrt(8 + farthest**2)
        values = []
        for row, own_slope in zip(self.rows, slope, strict=True):
            g = row.G @ own_slope
            pull = row.s * row.c - g
            curvature = np.maximum(row.s**2, np.abs(pull) / box)  # the second stops b at the box
            b = np.divide(pull, curvature, out=np.zeros_like(pull), where=curvature > 0)
            value = row.constant + np.sum((row.s * b - row.c) ** 2) / 2 + g @ b
            values.append(value - _SLACK * (1 + np.abs(g).sum()))
        return np.array(values)


def size_of_rows(program: VarProgram, centre: Floats) -> Floats:
    """A sigma for each row, for programs whose rows are separate: small series get equal care."""
    losses = np.sum(residual_of(program, centre) ** 2, axis=1) / 2
    floors = _EPS**2 * np.sum(program.Y**2, axis=1)
    return np.sqrt(np.where(floors > 0, np.maximum(losses, floors), 1.0))


def size_of_all(program: VarProgram, centre: Floats) -> float:
    """One sigma for programs whose rows are coupled."""
    floor = _EPS**2 * float(np.vdot(program.Y, program.Y))
    return float(np.sqrt(max(program.objective(centre), floor))) or 1.0


def recentred(
    program: VarProgram,
    centre: Floats,
    solve_around: Callable[[Floats, float], Attempt | None],
    restore: Callable[[Floats], Floats],
) -> Iterator[Attempt]:
    """Solve around the best point so far, again and again. Each round gains some eight digits.

    A point that must be moved back within its bound can lose them all again, so `solve_around` is
    told by what margin to tighten that bound: a few times the last breach.
    """
    margin = 0.0
    for _ in range(_ROUNDS):
        if (attempt := solve_around(centre, margin)) is None:
            return
        yield attempt._replace(bound=max(attempt.bound, 0.0))
        margin = min(margin + 4 * program.violation(attempt.x), 1e-4)
        centre = min(restore(attempt.x), centre, key=program.objective)
