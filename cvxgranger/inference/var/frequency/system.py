"""The VAR of some regions, in coordinates in which each region's own lags are orthonormal.

The lags of a filtered signal are too alike to be squared. Once each region's are orthonormal, a Gram
matrix loses few digits, and leaving rows out, moving a target or reversing time are all cheap.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

import numpy as np
from scipy import linalg

from cvxgranger._base.types import Floats, Ints
from cvxgranger.inference.var.regressions import Lags

BLOCKS = 20  # of the jackknife
_ENTRIES = 2**22  # of the Gram matrices that are worked on at once


class Region(NamedTuple):
    """Its columns [lag 1, ..., lag p, present], `size` of each, are its coordinates times R."""

    size: int
    R: Floats
    in_factor: Floats  # [coordinate, column of the factor]
    in_rows: Floats  # [coordinate, row]

    @classmethod
    def of(cls, in_factor: Floats, in_rows: Floats) -> Self:
        """From its columns [lag, component, ...], as the factor has them and as the rows do."""
        lags, size = in_factor.shape[:2]
        Q, R = np.linalg.qr(in_factor.reshape(lags * size, -1).T)
        white = linalg.solve_triangular(R, in_rows.reshape(lags * size, -1), trans="T")
        return cls(size, R, Q.T, np.ascontiguousarray(white))

    def reversal(self) -> tuple[Floats, Floats]:
        """The rotation to the coordinates in which the oldest lag is the present, and their R."""
        p = len(self.R) // self.size - 1
        places = np.array([*range(p - 2, -1, -1), p, p - 1])
        Q, R = np.linalg.qr(self.R[:, (self.size * places[:, None] + np.arange(self.size)).ravel()])
        return Q, R


class Regression(NamedTuple):
    """A target's present on the base and on further lags of its own. Any axes may come first."""

    on_base: Floats  # [base, component]
    on_further: Floats  # [further lag, component]
    noise: Floats  # the residuals' products
    further_on_base: Floats  # [base, further lag]
    further_inverse: Floats  # of the Gram matrix of what the base leaves of the further lags

    @classmethod
    def of(cls, base_inverse: Floats, cross: Floats, own: Floats, size: int) -> Self:
        """From the products of the further lags and the present: with the base, and their `own`."""
        k = own.shape[-1] - size
        explained = base_inverse @ cross
        rest = own - cross.swapaxes(-1, -2) @ explained
        further_inverse = np.linalg.inv(rest[..., :k, :k])
        on_further = further_inverse @ rest[..., :k, k:]
        return cls(
            on_base=explained[..., k:] - explained[..., :k] @ on_further,
            on_further=on_further,
            noise=rest[..., k:, k:] - rest[..., k:, :k] @ on_further,
            further_on_base=explained[..., :k],
            further_inverse=further_inverse,
        )

    def covariance(self, base_inverse: Floats, source: slice) -> Floats:
        """That of a source's coefficients, for noise of variance 1."""
        shared = self.further_on_base[..., source, :]
        widening = shared @ self.further_inverse @ shared.swapaxes(-1, -2)
        return base_inverse[source, source] + widening


class System:
    """Regions that are modelled together. Every equation has the base: their controlled lags."""

    def __init__(self, regions: Sequence[Region], lags: Lags) -> None:
        self.regions, self.lags = regions, lags
        self.series = _spans([each.size for each in regions])
        self.coordinates = _spans([len(each.R) for each in regions])
        self.in_base = _spans([each.size * lags.controlled for each in regions])
        self.base = np.concatenate([self._split(k)[0] for k in range(len(regions))])
        in_factor = np.vstack([each.in_factor for each in regions])
        self.gram = in_factor @ in_factor.T

    def _split(self, k: int) -> list[Ints]:
        own = np.r_[self.coordinates[k]]
        return np.split(own, [self.regions[k].size * self.lags.controlled])

    @cached_property
    def base_inverse(self) -> Floats:
        return np.linalg.inv(self.gram[np.ix_(self.base, self.base)])

    @cached_property
    def base_rows(self) -> Floats:
        controlled = self.lags.controlled
        return np.vstack([each.in_rows[: each.size * controlled] for each in self.regions])

    def regression(self, target: int, gram: Floats, base_inverse: Floats) -> Regression:
        own = self._split(target)[1]
        columns = gram[..., own]
        size = self.regions[target].size
        return Regression.of(base_inverse, columns[..., self.base, :], columns[..., own, :], size)

    def jackknife(self) -> Iterator[Floats]:
        """Stacks of Gram matrices: first the whole one, then that without each block of rows."""
        rows = self.regions[0].in_rows.shape[1]
        borders = np.linspace(0, rows, BLOCKS + 1).astype(int)
        parts = [slice(start, stop) for start, stop in pairwise(borders)]
        at_once = max(_ENTRIES // self.gram.size, 1)

        def share(part: slice) -> Floats:
            block = np.vstack([each.in_rows[:, part] for each in self.regions])
            return block @ block.T

        # A panel's factor is corrected for bias and its rows are not. Each block takes its part.
        correction = (self.gram - share(slice(None))) / BLOCKS
        stack = [self.gram]
        for part in parts:
            if len(stack) == at_once:
                yield np.array(stack)
                stack = []
            stack.append(self.gram - correction - share(part))
        yield np.array(stack)

    def model(self, grams: Floats, backward: bool = False) -> tuple[Floats, Floats]:
        """The polynomials [fit, lag from 0, target, source] and noise covariances of a stack.

        A polynomial is I, -A_1, ..., -A_p, in a basis of each region that causality does not see.
        """
        triangles = [each.R for each in self.regions]
        if backward:
            grams = grams.copy()
            for k, own in enumerate(self.coordinates):
                Q, triangles[k] = self.regions[k].reversal()
                grams[:, own] = Q.T @ grams[:, own]
                grams[:, :, own] = grams[:, :, own] @ Q
        to_noise = self._to_noise(grams)
        by_source = []
        for region, R, own in zip(self.regions, triangles, self.coordinates, strict=True):
            m = region.size
            to_columns = linalg.solve_triangular(R, np.eye(len(R))).reshape(-1, m, len(R))
            present_first = np.roll(R[-m:, -m:] @ to_columns, 1, axis=0)
            by_source.append(present_first @ to_noise[:, None, own])
        polynomial = np.concatenate(by_source, axis=2).swapaxes(2, 3)
        return polynomial, to_noise.swapaxes(1, 2) @ grams @ to_noise

    def _to_noise(self, grams: Floats) -> Floats:
        """[fit, coordinate, series]: the weights that give each series' residual."""
        base_inverse = np.linalg.inv(grams[:, self.base[:, None], self.base])
        weights = np.zeros((*grams.shape[:2], self.series[-1].stop))
        for target, (region, series) in enumerate(zip(self.regions, self.series, strict=True)):
            fit = self.regression(target, grams, base_inverse)
            further, present = np.split(self._split(target)[1], [-region.size])
            weights[:, self.base, series] = -fit.on_base
            weights[:, further, series] = -fit.on_further
            weights[:, present, series] = np.eye(region.size)
        return weights


def _spans(sizes: Sequence[int]) -> list[slice]:
    return [slice(start, stop) for start, stop in pairwise(accumulate(sizes, initial=0))]
