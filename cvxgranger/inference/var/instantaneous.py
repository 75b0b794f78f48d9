"""Tests that the noises of different series are uncorrelated at the same moment.

The classical test (Lütkepohl 2005, section 3.6.3) takes the variance of a product of two noises
from the normal law. Noises that are loud together have a larger one, so the robust test measures it.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from cvxgranger._base.types import Floats, Ints
from cvxgranger.data.factor import Factor
from cvxgranger.inference.var.regressions import whitened

_ENTRIES = 2**20  # of the products that are held at once


class Residuals(NamedTuple):
    """A block of them. `room` is 1 - leverage: the share of its noise's variance that each keeps."""

    values: Floats  # [row, series]
    room: Floats  # [row, 1]


class Statistics(NamedTuple):
    """Both statistics are chi-squares under the null hypothesis."""

    correlation: Floats
    classical: Floats
    robust: Floats


def of_full_model(factor: Factor, blocks: Iterable[Floats]) -> Iterator[Residuals]:
    """Those of least squares on every lag. `blocks` is the design."""
    size = len(factor.H)
    for block in blocks:
        columns = factor.without_fixed(block)
        past, present = columns[:, :size], columns[:, size:]
        white = whitened(past, factor.H[:, :size].T) if size else past
        leverage = factor.fixed_leverage(block) + np.sum(white**2, axis=1) / factor.rows
        room = np.maximum(1 - leverage, 1e-12)[:, None]
        yield Residuals(present - white @ factor.Y[:, :size].T, room)


def between_pairs(residuals: Iterable[Residuals]) -> Statistics:
    """Matrices with an entry for each pair of series."""
    rows, products, variances = 0, np.zeros(()), np.zeros(())
    for u, room in residuals:
        rows += len(u)
        products = products + u.T @ u
        variances = variances + (u**2 / room).T @ u**2
    sizes = np.sqrt(np.diag(products))
    r = products / np.outer(sizes, sizes)
    return Statistics(r, rows * r**2 / (1 + r**2), products**2 / variances)


def between_groups(residuals: list[Residuals], first: Ints, second: Ints) -> Statistics:
    """The Wald statistic is a sum over the canonical correlations. The largest is returned."""
    u, room = (np.vstack(parts) for parts in zip(*residuals, strict=True))
    a, b = np.linalg.qr(u[:, first]).Q, np.linalg.qr(u[:, second]).Q
    canonical = linalg.svdvals(a.T @ b)
    classical = len(u) * np.sum(canonical**2 / (1 + canonical**2))

    score = (a.T @ b).ravel()
    covariance = np.zeros((len(score), len(score)))
    for rows in np.array_split(np.arange(len(u)), 1 + len(u) * len(score) // _ENTRIES):
        products = (a[rows, :, None] * b[rows, None, :]).reshape(len(rows), -1)
        covariance += (products / room[rows]).T @ products
    robust = score @ linalg.lstsq(covariance, score, lapack_driver="gelsy")[0]
    return Statistics(np.array(canonical[0]), np.array(classical), np.array(robust))
