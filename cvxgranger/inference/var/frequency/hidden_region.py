"""The filter of `hidden_source`, for several hidden series and a stack of models, as its poles."""

from typing import NamedTuple

import numpy as np

from cvxgranger._base.types import Floats
from cvxgranger.inference.var.hidden_source import (
    ROUNDING_DECIDES,
    STEADY,
    RoundingError,
    information,
    padded,
)

_DISTINCT = 1e11  # the largest entry of the inverse eigenvectors that leaves five digits


class Modes(NamedTuple):
    """What hiding a region adds to the others' errors of prediction. The model's axis is first.

    Its covariance is error_root error_root'. At z, its cross spectrum with the noise is
    reading diag(1 / (z - poles)) drive'.
    """

    error_root: Floats  # [series, state]
    poles: Floats
    reading: Floats  # [series, pole]
    drive: Floats  # [series, pole]


def modes_without(polynomial: Floats, noise_root: Floats, hidden: slice) -> Modes:
    """`polynomial` is [model, lag from 0, target, source], and `noise_root` Cholesky's factor."""
    models, _, n, _ = polynomial.shape
    m = hidden.stop - hidden.start
    oldest_first = polynomial[:, ::-1, :, hidden].swapaxes(1, 2).reshape(models, n, -1)
    equations = np.linalg.solve(noise_root, oldest_first)
    U = information(equations, m)
    state, U_inverse = U.shape[-1], np.linalg.inv(U)

    # One more row, whose rotation takes the old errors and the new noise to the new errors.
    Q, R = np.linalg.qr(np.concatenate([padded(U, 0, m), equations], axis=1))
    signs = np.copysign(1.0, np.einsum("mii,mii->mi", R[:, m:, m:], U))[..., None]
    rotation, U_next = signs * Q.swapaxes(1, 2)[:, m:], signs * R[:, m:, m:]
    poles, vectors = np.linalg.eig(rotation[..., :state])
    to_poles = np.linalg.inv(vectors)
    drift = np.abs(U_next @ U_inverse - np.eye(state)).max()
    if not (drift < STEADY and np.abs(to_poles).max() < _DISTINCT):
        raise RoundingError(ROUNDING_DECIDES)
    error_root = -oldest_first[..., :state] @ U_inverse
    drive = noise_root @ (to_poles @ rotation[..., state:]).swapaxes(1, 2)
    return Modes(error_root, poles, error_root @ vectors, drive)
