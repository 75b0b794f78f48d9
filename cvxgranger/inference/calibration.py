"""Judge a placebo's p-values, and calibrate the real ones on them."""

from typing import NamedTuple

import numpy as np
from scipy import special

from cvxgranger._base.types import Floats

LEVEL = 0.05
_MOST_TOGETHER = 4  # beyond this, it is rather that some sources mislead every target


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
