"""Sums over the rows of a target's covariances times the products of a source's directions.

Both are symmetric, so only their pairs a <= b are held, in the order of `np.triu_indices`.
"""

from functools import lru_cache

import numpy as np

from cvxgranger._base.types import Floats, Ints

_ENTRIES = 2**17  # products held at a time


def products(values: Floats) -> Floats:
    """[pair, row], of values [direction, row]."""
    k = len(values)
    out, first = np.empty((k * (k + 1) // 2, values.shape[1])), 0
    for a in range(k):
        np.multiply(values[a], values[a:], out=out[first : first + k - a])
        first += k - a
    return out


def fourth_moments(covariances: Floats, basis: Floats) -> Floats:
    """[target's pair, source's pair], of covariances [pair, row] and a basis [direction, row]."""
    k = len(basis)
    moments, height = np.zeros((len(covariances), k * (k + 1) // 2)), max(2 * _ENTRIES // k**2, 64)
    for first in range(0, basis.shape[1], height):
        part = slice(first, first + height)
        moments += covariances[:, part] @ products(np.ascontiguousarray(basis[:, part])).T
    return moments


def unfolded(moments: Floats, m: int, k: int) -> Floats:
    """The covariance of the m by k scores, flattened, that these moments hold."""
    return moments[_place(m)[:, None, :, None], _place(k)[:, None]].reshape(m * k, m * k)


@lru_cache(maxsize=32)
def _place(size: int) -> Ints:
    """Where the pair [a, b] is held."""
    a, b = np.triu_indices(size)
    place = np.empty((size, size), dtype=int)
    place[a, b] = place[b, a] = np.arange(len(a))
    return place
