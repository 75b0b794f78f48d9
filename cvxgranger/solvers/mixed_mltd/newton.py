"""Newton's system for the smoothed program, and the lower bound that its step foresees.

A norm ||v|| is the least t with (t, v) in a cone. With that cone's barrier at weight mu it becomes
t - mu log t, at t = mu + sqrt(mu^2 + ||v||^2), and its gradient U = v / t lies inside the unit ball.

The dual: distributions Q, one a row, prove the bound sum weight * entropy(Q) if some U with every
||U_j|| <= 1 cancels their gradient, so that W' (weight Q - share) C + B' U = 0.
"""

import numpy as np
from scipy.linalg import lapack
from scipy.special import entr

from cvxgranger._base.types import Floats
from cvxgranger.solvers.mixed_mltd.frame import Frame

_CANCELLED = 1e-14  # what rounding leaves of a gradient, since no column of [W; B] is longer than 1


def smoothed(frame: Frame, V: Floats, mu: float) -> tuple[float, Floats]:
    """The objective with the barrier in it, and the predictions."""
    loss, P = frame.predict(frame.W @ V @ frame.C.T)
    t = mu + np.hypot(mu, frame.norms(frame.B @ V))
    return loss + float(np.sum(t - mu * np.log(t / mu))), P


class Linearised:
    """The penalty's gradient U at one V and mu, and how it changes with either."""

    def __init__(self, frame: Frame, V: Floats, mu: float) -> None:
        self.frame, self.mu = frame, mu
        v = frame.B @ V
        self.s = np.hypot(mu, frame.norms(v))
        self.t = mu + self.s
        self.U = v / self.t[frame.source, None]

    def foreseen_at(self, mu: float) -> Floats:
        """U at another mu, to first order. That keeps a source at zero on its straight path there."""
        return self.U * (1 + (self.mu - mu) / self.s[self.frame.source, None])

    def change(self, step: Floats) -> Floats:
        source, moved = self.frame.source, self.frame.B @ step
        along = self.frame.by_source(self.U * moved) / self.s
        return moved / self.t[source, None] - self.U * along[source, None]

    def slope(self, Q: Floats, U: Floats) -> Floats:
        frame = self.frame
        return frame.W.T @ ((frame.weight * Q - frame.share) @ frame.C) + frame.B.T @ U

    def step(self, Q: Floats, slope: Floats, damping: float = 1e-16) -> Floats:
        """Solve Newton's system, with the loss's curvature at the distributions Q."""
        frame, (width, m) = self.frame, slope.shape
        hessian = np.empty((m, width, m, width))
        spread = frame.C.T[:, None] - (Q @ frame.C).T[:, :, None]  # [contrast, row, category]
        stiffness = frame.B.T @ (frame.B / self.t[frame.source, None])
        for a in range(m):
            for b in range(a + 1):
                covariance = np.einsum("tc,tc,tc->t", Q, spread[a], spread[b])[:, None]
                block = frame.W.T @ (frame.weight * covariance * frame.W)
                hessian[a, :, b] = hessian[b, :, a] = block
            hessian[a, :, a] += stiffness
        member = frame.source == np.arange(len(self.s))[:, None]
        radial = ((member[:, None] * self.U.T) @ frame.B).reshape(len(self.s), -1)
        matrix = hessian.reshape(slope.size, -1) - radial.T @ (radial / self.s[:, None])
        for share in (1e-15, 1e-12, 1e-9, 1e-6, 1e-3):  # the least that lets it be factored
            lift = np.diag(damping + share * np.abs(matrix.diagonal()))
            _, solution, failed = lapack.dposv(matrix + lift, -slope.T.ravel())
            if not failed:
                return solution.reshape(m, width).T
        return np.zeros_like(slope)

    def bound(self, P: Floats) -> float:
        """Take Newton steps on the predictions and on U themselves, until their gradients cancel."""
        frame, Q, U = self.frame, P, self.U
        for _ in range(8):
            slope = self.slope(Q, U)
            if np.abs(slope).max() <= _CANCELLED:
                # The data's own distributions need no U, so mixing with them shortens it.
                kept = 1 / max(frame.norms(U).max(), 1.0)
                mixed = kept * Q + (1 - kept) * frame.share / frame.weight
                return float(np.sum(frame.weight * entr(mixed)))
            step = self.step(Q, slope)
            logits = frame.W @ step @ frame.C.T
            factor = 1 + logits - np.sum(Q * logits, axis=1, keepdims=True)
            # Where the data are separable, a probability belongs at zero, which no logit reaches.
            separated = (factor < 0.3) & (frame.share == 0)
            Q = np.where(separated, 0.0, np.maximum(Q * factor, 1e-12 * frame.share))
            Q, U = Q / Q.sum(axis=1, keepdims=True), U + self.change(step)
        return 0.0  # no loss is negative
