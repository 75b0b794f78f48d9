"""Predict a VAR's other series with one source hidden: a steady Kalman filter, by QR alone.

The usual route is a Riccati equation. It squares the coefficients, which for band-passed signals
are in the thousands and cancel one another. Here the source's path is instead the unknown of a
least-squares problem, whose residuals at each time are the model's whitened noise.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Floats

_DOUBLINGS = 40  # a past of 10^12 rows
_FORGOTTEN = 1e-14
STEADY = 1e-5  # the relative change that one more row may still make in the filter
ROUNDING_DECIDES = (
    "Rounding would decide this fit's causality by frequency, for its lags cancel one "
    "another almost exactly. Downsample the data to their band, or lower the order."
)


class RoundingError(InputError):
    """A lower order may cure it."""


class Filter(NamedTuple):
    """x is the error in the source's lags and e the model's noise, each of covariance I.

    The next x is `transition @ x + drive @ e`. Hiding the source adds `reading @ x` to the errors
    of prediction.
    """

    transition: Floats
    drive: Floats
    reading: Floats


def steady_filter(coefs: Floats, noise_root: Floats, source: int) -> Filter:
    """The filter after an endless past. `noise_root` is the noise covariance's Cholesky factor."""
    order, n = coefs.shape[:2]
    effects = coefs[::-1, :, source].T  # [target, lag], and here time always runs to the right
    polynomial = np.column_stack([-effects, np.eye(n)[source]])
    equations = linalg.solve_triangular(noise_root, polynomial, lower=True)
    U = information(equations[None], 1)[0]

    # One more row, whose rotation takes the old errors and the new noise to the new errors.
    Q, R = np.linalg.qr(np.vstack([np.column_stack([U, np.zeros(order)]), equations]))
    signs = np.copysign(1.0, np.diag(R)[1:] * np.diag(U))[:, None]
    rotation, U_next = signs * Q.T[1:], signs * R[1:, 1:]
    if not np.abs(_over(U_next, U) - np.eye(order)).max() < STEADY:
        raise RoundingError(ROUNDING_DECIDES)
    return Filter(rotation[:, :order], rotation[:, order:], _over(effects, U))


def _over(A: Floats, U: Floats) -> Floats:
    """A U^-1, for upper triangular U."""
    return linalg.solve_triangular(U, A.T, trans="T", check_finite=False).T


def padded(stack: Floats, left: int, right: int) -> Floats:
    padded = np.zeros((*stack.shape[:2], left + stack.shape[2] + right))
    padded[..., left : left + stack.shape[2]] = stack
    return padded


def _triangle(rows: Floats) -> Floats:
    return np.asarray(np.linalg.qr(rows, mode="r"))


def information(equations: Floats, m: int) -> Floats:
    """The triangular U for which U'U is the precision of the m hidden series' last values.

    `equations` is a stack, with the model's axis first. A stretch of time is summed up by a
    triangular factor on its last values and those before it. Two stretches join into one of twice
    the length, until its end has forgotten its start.
    """
    s = equations.shape[-1] - m
    few = _triangle(equations)
    rows = np.concatenate([padded(few, t, s - m - t) for t in range(0, s, m)], axis=1)
    R = _triangle(np.roll(rows, s, axis=2))
    for _ in range(_DOUBLINGS):
        if np.abs(R[:, :s, s:]).max() <= _FORGOTTEN * np.abs(R).max():
            break
        end, start = R[..., :s], R[..., s:]
        nothing = np.zeros_like(end)
        joined = np.block([[end, nothing, start], [start, end, nothing]])  # middle, end, start
        R = _triangle(joined)[:, s:, s:]
    return R[:, :s, :s]
