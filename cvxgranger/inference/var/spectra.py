"""A VAR by frequency. Frequencies are in cycles a sample; results are [frequency, target, source]."""

from collections.abc import Sequence

import numpy as np

from cvxgranger._base.checks import check_positive
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Floats
from cvxgranger._base.wording import say
from cvxgranger.inference.var.frequency import geweke
from cvxgranger.inference.var.frequency.bins import Bins


def frequency_grid(frequencies: int | Sequence[float] | Floats, rate: float) -> Floats:
    """The frequencies listed, or so many evenly from 0 to half the rate, in the rate's unit."""
    check_positive("rate", rate)
    grid = np.asarray(frequencies)
    if grid.ndim == 0:
        if not (grid.dtype.kind in "iu" and grid >= 2):
            wanted = "{frequencies}, if not a list, must be a whole number of at least 2, not {}."
            raise InputError(say(wanted, repr(frequencies)))
        return np.linspace(0, rate / 2, int(grid))
    grid = grid.astype(float).ravel()
    if not (len(grid) and np.all((grid >= 0) & (grid <= rate / 2))):
        raise InputError(
            say("{frequencies} must lie from 0 to {}, half the rate.", f"{rate / 2:g}")
        )
    return grid


def _polynomial(coefs: Floats, frequencies: Floats) -> Floats:
    """I - sum_k A_k exp(-2 pi i f k)."""
    phases = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(1, len(coefs) + 1)))
    return np.eye(coefs.shape[1]) - np.tensordot(phases, coefs, axes=1)


def partial_directed_coherence(coefs: Floats, frequencies: Floats) -> Floats:
    """Baccala and Sameshima's |PDC|: over a source's targets, the squares add up to 1."""
    size = np.abs(_polynomial(coefs, frequencies))
    return size / np.linalg.norm(size, axis=1, keepdims=True)


def generalized_pdc(coefs: Floats, noise_cov: Floats, frequencies: Floats) -> Floats:
    """The |PDC| of series in units of their own noise, which depends on no other units."""
    noise = np.sqrt(np.diag(noise_cov))
    return partial_directed_coherence(coefs * noise / noise[:, None], frequencies)


def directed_transfer_function(coefs: Floats, frequencies: Floats) -> Floats:
    """Kaminski and Blinowska's |DTF|: over a target's sources, the squares add up to 1."""
    size = np.abs(np.linalg.inv(_polynomial(coefs, frequencies)))
    return size / np.linalg.norm(size, axis=2, keepdims=True)


def conditional_granger(
    coefs: Floats, noise_cov: Floats, frequencies: Floats
) -> tuple[Floats, Floats]:
    """Geweke's conditional causality by frequency, and its time-domain value [target, source]."""
    noise = np.sqrt(np.diag(noise_cov))
    if np.linalg.eigvalsh(noise_cov / np.outer(noise, noise))[0] < 1e-12:
        raise InputError(
            "The residuals are linearly dependent, so causality given all other series is not "
            "defined by frequency. Use more rows or fewer series.",
            kind="redundancy",
        )
    model = geweke.as_polynomial(coefs[None]), np.linalg.cholesky(noise_cov)[None]
    spectral, total = geweke.conditional(*model, geweke.lone_series(len(noise)), Bins(frequencies))
    return np.moveaxis(spectral[0], -1, 0), total[0]
