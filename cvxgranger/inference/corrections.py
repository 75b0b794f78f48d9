"""Corrections of p-values for the number of pairs tested."""

from typing import get_args

import numpy as np

from cvxgranger._base.options import Correction
from cvxgranger._base.types import Floats

CORRECTIONS = get_args(Correction)


def adjust(p: Floats, correction: Correction) -> Floats:
    """Benjamini-Hochberg ("fdr") or Holm adjusted p-values of a flat array."""
    if correction == "none":
        return p.copy()
    order, ranks = np.argsort(p), np.arange(1, len(p) + 1)
    if correction == "fdr":
        ranked = np.minimum.accumulate((p[order] * len(p) / ranks)[::-1])[::-1]
    else:
        ranked = np.maximum.accumulate(p[order] * ranks[::-1])
    q = np.empty_like(p)
    q[order] = np.minimum(ranked, 1.0)
    return q


def adjust_pairs(p: Floats, correction: Correction) -> Floats:
    """Adjust a matrix [target, source] over the pairs of different series that were tested."""
    tested = ~np.eye(len(p), dtype=bool) & ~np.isnan(p)
    q = np.full(p.shape, np.nan)
    q[tested] = adjust(p[tested], correction)
    return q
