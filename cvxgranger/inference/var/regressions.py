"""The regressions that test every pair, when each target also has lags that only it is given.

All targets share a base of lagged columns, in which each source adds an orthonormal basis B to the
rest. A target's further lags change that source's coefficients z, and widen their covariance from I
to I + C'C. Whitening z by that gives what each lag of the source adds in turn.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from cvxgranger._base.types import Floats, Ints
from cvxgranger.data.factor import Factor, triangle
from cvxgranger.inference.var.granger import source_bases
from cvxgranger.inference.var.remainders import Remainders, Vectors


class Lags(NamedTuple):
    """Which lags a test uses: so many of the source, of every series, and of the target."""

    tested: int
    controlled: int
    own: int
    pairwise: bool = False  # whether the base holds the source alone

    @property
    def depth(self) -> int:
        return max(self.controlled, self.own)


class Base(NamedTuple):
    """Shared columns of H, with H[columns] = R' Q for orthonormal rows Q, and the sources in them."""

    columns: Ints
    R: Floats
    rest: Remainders | None  # None where Q is the start of the identity
    sources: Ints
    B: Floats  # [source, coordinate, lag - 1]
    targets: Ints
    own: Ints  # [target, k]: its further lags among the columns of H


class Added(NamedTuple):
    """What each lag of a source adds in turn, [..., target, source, lag - 1], and what all leave."""

    parts: Floats
    noise: Floats  # [..., target, source]
    df: int


def bases(factor: Factor, lags: Lags) -> Iterator[Base]:
    """One base for all the sources, or one for each."""
    n, everyone = factor.series, np.arange(factor.series)
    if not lags.pairwise:
        size = lags.controlled * n
        own = everyone[:, None] + n * np.arange(lags.controlled, lags.depth)
        B = source_bases(factor.H[:size, :size], n, lags.tested)
        yield Base(np.arange(size), factor.H[:size, :size].T, None, everyone, B, everyone, own)
        return
    tested_last = np.array([*range(lags.tested, lags.controlled), *range(lags.tested)])
    B = np.eye(lags.controlled)[None, :, -lags.tested :]
    vectors = Vectors.of(factor)
    for source in everyone if n > 1 else ():
        columns, targets = source + n * tested_last, np.delete(everyone, source)
        rest = Remainders(vectors, columns)
        own = targets[:, None] + n * np.arange(lags.depth)
        yield Base(columns, rest.R, rest, everyone[source : source + 1], B, targets, own)


def split_by_base(factor: Factor, base: Base) -> tuple[Floats, Floats]:
    """Each target's further lags and itself, as coordinates in the base and the rest's triangle."""
    index, size = np.column_stack([base.own, len(factor.H) + base.targets]), len(base.columns)
    if base.rest is None:
        block = factor.L[factor.fixed :, factor.fixed :][index]
        return block[..., :size], triangle(block[..., size:])
    inside = base.rest.coordinates(index.ravel()).reshape(*index.shape, size)
    return inside, base.rest.triangles(index, np.ones(index.shape, dtype=bool), least=-1.0)[0]


class Coefficients(NamedTuple):
    z: Floats  # [..., target, source, lag - 1]
    C: Floats  # [..., target, source, further lag, lag - 1]
    whitener: Floats  # the upper triangle W with W'W = (I + C'C)^-1

    @classmethod
    def of(cls, inside: Floats, rest: Floats, B: Floats) -> "Coefficients":
        """From what `split_by_base` gives, with any axes before the target's."""
        sources, size, lags = B.shape
        along = inside @ B.swapaxes(0, 1).reshape(size, -1)  # [..., further lag or itself, column]
        C = np.linalg.solve(rest[..., :-1, :-1].swapaxes(-1, -2), along[..., :-1, :])
        z = along[..., -1, :] - np.einsum("...k,...kc->...c", rest[..., :-1, -1], C)
        C = C.reshape(*C.shape[:-1], sources, lags).swapaxes(-2, -3)
        z = z.reshape(*z.shape[:-1], sources, lags)
        identity = np.broadcast_to(np.eye(lags), (*z.shape, lags))
        if C.shape[-2] == 0:
            return cls(z, C, identity)
        # With its lags reversed, the triangle of [I; C] inverts to the one that is wanted.
        root = np.linalg.qr(np.concatenate([identity, C], axis=-2)[..., ::-1], mode="r")
        return cls(z, C, np.linalg.inv(root).swapaxes(-1, -2)[..., ::-1, ::-1])

    @property
    def parts(self) -> Floats:
        return (self.whitener @ self.z[..., None])[..., 0]


def residual_df(factor: Factor, lags: Lags) -> int:
    if lags.pairwise:
        return factor.free_rows - lags.controlled - lags.depth
    return factor.free_rows - lags.controlled * (factor.series - 1) - lags.depth


def added(factor: Factor, lags: Lags) -> Added:
    n = factor.series
    parts, noise = np.zeros((n, n, lags.tested)), np.ones((n, n))
    for base in bases(factor, lags):
        inside, rest = split_by_base(factor, base)
        pairs = np.ix_(base.targets, base.sources)
        parts[pairs] = Coefficients.of(inside, rest, base.B).parts
        noise[pairs] = rest[:, -1:, -1] ** 2
    return Added(parts, noise * factor.inflation, residual_df(factor, lags))


def whitened(columns: Floats, R: Floats) -> Floats:
    """Rows of data in the orthonormal coordinates of their triangle."""
    return linalg.solve_triangular(R, columns.T, trans="T", check_finite=False).T
