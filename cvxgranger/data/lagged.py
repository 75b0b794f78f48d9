"""The lagged design of a VAR, compressed to a triangular factor one block of rows at a time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from cvxgranger._checks import check_memory
from cvxgranger._progress import track
from cvxgranger._types import Floats, Ints
from cvxgranger.data.numeric import Signals, blocks

TRENDS = ("none", "constant", "linear")  # a trend's position is its number of terms

# Squaring the design squares its condition number. Up to this one, nine digits survive.
_GRAM_CONDITION = 3e3


def triangle(rows: Floats) -> Floats:
    """The upper triangle R with R' R = rows rows', for one matrix or a stack of them."""
    return np.asarray(np.linalg.qr(rows.swapaxes(-1, -2), mode="r"))


@dataclass(frozen=True, eq=False)
class Design:
    """How signals become the columns [fixed terms, lag 1, ..., lag p, present], in standard units.

    The fixed terms are the trend's, then the last `exogenous` signals, which are never lagged.
    """

    signals: Signals
    trend: str
    exogenous: int = 0
    progress: bool | None = False

    @property
    def series(self) -> int:
        return len(self.signals.names) - self.exogenous

    @property
    def names(self) -> tuple[str, ...]:
        return self.signals.names[: self.series]

    @property
    def fixed(self) -> int:
        return TRENDS.index(self.trend) + self.exogenous

    @property
    def centre(self) -> Floats:
        """What is subtracted from each signal. Without an intercept, nothing may be."""
        return self.signals.mean * (self.trend != "none")

    @property
    def scale(self) -> Floats:
        return np.where(self.signals.deviation > 0, self.signals.deviation, 1.0)

    @property
    def span(self) -> int:
        """The longest trial, which is the linear trend's unit of time."""
        return int(np.diff(self.signals.borders).max())

    def clock(self, rows: Ints) -> Ints:
        """Each row's position in its trial. It keeps counting through missing values."""
        borders = self.signals.borders
        return rows - borders[np.searchsorted(borders, rows, side="right") - 1]

    def sorted_runs(self) -> Ints:
        """The runs from the longest down, in an order that depends on their values alone."""
        runs, values = self.signals.runs, self.signals.values
        ends = (values[runs - [0, 1]] - self.signals.mean) / self.scale
        return runs[np.lexsort([np.sum(ends**2, axis=(1, 2)), runs[:, 0] - runs[:, 1]])]

    def width(self, order: int) -> int:
        return self.fixed + (order + 1) * self.series

    def matrix(self, rows: Ints, order: int) -> Floats:
        """The design on these rows, whole."""
        n, terms, first = self.series, TRENDS.index(self.trend), int(rows.min()) - order
        standard = (self.signals.values[first : rows.max() + 1] - self.centre) / self.scale
        matrix = np.empty((len(rows), self.width(order)))
        matrix[:, :terms] = 1.0
        if self.trend == "linear":
            matrix[:, 1] = self.clock(rows) / self.span
        if self.exogenous:
            matrix[:, terms : self.fixed] = standard[rows - first, n:]
        lagged = (rows - first)[:, None] - np.roll(np.arange(order + 1), -1)
        series = np.ascontiguousarray(standard[:, :n])
        matrix[:, self.fixed :] = series.take(lagged, axis=0).reshape(len(rows), -1)
        return matrix

    def parts(self, rows: Ints, order: int) -> Iterable[Ints]:
        """The rows, cut so that no part's design is large."""
        parts = [rows[part] for part in blocks(len(rows), self.width(order))]
        return track(parts, "rows", len(parts), self.progress)

    def blocks(self, rows: Ints, order: int) -> Iterator[Floats]:
        return (self.matrix(part, order) for part in self.parts(rows, order))

    def factor(self, rows: Ints, order: int) -> "Factor":
        """The triangular L with L L' = X' X / T, for the design X on these T rows."""
        width = self.width(order)
        check_memory(
            8 * 20 * width**2
            + 8 * len(rows),  # a fit holds some twenty matrices of the factor's size
            f"A VAR of {self.series} series at order {order}, with {width} columns,",
            "Lower the order or use fewer series: memory grows with the square of their product.",
        )
        gram = sum(block.T @ block for block in self.blocks(rows, order))
        R, failed = lapack.dpotrf(gram)
        if failed or lapack.dtrcon(R)[0] * _GRAM_CONDITION * np.sqrt(len(R)) < 1:
            R = np.zeros_like(R, order="F")
            for block in self.blocks(rows, order):
                R = lapack.dtpqrt(0, min(32, len(R)), R, block, overwrite_a=True)[0]
        return Factor(R.T / np.sqrt(len(rows)), len(rows), self.series, self.fixed)


@dataclass(frozen=True, eq=False)
class Factor:
    """All that least squares needs of a design: L has a row for each of its columns.

    Dropping L's first columns projects the fixed terms out, and leaves the programs' H and Y.
    """

    L: Floats
    rows: int
    series: int
    fixed: int

    @property
    def order(self) -> int:
        return (len(self.L) - self.fixed) // self.series - 1

    @property
    def H(self) -> Floats:
        return self.L[self.fixed : -self.series, self.fixed :]

    @property
    def Y(self) -> Floats:
        return self.L[-self.series :, self.fixed :]

    @property
    def residual_df(self) -> int:
        """The degrees of freedom that an equation with every lag leaves."""
        return self.rows - (len(self.L) - self.series)

    def rescaled(self, scale: Floats) -> "Factor":
        """The factor of the series multiplied by `scale`."""
        scales = np.concatenate([np.ones(self.fixed), np.tile(scale, self.order + 1)])
        return replace(self, L=self.L * scales[:, None])

    def fixed_coefs(self, A: Floats) -> Floats:
        """The best coefficients (target, fixed term) to go with the lags' coefficients A."""
        d, n = self.fixed, self.series
        left = self.L[-n:, :d] - A @ self.L[d:-n, :d]
        return linalg.solve_triangular(self.L[:d, :d].T, left.T).T if d else left
