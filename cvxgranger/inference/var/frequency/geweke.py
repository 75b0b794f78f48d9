"""Geweke's causality by frequency, between series or regions, for a stack of models.

The model is A(L) x = e, with noise of covariance S. For a target i and a source j, let r be the errors
of prediction in the model without j. They are a filter of the full model's noise, r = Q(L) e. With the
noise turned so that the rest is uncorrelated with the target's, Geweke (1984) defines

    F    = log det cov(r_i) - log det S_ii                        in time, and
    f(w) = log det cov(r_i) - log det Q_ii(w) S_ii Q_ii(w)*       by frequency.

The model without j is not refitted. The source's lags are the hidden state of the other series, so a
steady Kalman filter gives cov(r) and Q exactly. If there is no third region, f is the causality of
Geweke (1982), which has a closed form.

A `polynomial` is [model, lag from 0, target, source], and holds I, -A_1, ..., -A_p.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger.inference.var.frequency.bins import Bins

_ENTRIES = 2**16  # of the filters and responses that are worked on at once
_DOUBLINGS = 40  # a past of 10^12 rows
_FORGOTTEN = 1e-6  # its square is the error
_STEADY = 1e-5  # the relative change that one more row may still make in the filter
_DISTINCT = 1e6  # the most by which a sum over the poles may magnify rounding


class RoundingError(InputError):
    """A lower order may cure it."""


def as_polynomial(coefs: Floats) -> Floats:
    """From coefs[model, lag - 1, target, source]."""
    models, _, n, _ = coefs.shape
    return np.concatenate([np.broadcast_to(np.eye(n), (models, 1, n, n)), -coefs], axis=1)


def lone_series(n: int) -> list[slice]:
    """Each series as a region of its own."""
    return [slice(k, k + 1) for k in range(n)]


def causality(
    polynomial: Floats, noise_cov: Floats, regions: Sequence[slice], bins: Bins
) -> Floats:
    """f as [model, target, source, bin], by the quicker formula."""
    if len(regions) != 2 or bins.has_total:
        return conditional(polynomial, np.linalg.cholesky(noise_cov), regions, bins)[0]
    values = np.zeros((len(polynomial), 2, 2, bins.size))
    for target, source in (0, 1), (1, 0):
        f = _of_a_pair(polynomial, noise_cov, regions[target], regions[source], bins.nodes)
        values[:, target, source] = np.maximum(bins.means(f), 0.0)
    return values


def _of_a_pair(
    polynomial: Floats, noise_cov: Floats, target: slice, source: slice, nodes: Floats
) -> Floats:
    """Geweke (1982): f = log det P*P - log det P_j*P_j, as [model, node].

    P is the source's columns of A(w), and P_j its own rows of those, once the noise is made white
    with the target's first.
    """
    turn, m = np.r_[target, source], source.stop - source.start
    whitener = np.linalg.inv(np.linalg.cholesky(noise_cov[:, turn[:, None], turn]))
    white = whitener[:, None] @ polynomial[:, :, turn, source]
    phases = np.exp(-2j * np.pi * np.outer(nodes, np.arange(white.shape[1])))
    P = (phases @ white.reshape(*white.shape[:2], -1)).reshape(len(white), len(nodes), -1, m)
    return _log_volume(P) - _log_volume(P[:, :, -m:])


def conditional(
    polynomial: Floats,
    noise_root: Floats,
    regions: Sequence[slice],
    bins: Bins,
    strict: bool = True,
) -> tuple[Floats, Floats]:
    """Geweke (1984): f as [model, target, source, bin], and F as [model, target, source].

    S is noise_root noise_root'. An absent edge gets an exact 0. If rounding keeps a filter from
    settling, that raises a `RoundingError`, unless `strict` is false.
    """
    polynomial, noise_root = _normalised(polynomial, noise_root, regions)  # now each S_ii is I
    whitener = np.linalg.inv(noise_root)
    models, lags, series, _ = polynomial.shape
    n, edges = len(regions), _edges(polynomial, regions)
    widest = max(each.stop - each.start for each in regions)
    entries = models * widest * (series + lags * widest) * (len(bins.nodes) + lags)

    values, total = np.zeros((models, n, n, bins.size)), np.zeros((models, n, n))
    for sources, hidden in _batches(regions, np.nonzero(edges)[1], max(_ENTRIES // entries, 1)):
        kalman = SteadyFilter(polynomial, noise_root, whitener, hidden)
        if strict and not kalman.drift < _STEADY:
            raise RoundingError(
                "Rounding would decide this fit's causality by frequency, for its lags cancel one "
                "another almost exactly. Downsample the data to their band, or lower the order.",
                kind="rounding",
            )
        for targets, own in _batches(regions, np.nonzero(edges[:, sources])[0], n):
            C = kalman.reading[:, :, own]
            F = np.log1p(np.linalg.eigvalsh(C @ C.mT)).sum(axis=-1)  # cov(r_i) = I + C C'
            f = F[..., None] - _log_volume(kalman.response(own, bins.nodes))
            total[:, targets, sources[:, None]] = F
            values[:, targets, sources[:, None]] = np.maximum(bins.means(f, F), 0.0)
    return values, total


def _normalised(
    polynomial: Floats, noise_root: Floats, regions: Sequence[slice]
) -> tuple[Floats, Floats]:
    """The same model, with each region's equations mixed so that their own noise is white.

    Causality does not see the change, and these are the units that round least.
    """
    whitener = np.zeros_like(noise_root)
    for _, own in _batches(regions, np.arange(len(regions)), len(regions)):
        S = noise_root[:, own] @ noise_root[:, own].mT
        whitener[:, own[:, :, None], own[:, None]] = np.linalg.inv(np.linalg.cholesky(S))
    return whitener[:, None] @ polynomial, whitener @ noise_root


def _edges(polynomial: Floats, regions: Sequence[slice]) -> Bools:
    """[target, source]: the pairs of regions that have a coefficient in any of the models."""
    starts = [each.start for each in regions]
    by_target = np.logical_or.reduceat(polynomial.any(axis=(0, 1)), starts, axis=0)
    return np.logical_or.reduceat(by_target, starts, axis=1) & ~np.eye(len(starts), dtype=bool)


def _batches(regions: Sequence[slice], wanted: Ints, most: int) -> Iterator[tuple[Ints, Ints]]:
    """The wanted regions in stacks of one size: their numbers, and their series [region, member]."""
    starts, sizes = np.array([(each.start, each.stop - each.start) for each in regions]).T
    for size in set(sizes[wanted].tolist()):
        alike = np.unique(wanted[sizes[wanted] == size])
        for first in range(0, len(alike), most):
            numbers = alike[first : first + most]
            yield numbers, starts[numbers, None] + np.arange(size)


def _log_volume(P: Floats) -> Floats:
    """log det P*P."""
    if P.shape[-1] == 1:  # LAPACK is slow on millions of single numbers
        return np.log(np.einsum("...ij,...ij->...", P.conj(), P).real)
    return np.asarray(np.linalg.slogdet(P.conj().mT @ P)[1])


class SteadyFilter:
    """The Kalman filters that predict the other series, after an endless past, with a source hidden.

    Let x be the error in the source's lags and u the model's noise, each made white. Then

        next x = transition x + drive u,        r = e + reading x,        e = noise_root u.

    The usual route is a Riccati equation. It squares the coefficients, which for band-passed signals
    are in the thousands and cancel one another. Here the source's path is instead the unknown of a
    least-squares problem, whose residuals at each time are u, and QR alone solves that.

    `whitener` is the inverse of `noise_root`, and `hidden` lists each source's series. The matrices are
    stacked as [model, source].
    """

    def __init__(
        self, polynomial: Floats, noise_root: Floats, whitener: Floats, hidden: Ints
    ) -> None:
        (models, _, series, _), (sources, m) = polynomial.shape, hidden.shape
        oldest_first = polynomial[:, ::-1][..., hidden].transpose(0, 3, 2, 1, 4)
        oldest_first = oldest_first.reshape(models, sources, series, -1)
        equations = whitener[:, None] @ oldest_first
        U = _information(equations, m)
        state, U_inverse = U.shape[-1], np.linalg.inv(U)

        # One more row, whose rotation takes the old errors and the new noise to the new errors.
        Q, R = np.linalg.qr(np.concatenate([_padded(U, 0, m), equations], axis=-2))
        signs = np.copysign(1.0, np.einsum("...ii,...ii->...i", R[..., m:, m:], U))[..., None]
        rotation, U_next = signs * Q.mT[..., m:, :], signs * R[..., m:, m:]
        self.drift = np.abs(U_next @ U_inverse - np.eye(state)).max()
        self.transition = rotation[..., :state]
        self.cross = (
            noise_root[:, None] @ rotation[..., state:].mT
        )  # the covariance of e and next x
        self.reading = -oldest_first[..., :state] @ U_inverse
        self.reading[:, np.arange(sources)[:, None], hidden] = 0.0  # a source is not its own target

    def response(self, targets: Ints, nodes: Floats) -> Floats:
        """Q_ii = I + reading_i (z I - transition)^-1 cross_i', if S_ii = I, at z = exp(2 pi i node).

        `targets` is [target, member], and the result [model, source, target, node, member, member].
        """
        z, (count, m) = np.exp(2j * np.pi * nodes), targets.shape
        stack, state = self.transition.shape[:2], self.transition.shape[-1]
        sums = np.zeros((*stack, count, m, m, len(z)), dtype=complex)
        if len(z) and self._by_poles:
            poles, reading, cross = self._by_poles
            residues = reading[:, :, targets, None] * cross[:, :, targets[:, None]]
            resolvent = 1 / (z - poles[..., None])
            sums = (residues.reshape(*stack, -1, state) @ resolvent).reshape(sums.shape)
        elif len(z):
            shifts = z[:, None, None] * np.eye(state)
            for k in np.ndindex(stack):
                driven = self.reading[k][targets].any(axis=(1, 2))
                reading, cross = self.reading[k][targets[driven]], self.cross[k][targets[driven]]
                x = np.linalg.solve(shifts - self.transition[k], cross.reshape(-1, state).T)
                x = x.reshape(len(z), state, len(cross), m)
                sums[k][driven] = np.einsum("tik,fktj->tijf", reading, x)
        return np.eye(m) + np.moveaxis(sums, -1, 3)

    @cached_property
    def _by_poles(self) -> tuple[Floats, Floats, Floats] | None:
        """The poles, and `reading` and `cross` along their eigenvectors, which spare a solve a node.

        None if the eigenvectors are nearly dependent, as when a sparse fit's last lags are zero.
        """
        with suppress(np.linalg.LinAlgError):
            poles, vectors = np.linalg.eig(self.transition)
            cross = np.linalg.solve(vectors, self.cross.mT).mT
            if np.abs(cross).max() < _DISTINCT:
                return poles, self.reading @ vectors, cross
        return None


def _information(equations: Floats, m: int) -> Floats:
    """The triangles U for which U'U is the precision of the m hidden series' last values.

    A stretch of time is summed up by a triangular factor on its last values and those before it. Two
    stretches join into one of twice the length, until its end has forgotten its start.
    """
    s, few = equations.shape[-1] - m, _triangle(equations)
    rows = np.concatenate([_padded(few, t, s - m - t) for t in range(0, s, m)], axis=-2)
    R = np.zeros((*rows.shape[:2], 2 * s, 2 * s))  # a stretch's end, then its start
    R[:, :, : rows.shape[2]] = _triangle(np.roll(rows, s, axis=-1))
    unsettled = np.ones(R.shape[:2], dtype=bool)
    for _ in range(_DOUBLINGS):
        least = np.abs(np.diagonal(R, 0, -2, -1)[..., :s]).min(axis=-1)
        unsettled &= np.abs(R[..., :s, s:]).max(axis=(-2, -1)) > _FORGOTTEN * least
        if not unsettled.any():
            break
        end, start = np.split(R[unsettled], 2, axis=-1)
        nothing = np.zeros_like(end)
        joined = np.block([[end, nothing, start], [start, end, nothing]])  # middle, end, start
        R[unsettled] = _triangle(joined)[:, s:, s:]
    return R[..., :s, :s]


def _triangle(rows: Floats) -> Floats:
    return np.asarray(np.linalg.qr(rows, mode="r"))


def _padded(stack: Floats, left: int, right: int) -> Floats:
    padded = np.zeros((*stack.shape[:-1], left + stack.shape[-1] + right))
    padded[..., left : left + stack.shape[-1]] = stack
    return padded
