"""What a VAR's coefficients imply over time: its roots, its paths and its forecast errors."""

import numpy as np

from cvxgranger._base.types import Bools, Floats
from cvxgranger.programs.var import companion


def roots(A: Floats) -> Floats:
    """The eigenvalues of the companion of A = [A_1 ... A_p], less trailing lags that are all zero."""
    last_column = np.flatnonzero(A.any(axis=0)).max(initial=-1)
    lags = last_column // len(A) + 1
    return np.linalg.eigvals(companion(A[:, : lags * len(A)])) if lags else np.zeros(0)


def spectral_radius(A: Floats) -> float:
    return float(np.abs(roots(A)).max(initial=0.0))


def scale_roots(A: Floats, factor: float) -> Floats:
    """A_k factor^k multiplies every root by `factor`, and keeps the zeros."""
    return A * factor ** (1 + np.arange(A.shape[1]) // len(A))


def side_by_side(coefs: Floats) -> Floats:
    """From coefs[lag - 1, target, source] to A = [A_1 ... A_p]."""
    return coefs.swapaxes(0, 1).reshape(coefs.shape[1], -1)


def by_lag(A: Floats) -> Floats:
    """From A = [A_1 ... A_p] to coefs[lag - 1, target, source]."""
    return A.reshape(len(A), -1, len(A)).swapaxes(0, 1)


def propagate(coefs: Floats, history: Floats, inputs: Floats) -> Floats:
    """The rows y(t) = sum_k A_k y(t - k) + inputs(t) that follow the last rows of `history`."""
    order, oldest_first = len(coefs), side_by_side(coefs[::-1])
    y = np.concatenate([history[len(history) - order :], inputs])
    for t in range(order, len(y)):
        y[t] += oldest_first @ y[t - order : t].ravel()
    return y[order:]


def draw_noise(noise_cov: Floats, scale: Floats, rows: int, rng: np.random.Generator) -> Floats:
    """Gaussian rows of this covariance. It is factored in units of `scale`, for those may differ."""
    variances, axes = np.linalg.eigh(noise_cov / np.outer(scale, scale))
    along_axes = rng.standard_normal((rows, len(scale))) * np.sqrt(np.maximum(variances, 0))
    return along_axes @ axes.T * scale


def forecast_variances(coefs: Floats, noise_cov: Floats, steps: int, summed: Bools) -> Floats:
    """The variance [step - 1, series] of a forecast's error, the coefficients taken as known.

    For the `summed` series, it is that of the running total.
    """
    n = len(noise_cov)
    responses = [np.eye(n)]
    for _ in range(steps - 1):
        terms = (A @ earlier for A, earlier in zip(coefs, responses[::-1], strict=False))
        responses.append(sum(terms, np.zeros((n, n))))
    to_noise = np.where(summed[:, None], np.cumsum(responses, axis=0), responses)
    return np.cumsum(np.sum(to_noise @ noise_cov * to_noise, axis=2), axis=0)
