"""Whether the noise keeps one size: its changing variance, and its outliers."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cvxgranger._base.types import Floats, Ints

_FAR = 6.0  # standard deviations, which Gaussian noise passes twice in a billion rows
_TAIL = 4.0
# The mean correlation between one series' size and another's past sizes, below which it harms no test.
# Among many series the edges alone give a smaller one, and a long record would make it significant.
_HARMLESS = 0.002


def changing_variance(residuals: Floats) -> Floats:
    """z scores of how well the recent size of the noise predicts the next, [series and then all].

    Sizes are capped, so that one outlier is no change.
    """
    sizes = np.abs(residuals)
    sizes = np.minimum(sizes / np.maximum(sizes.mean(axis=1, keepdims=True), 1e-300), 4.0)
    sizes = np.vstack([sizes, sizes.mean(axis=0)])
    sizes -= sizes.mean(axis=1, keepdims=True)
    totals = np.cumsum(sizes, axis=1)
    scores = []
    for window in (2, 15):
        recent = totals[:, window:-1] - totals[:, : -window - 1]
        products = sizes[:, window + 1 :] * recent
        spread = np.sqrt(np.sum(products**2, axis=1))
        scores.append(products.sum(axis=1) / np.maximum(spread, 1e-300))
        if products[-1].sum() < _HARMLESS * window * products.shape[1] * np.mean(sizes[:-1] ** 2):
            scores[-1][-1] = min(scores[-1][-1], 0.0)
    return np.max(scores, axis=0)


def loudness(residuals: Floats) -> Floats:
    """Each residual's local variance over its series' mean one, roughly.

    It comes from medians of their changes, which neither a new level nor an outlier moves.
    """
    changes = np.abs(np.diff(residuals, prepend=residuals[:, :1]))
    local = _local_medians(changes, 12) ** 2
    return local / np.maximum(local.mean(axis=1, keepdims=True), 1e-300)


def _local_medians(sizes: Floats, width: int, neighbours: int = 0) -> Floats:
    """For each row, the largest median of its own piece and of so many on either side."""
    rows = sizes.shape[1]
    pieces = max(rows // width, 1)
    cut = sizes[:, : pieces * (rows // pieces)].reshape(len(sizes), pieces, -1)
    medians = _largest_nearby(np.median(cut, axis=2), neighbours)
    return medians[:, np.minimum(np.arange(rows) // (rows // pieces), pieces - 1)]


def _largest_nearby(values: np.ndarray, reach: int) -> np.ndarray:
    padded = np.pad(values, [(0, 0), (reach, reach)], mode="edge")
    return sliding_window_view(padded, 2 * reach + 1, axis=1).max(axis=2)


class Outliers(NamedTuple):
    places: Ints  # among the residuals' columns
    series: Ints
    isolated: bool  # rather than the far end of heavy tails


def find_outliers(residuals: Floats) -> Outliers:
    """The residuals far outside the local scale, which is a running median of their sizes."""
    sizes = np.abs(residuals)
    rows = sizes.shape[1]
    medians = np.maximum(_local_medians(sizes, 40, 1), np.median(sizes, axis=1, keepdims=True))
    z = sizes / np.maximum(medians / 0.6745, 1e-300)

    largest = z.max(axis=0)
    far = largest > _FAR
    # One wild value also throws out the residuals that have it as a lag.
    near_one = _largest_nearby(far[None], 3)[0]
    events = np.count_nonzero(np.diff(near_one.astype(int), prepend=0) > 0)
    others = np.count_nonzero((largest > _TAIL) & ~near_one) - 1e-4 * z.size
    isolated = events <= 3 + rows / 200 and others <= events / 2
    return Outliers(np.flatnonzero(far), np.flatnonzero(z.max(axis=1) > _FAR), bool(isolated))
