"""A test of one source on every target, by pairing the source's trials with other trials."""

import numpy as np

from cvxgranger._base.types import Floats, Ints


def permutation_p_values(design: Floats, series: int, tested: Ints, shuffles: Ints) -> Floats:
    """The share of `shuffles`, counting the true order, whose F reaches the true one.

    `design` is (trial, time, column), with the present of the series last. The columns `tested`
    move between trials as a block, and each row of `shuffles` is an order of the trials.
    """
    trials, times, width = design.shape
    flat = design.reshape(trials * times, width)
    controls = np.linalg.qr(np.delete(flat[:, :-series], tested, axis=1))[0]
    residual = flat[:, -series:] - controls @ (controls.T @ flat[:, -series:])
    against = np.hstack([controls, residual / np.linalg.norm(residual, axis=0)])
    # Orthonormal columns stay orthonormal when their rows are shuffled.
    source = np.linalg.qr(flat[:, tested])[0].reshape(trials, times, -1)

    def explained(order: Ints) -> Floats:
        """The share of each residual that the source explains, which F increases with."""
        # Unlike @, np.dot lets other threads run even when its result is small.
        overlap = np.dot(source.take(order, axis=0).reshape(len(flat), -1).T, against)
        with_controls, with_targets = overlap[:, :-series], overlap[:, -series:]
        own, directions = np.linalg.eigh(np.eye(len(tested)) - with_controls @ with_controls.T)
        return np.sum((directions.T @ with_targets) ** 2 / np.maximum(own, 1e-14)[:, None], axis=0)

    observed = explained(np.arange(trials))
    reached = sum(explained(order) >= observed * (1 - 1e-9) for order in shuffles)
    return (1 + np.asarray(reached)) / (1 + len(shuffles))
