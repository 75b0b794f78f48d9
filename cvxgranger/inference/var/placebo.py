"""A placebo on the user's own data: each target, with its own past, is moved far from the sources.

No edge can then be real, yet every series keeps its dynamics, so the tests show how often they cry
wolf. Whole rows of the lagged design move, which leaves no seam inside any row's lags.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from cvxgranger._base.types import Floats, Ints
from cvxgranger.data.factor import Factor
from cvxgranger.inference.var.regressions import Base, Coefficients, whitened

LEVEL = 0.05
_EDGES = 1500  # placebo edges, which measure a share near 5% to within about 0.6%
_MOST_SHIFTS = 150
_MOST_TOGETHER = 4  # beyond this, it is rather that some sources mislead every target


def draw_shifts(rows: int, trial: int, pairs: int, rng: np.random.Generator) -> Ints:
    """How far to move the targets. If all trials have `trial` rows, they move by whole ones."""
    wanted = int(np.clip(_EDGES // pairs, 2, _MOST_SHIFTS))
    if rows >= 5 * trial:
        possible = np.arange(trial, rows, trial)
    else:
        possible = np.arange(max(rows // 10, 1), rows - rows // 10)
    return rng.choice(possible, min(wanted, len(possible)), replace=False)


class Moved(NamedTuple):
    """The lagged `columns` [row, column], and each target's `own` lags and present, made orthonormal."""

    columns: Floats
    own: Floats  # [target and lag or itself, row]
    series: int

    @classmethod
    def of(cls, factor: Factor, depth: int, design: Floats) -> Self:
        """`design` is whole, and `factor` is its factor."""
        n = factor.series
        columns = factor.without_fixed(design) / np.sqrt(len(design))
        index = np.arange(n)[:, None] + n * np.array([*range(depth), factor.order])
        own = np.linalg.qr(columns[:, index].swapaxes(0, 1)).Q
        return cls(columns, np.ascontiguousarray(own.swapaxes(1, 2)).reshape(index.size, -1), n)

    def added(self, piece: tuple[Sequence[Base], Ints]) -> tuple[Floats, Floats]:
        """The parts and the noise of the test's regressions, for some bases' sources and some shifts."""
        (bases, shifts), own = piece, self.own
        white = np.hstack([whitened(self.columns[:, base.columns], base.R) for base in bases])
        white = np.ascontiguousarray(white)
        moved = [own[:, k:] @ white[:-k] + own[:, :k] @ white[-k:] for k in shifts]
        of_all = np.reshape(moved, (len(shifts), self.series, -1, white.shape[1]))
        parts, noise = [], []
        for base, inside in zip(bases, np.split(of_all, len(bases), axis=-1), strict=True):
            outside = (1 + 1e-9) * np.eye(inside.shape[2]) - inside @ inside.swapaxes(-1, -2)
            rest = np.linalg.cholesky(outside).swapaxes(-1, -2)
            parts.append(Coefficients.of(inside, rest, base.B).parts)
            noise.append(np.repeat(rest[..., -1:, -1] ** 2, len(base.sources), axis=-1))
        return np.concatenate(parts, axis=2), np.concatenate(noise, axis=2)


class Calibration(NamedTuple):
    p_value: Floats  # of the real edges
    before: float  # the share of placebo edges with p < LEVEL
    after: float


def share_rejected(placebo: Floats) -> float:
    """`placebo` holds p-values [shift, target, source], which are NaN where there is no pair."""
    return float(np.mean(placebo[~np.isnan(placebo)] < LEVEL))


def is_excessive(placebo: Floats) -> bool:
    """Whether the placebo rejects too often for it to be chance.

    Targets with correlated noise reject one source together, and so count as fewer edges.
    """
    share, targets = share_rejected(placebo), np.sum(~np.isnan(placebo), axis=1)
    spread = np.mean((np.sum(placebo < LEVEL, axis=1) - share * targets) ** 2)
    together = spread / max(share * (1 - share) * targets.mean(), 1e-300)
    count = targets.sum() / np.clip(together, 1, _MOST_TOGETHER)
    return bool(share > LEVEL + 3 * np.sqrt(LEVEL * (1 - LEVEL) / count))


def calibrate(p_value: Floats, placebo: Floats, df: int) -> Calibration:
    """Refer the real edges to a gamma law that fits the placebo's, if those reject too often.

    p-values are compared as chi-squares on `df`. None is ever made smaller.
    """
    before = share_rejected(placebo)
    if not is_excessive(placebo):
        return Calibration(p_value, before, before)
    chi_squares = _chi_square(placebo, df)
    scale = _scale_of_pairs(chi_squares)
    relative = chi_squares / scale
    mean, variance = np.nanmean(relative), np.nanvar(relative)

    def calibrated(p: Floats) -> Floats:
        tail = special.gammaincc(mean**2 / variance, _chi_square(p, df) / scale * mean / variance)
        return np.maximum(p, tail)

    return Calibration(calibrated(p_value), before, share_rejected(calibrated(placebo)))


def _chi_square(p_value: Floats, df: int) -> Floats:
    return special.chdtri(df, np.maximum(p_value, 1e-300))


def _scale_of_pairs(chi_squares: Floats) -> Floats:
    """Series differ in how much they mislead, so each target and each source has a factor."""
    known = ~np.isnan(chi_squares)
    relative = np.where(known, chi_squares / np.nanmean(chi_squares), 0.0)
    scale = np.ones(chi_squares.shape[1:])
    for axes in ((0, 2), (0, 1)):
        counts = known.sum(axis=axes, keepdims=True)[0]
        totals = (relative / scale).sum(axis=axes, keepdims=True)[0]
        scale = scale * (totals + 20) / (counts + 20)  # drawn toward 1, as if by 20 more edges
    return scale
