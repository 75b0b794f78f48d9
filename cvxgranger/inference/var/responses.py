"""How a shock to one series spreads through a VAR. Leading axes hold a stack of models."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cvxgranger._base.types import Floats, Ints

Shock = Literal["orthogonal", "generalized", "plain"]


@dataclass(frozen=True, eq=False)
class Shocks:
    """What counts as a shock to a series. `ordering` lists the series for Cholesky's factor."""

    kind: Shock
    ordering: Ints

    def impact(self, noise_cov: Floats) -> Floats:
        """What each shock does at once, [..., target, source]."""
        if self.kind == "plain":
            return np.broadcast_to(np.eye(len(self.ordering)), noise_cov.shape)
        if self.kind == "generalized":  # Pesaran and Shin (1998): each series as if it came first
            return noise_cov / np.sqrt(diagonal(noise_cov))[..., None, :]
        there, back = self.ordering, np.argsort(self.ordering)
        return np.linalg.cholesky(noise_cov[..., there[:, None], there])[..., back[:, None], back]

    def within(self, residuals: Floats) -> Floats:
        """The shocks [row, source] that these residuals hold, each with a mean square of 1."""
        noise_cov = residuals.T @ residuals / len(residuals)
        if self.kind == "orthogonal":
            return np.linalg.solve(self.impact(noise_cov), residuals.T).T
        return residuals / np.sqrt(diagonal(noise_cov))


def diagonal(matrices: Floats) -> Floats:
    return np.diagonal(matrices, axis1=-2, axis2=-1)


def responses(A: Floats, impact: Floats, steps: int, cumulative: bool = False) -> Floats:
    """The responses [..., step, target, source] of A = [A_1 ... A_p], from step 0 to `steps`."""
    *stack, n, states = A.shape
    # The newest step comes first, so that the p steps before any one lie as A expects them.
    paths = np.zeros((*stack, (steps + 1) * n + states, n))
    paths[..., steps * n : (steps + 1) * n, :] = impact
    for known in range(steps * n, 0, -n):
        paths[..., known - n : known, :] = A @ paths[..., known : known + states, :]
    by_step = np.flip(paths[..., : (steps + 1) * n, :].reshape(*stack, steps + 1, n, n), axis=-3)
    return np.cumsum(by_step, axis=-3) if cumulative else by_step


def variance_shares(A: Floats, impact: Floats, steps: int) -> Floats:
    """Each shock's share [step - 1, target, source] of the variance of a forecast's error.

    Generalised shocks overlap, so their parts are scaled to add up to 1 (Diebold and Yilmaz, 2012).
    """
    parts = np.cumsum(responses(A, impact, steps - 1) ** 2, axis=0)
    return parts / parts.sum(axis=2, keepdims=True)
