"""A placebo on the user's own data: each target, with its own past, is moved far from the sources.

No edge can then be real, yet every series keeps its dynamics, so the tests show how often they cry
wolf. Whole rows of the lagged design move, which leaves no seam inside any row's lags.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from cvxgranger._base.types import Floats, Ints
from cvxgranger.data.factor import Factor
from cvxgranger.inference.var.regressions import Base, Coefficients, whitened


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
