"""What a categorical model implies: the likelihood of other data, and paths drawn from it."""

from collections.abc import Callable

import numpy as np
from scipy.special import xlogy

from cvxgranger._base.types import Bools, Floats, Ints


def held_out_log_likelihood(probabilities: Floats, counts: Floats, training_rows: float) -> float:
    """A fit can give probability 0 to what it never saw, so none counts for less than 0.1 / T."""
    return float(xlogy(counts, np.maximum(probabilities, 0.1 / training_rows)).sum())


def draw_codes(
    weights: Floats,
    final: Bools,
    starts: Ints,
    link: Callable[[Floats], Floats],
    history: Ints,
    rows: int,
    rng: np.random.Generator,
) -> Ints:
    """The codes [row, series] that follow `history`, which has a row for each lag.

    `weights` is [column of a program's x, target, target's category], and `link` turns the sum of a
    past's columns into chances. A series stays in a state that `final` [series, category] marks.
    """
    order, series = history.shape
    codes = np.vstack([history, np.empty((rows, series), dtype=int)])
    for t in range(rows):
        past = codes[t : t + order][::-1].T.ravel()  # by source, and within a source by lag
        sums = weights[0] + weights[starts[:-1] + past].sum(axis=0)
        cumulative = link(sums).cumsum(axis=1)
        draws = rng.random((series, 1)) * cumulative[:, -1:]
        last, drawn = codes[order + t - 1], np.sum(cumulative <= draws, axis=1)
        codes[order + t] = np.where(final[np.arange(series), last], last, drawn)
    return codes[order:]
