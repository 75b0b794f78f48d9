"""Follow the central path by Mehrotra's predictor and corrector, until the gap is proven.

At the optimum E = Y - A H, and the slopes of the penalties add up to E H'. The residual E is an
unknown of its own: computed from A, it would carry more rounding than a tiny lam can pay for.
"""

from contextlib import suppress

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from cvxgranger._base.types import Floats, Ints
from cvxgranger.programs import SparseVar
from cvxgranger.solvers.sparse_var.dual import DualPoint
from cvxgranger.solvers.sparse_var.interior.arrow_cone import ArrowCone
from cvxgranger.solvers.sparse_var.interior.lag_cones import LagCones
from cvxgranger.solvers.sparse_var.progress import Progress

_LEAST_PIVOT = 1e-12  # as a share of the diagonal. Below it, Cholesky has few digits left.
_RIDGES = (0.0, 1e-15, 1e-13, 1e-11, 1e-8)  # shares of the diagonal, for when rounding spoils it
_MOST_STEPS = 60
_TO_BOUNDARY = 0.99


class NewtonSystem:
    """The system in A: the Hessians of the loss and of both penalties, on the free entries.

    It has a block for each target, or a single one if the spectral penalty ties them together.
    """

    def __init__(self, program: SparseVar) -> None:
        self.program = program
        self.gram = program.H @ program.H.T
        free = program.free.reshape(1, -1) if program.gamma else program.free
        self.kept = [np.flatnonzero(row) for row in free]
        self.factors: list[Floats] = []  # lower triangular

    def factorise(self, of_pairs: Floats | None, spectral: Floats | None) -> None:
        """The Hessians' axes are (pair, lag, lag), and those of A twice. The latter is used up."""
        self.factors.clear()
        penalties = (self._of_target(of_pairs, target) for target in range(self.program.series))
        if spectral is None:
            self.factors.extend(map(self._factor_of_target, penalties, self.kept))
            return
        for target, penalty in enumerate(penalties):
            spectral[target, :, target] += self.gram + penalty
        whole = spectral.reshape(self.program.free.size, -1)
        self.factors.append(_cholesky(_restricted(whole, self.kept[0])))

    def _of_target(self, of_pairs: Floats | None, target: int) -> Floats:
        """The LOG penalty's Hessian in one row of A, which ties only the lags of each source."""
        n, order = self.program.series, self.program.order
        hessian, sources = np.zeros((order, n, order, n)), np.arange(n)
        if of_pairs is not None:
            hessian[:, sources, :, sources] = of_pairs[target * n : (target + 1) * n]
        return hessian.reshape(self.gram.shape)

    def _factor_of_target(self, penalty: Floats, kept: Ints) -> Floats:
        block = _restricted(self.gram + penalty, kept)
        factor, failed = lapack.dpotrf(block.T, lower=True)
        if not failed and (factor.diagonal() ** 2 >= _LEAST_PIVOT * block.diagonal()).all():
            return factor
        # A tiny lam is lost in the rounding of the Gram matrix. QR never squares H.
        roots = np.hstack([self.program.H[kept], _cholesky(_restricted(penalty, kept))])
        return linalg.qr(roots.T, mode="r")[0][: len(kept)].T

    def solve(self, descent: Floats) -> Floats:
        sides = descent.reshape(len(self.kept), -1)
        steps = np.zeros_like(sides)
        for step, side, kept, factor in zip(steps, sides, self.kept, self.factors, strict=True):
            if len(kept):
                step[kept] = lapack.dpotrs(factor, side[kept], lower=True)[0]
        return steps.reshape(descent.shape)


def _restricted(matrix: Floats, kept: Ints) -> Floats:
    return matrix if len(kept) == len(matrix) else matrix[np.ix_(kept, kept)]


def _cholesky(matrix: Floats) -> Floats:
    """The lower factor, with the least ridge that it takes. The ridge only shortens a step."""
    diagonal = matrix.diagonal().copy()
    for ridge in _RIDGES:
        np.fill_diagonal(matrix, diagonal * (1 + ridge))
        factor, failed = lapack.dpotrf(matrix.T, lower=True)
        if not failed:
            return factor
    raise np.linalg.LinAlgError("The Newton system is not positive definite.")


def follow_path(progress: Progress) -> None:
    """Step until `progress` is done, or rounding has put a point on the boundary of its cone."""
    with (
        suppress(np.linalg.LinAlgError, FloatingPointError),
        np.errstate(all="raise", under="ignore"),
    ):
        path = _start(progress.program, progress.best.x)
        for _ in range(_MOST_STEPS):
            gap = path.rescale()
            dA, step = path.direction(None)
            progress.count(1)
            if gap <= 10 * progress.allowed_gap or progress.steps_left <= 0:
                progress.offer_point(path.with_zeros(dA))
                progress.offer_dual(path.dual_point(), fallback=True)
            if progress.done:
                return
            # The further the predictor could go, the less centring the step needs.
            shrink = sum(cone.gap_after(step) for cone in path.cones) / gap
            path.move(*path.direction(shrink**3 * gap / path.degree))


def _start(program: SparseVar, guess: Floats) -> "_Path":
    """Begin at a ridge regression, in cones wide enough to hold it.

    From narrower cones, the gap between them would close long before E had become feasible.
    """
    size = max(1.0, 2 * float(np.linalg.norm(guess, 2)))
    while True:
        path = _Path(program, size)
        path.rescale()
        ridge_fit, _ = path.direction(None)
        reach = float(np.linalg.norm(ridge_fit, 2))
        if not reach > size:
            path.A, path.E = ridge_fit, program.Y - ridge_fit @ program.H
            return path
        size = 10 * reach


class _Path:
    """The iterate. It starts at A = 0, in cones wide enough for coefficients of the given norm."""

    def __init__(self, program: SparseVar, size: float) -> None:
        self.program = program
        self.A = np.zeros(program.shape)
        self.E = program.Y.copy()
        mu = size * max(program.lam, 4 * program.gamma / ArrowCone.size_for(program))
        self.lags = LagCones(program, mu) if program.lam else None
        self.arrow = ArrowCone(program, mu) if program.gamma else None
        self.cones = [cone for cone in (self.lags, self.arrow) if cone]
        self.degree = sum(cone.degree for cone in self.cones)
        self.system = NewtonSystem(program)

    def rescale(self) -> float:
        """Prepare the Newton system at the present point. Returns the cones' duality gap."""
        H, Y = self.program.H, self.program.Y
        gap = sum(cone.rescale(self.A) for cone in self.cones)
        of_pairs = self.lags.hessians if self.lags else None
        self.system.factorise(of_pairs, self.arrow.hessian() if self.arrow else None)
        self.unmatched = Y - self.A @ H - self.E
        self.descent = self.E @ H.T + self.unmatched @ H.T
        return gap

    def direction(self, mu: float | None) -> tuple[Floats, float]:
        """The change of A toward the path at `mu`, or the optimum, and the share that is safe."""
        dA = self.system.solve(self.descent - sum(cone.aim(mu) for cone in self.cones))
        overshoot = max(cone.follow(dA) for cone in self.cones)
        return dA, _TO_BOUNDARY / max(overshoot, _TO_BOUNDARY)

    def move(self, dA: Floats, step: float) -> None:
        self.A += step * dA
        self.E += step * (self.unmatched - dA @ self.program.H)
        for cone in self.cones:
            cone.move(step)

    def with_zeros(self, dA: Floats) -> Floats:
        """The predictor's goal. Its dying lags are so small that they can be dropped."""
        return (self.A + dA) * self.lags.support() if self.lags else self.A.copy()

    def dual_point(self) -> DualPoint:
        slope, offset = self.arrow.minorant() if self.arrow else (np.zeros_like(self.A), 0.0)
        return DualPoint(self.E, slope, offset)
