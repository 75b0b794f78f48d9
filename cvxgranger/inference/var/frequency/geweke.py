"""Geweke's causality between regions (1982, and 1984 given the others), for a stack of models."""

from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np

from cvxgranger._base.types import Floats
from cvxgranger.inference.var.frequency.cells import Cells
from cvxgranger.inference.var.frequency.hidden_region import modes_without


def causality(
    polynomial: Floats, noise_cov: Floats, regions: Sequence[slice], cells: Cells
) -> Floats:
    """[model, target, source, cell].

    The polynomials are [model, lag from 0, target, source], and hold I, -A_1, ..., -A_p.
    """
    n = len(regions)
    found = {}
    if n == 2 and not cells.has_total:
        for target, source in permutations(range(n)):
            pair = regions[target], regions[source]
            spectrum = _of_a_pair(polynomial, noise_cov, *pair, cells.nodes)
            found[target, source] = cells.means(spectrum)
    else:
        for source in range(n):
            for target, each in _given_the_rest(polynomial, noise_cov, regions, source, cells):
                found[target, source] = each
    values = np.zeros((len(polynomial), n, n, found[0, 1].shape[-1]))
    for (target, source), each in found.items():
        values[:, target, source] = each
    return np.maximum(values, 0.0)


def _of_a_pair(
    polynomial: Floats, noise_cov: Floats, target: slice, source: slice, nodes: Floats
) -> Floats:
    """With white noise, the target's first, let P be the source's columns and P_s its own rows.

    The causality is then log det P*P - log det P_s*P_s, and needs no model without the source.
    """
    turn, m = np.r_[target, source], source.stop - source.start
    whitener = np.linalg.inv(np.linalg.cholesky(noise_cov[:, turn[:, None], turn]))
    white = whitener[:, None] @ polynomial[:, :, turn, source]
    phases = np.exp(-2j * np.pi * np.outer(nodes, np.arange(white.shape[1])))
    P = (phases @ white.reshape(*white.shape[:2], -1)).reshape(len(white), len(nodes), -1, m)
    return _log_volume(P) - _log_volume(P[:, :, -m:])


def _given_the_rest(
    polynomial: Floats, noise_cov: Floats, regions: Sequence[slice], source: int, cells: Cells
) -> Iterator[tuple[int, Floats]]:
    """Each target's causality from the source, by the innovations that hiding it would leave."""
    modes = modes_without(polynomial, np.linalg.cholesky(noise_cov), regions[source])
    resolvent = 1 / (np.exp(2j * np.pi * cells.nodes)[:, None] - modes.poles[:, None])
    models, count = modes.poles.shape
    for target, own in enumerate(regions):
        if target == source:
            continue
        m = own.stop - own.start
        whitener = np.linalg.inv(np.linalg.cholesky(noise_cov[:, own, own]))
        added = whitener @ modes.error_root[:, own]
        total = np.linalg.slogdet(np.eye(m) + added @ added.swapaxes(1, 2))[1]
        # How the innovations move with the target's own noise, as a sum over the poles.
        reading, drive = whitener @ modes.reading[:, own], whitener @ modes.drive[:, own]
        residues = np.einsum("mik,mjk->mkij", reading, drive).reshape(models, count, m * m)
        response = np.eye(m) + (resolvent @ residues).reshape(models, len(cells.nodes), m, m)
        spectrum = total[:, None] - _log_volume(response)
        yield target, cells.means(spectrum, total)


def _log_volume(P: Floats) -> Floats:
    """log det P*P."""
    if P.shape[-1] == 1:  # LAPACK is slow on millions of single numbers
        return np.log(np.einsum("...ij,...ij->...", P.conj(), P).real)
    return np.asarray(np.linalg.slogdet(P.conj().swapaxes(-1, -2) @ P)[1])
