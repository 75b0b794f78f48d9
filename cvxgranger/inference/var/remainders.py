"""What is left of a design's vectors, once some of them are projected out.

Inner products give that at a cost that is free of the vectors' length, but they square the condition
number. So wherever little of a vector is left, the vectors themselves are used.
"""

from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import blas, lapack

from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.data.factor import Factor, triangle

_CLEAR = 1e-7  # a squared length, in standard units, at which inner products still give 8 digits


class Vectors(NamedTuple):
    """A row for each lagged column and then each target, free of the fixed terms."""

    rows: Floats
    products: Floats

    @classmethod
    def of(cls, factor: Factor) -> Self:
        rows = np.ascontiguousarray(factor.L[factor.fixed :, factor.fixed :])
        return cls(rows, rows @ rows.T)


class Remainders:
    """The vectors, less their parts in the span of those `kept`. These are R' times a basis."""

    def __init__(self, vectors: Vectors, kept: Ints) -> None:
        self.vectors, self.kept = vectors, kept
        self._basis: Floats | None = None
        self._along: Floats | None = None
        self.R, failed = lapack.dpotrf(vectors.products[np.ix_(kept, kept)].T, overwrite_a=True)
        self._by_products = not failed and (self.R.diagonal() ** 2 >= _CLEAR).all()
        if not self._by_products:
            self._basis, self.R = np.linalg.qr(vectors.rows[kept].T)

    @property
    def basis(self) -> Floats:
        if self._basis is None:
            self._basis = np.linalg.qr(self.vectors.rows[self.kept].T).Q
        return self._basis

    def coordinates(self, index: Ints) -> Floats:
        """Of the parts that were taken out: [vector, kept]."""
        if not self._by_products:
            return self.vectors.rows[index] @ self.basis
        inner = self.vectors.products[self.kept].take(index, axis=1)
        return blas.dtrsm(1.0, self.R, inner.T, side=1, overwrite_b=True) if inner.size else inner.T

    def rows(self, index: Ints) -> Floats:
        rows = self.vectors.rows[index.ravel()]
        rows -= rows @ self.basis @ self.basis.T
        return rows.reshape(*index.shape, -1)

    def square(self, vector: int) -> float:
        """One remainder's squared length."""
        index = np.array([vector])
        if self._by_products:
            square = self.vectors.products[vector, vector] - np.sum(self.coordinates(index) ** 2)
            if square >= _CLEAR:
                return float(square)
        return float(np.sum(self.rows(index) ** 2))

    def with_each(self, others: Ints) -> tuple[Floats, Floats]:
        """Every remainder's squared length, and its inner products [vector, other] with these."""
        products, everything = self.vectors.products, np.arange(len(self.vectors.rows))
        squares, inner = np.zeros(len(products)), np.zeros((len(products), len(others)))
        if self._by_products:
            along = self._all_coordinates()
            squares = products.diagonal() - np.einsum("vk,vk->v", along, along)
            inner = products[others].T - along @ along[others].T
        unclear = (squares < _CLEAR) | (squares[others] < _CLEAR).any()
        unclear[self.kept] = False
        if unclear.any():
            rows = self.rows(everything[unclear])
            squares[unclear], inner[unclear] = np.sum(rows**2, axis=1), rows @ self.rows(others).T
        squares[self.kept], inner[self.kept] = 0.0, 0.0
        return squares, inner

    def triangles(self, index: Ints, live: Bools, least: float) -> tuple[Floats, Bools]:
        """Orthogonalise each stack of remainders [stack, vector] in turn. The last is a response.

        Returns the upper triangles, and which vectors were `live` and kept over `least` of their own.
        Each of the others is replaced by a new direction, so that it explains nothing.
        """
        size, unclear = index.shape[1], np.ones(len(index), dtype=bool)
        R, live = np.zeros((len(index), size, size)), live.copy()
        if self._by_products:
            along = self._all_coordinates()[index]
            inner = self.vectors.products[index[:, :, None], index[:, None]]
            inner -= along @ along.swapaxes(1, 2)
            inner = np.where(live[:, :, None] & live[:, None], inner, np.eye(size))
            try:
                R = np.linalg.cholesky(inner).swapaxes(1, 2)
            except np.linalg.LinAlgError:
                pass
            else:
                unclear[:] = (R.diagonal(axis1=1, axis2=2) ** 2 < _CLEAR).any(axis=1)
        if unclear.any():
            R[unclear], live[unclear] = _by_qr(self.rows(index[unclear]), live[unclear], least)
        return R, live

    def _all_coordinates(self) -> Floats:
        if self._along is None:
            self._along = np.ascontiguousarray(self.coordinates(np.arange(len(self.vectors.rows))))
        return self._along


def _by_qr(stacks: Floats, live: Bools, least: float) -> tuple[Floats, Bools]:
    """QR gives a dependent vector a direction made of rounding, so each stack is redone without it."""
    new_directions, dead = np.eye(live.shape[1]), ~live
    while True:
        dead = dead[..., None]
        R = triangle(np.concatenate([stacks * ~dead, new_directions * dead], axis=2))
        dependent = np.abs(R.diagonal(axis1=1, axis2=2)) <= least
        dependent[:, -1] = False
        if not dependent.any():
            return R, live
        stacks, dead = R.swapaxes(1, 2), dependent & (dependent.cumsum(axis=1) == 1)
        live = live & ~dead
