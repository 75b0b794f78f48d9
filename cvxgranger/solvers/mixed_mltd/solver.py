"""The mLTD on a real design: Newton's method along the central path.

It works in variables V in which units, offsets and collinearity no longer show:

    minimise loss(W V C') + sum_j ||B_j V||_F.

A norm ||v|| is the least t with (t, v) in a cone. With that cone's barrier at weight mu it becomes
t - mu log t, at t = mu + sqrt(mu^2 + ||v||^2), and its gradient U = v / t lies inside the unit ball.

The dual: distributions Q, one a row, prove the bound sum weight * entropy(Q) if some U with every
||U_j|| <= 1 cancels their gradient, so that W' (weight Q - share) C + B' U = 0.
"""

import numpy as np
from scipy import linalg
from scipy.linalg import lapack
from scipy.special import entr

from cvxgranger._base.memory import check_memory
from cvxgranger._base.types import Bools, Floats
from cvxgranger.programs import MixedMltd
from cvxgranger.programs.accurate import product
from cvxgranger.programs.base import Answer, accepts, allowed_gap
from cvxgranger.programs.var import ROUNDING

_NEVER = 60.0  # how far the logit of a category that never occurs lies below the likeliest
_CANCELLED = 1e-14  # what rounding leaves of a gradient, since no column of [W; B] is longer than 1
_SHRINK = 30  # of mu, each time that the iterate is near the path
_MOST_PROOFS = 25  # after which rounding, not the method, is what keeps the gap open


class Basis:
    """The variables V, whose row 0 is the intercept. B has a row for each column of the program's X.

    The centred design and the prices are stacked and made orthonormal together, which gives W and B.
    The columns of C are orthonormal contrasts of the categories that occur, for adding one number to
    every logit changes no probability and only adds to the penalty.
    """

    def __init__(self, program: MixedMltd) -> None:
        occurs, self.seen = program.counts.any(axis=1), program.counts.any(axis=0)
        self.share = program.counts[occurs][:, self.seen] / program.counts.sum()
        self.weight = self.share.sum(axis=1, keepdims=True)
        self.C = linalg.helmert(self.share.shape[1]).T
        self.design = np.column_stack([np.ones(len(self.share)), program.X[occurs]])
        self.mean = self.weight[:, 0] @ self.design[:, 1:]
        self.prices = program.lam * np.repeat(program.weights, program.sizes)
        self.source = np.repeat(np.arange(len(program.sizes)), program.sizes)  # of each row of B
        self.to_slopes = self._whitener()
        to_x = linalg.block_diag(1.0, self.to_slopes)
        to_x[0, 1:] = -product(self.mean[None], self.to_slopes)
        self.W = product(to_x.T, self.design.T).T
        self.B = np.column_stack(
            [np.zeros(len(self.prices)), self.prices[:, None] * self.to_slopes]
        )

    def _whitener(self) -> Floats:
        """A column that only rounding tells from the others, and that costs nothing, is left out."""
        X, root = self.design[:, 1:], np.sqrt(self.weight)
        lengths = np.hypot(np.linalg.norm(root * X, axis=0), self.prices)
        lengths[lengths == 0] = 1.0
        stacked = np.vstack([root * (X - self.mean), np.diag(self.prices)]) / lengths
        R, pivots = linalg.qr(stacked, mode="r", pivoting=True, check_finite=False)
        rank = np.count_nonzero(np.abs(R.diagonal()) > ROUNDING)
        # With the dearest columns last, a stiff penalty touches none of the others' variables.
        kept = sorted(pivots[:rank], key=(self.prices / lengths).__getitem__)
        whitener = np.zeros((len(lengths), rank))
        if rank:
            whitener[kept] = np.linalg.inv(np.linalg.qr(stacked[:, kept], mode="r"))
        return whitener / lengths[:, None]

    def by_source(self, rows: Floats) -> Floats:
        """For an array shaped as B V, the sum of each source's entries."""
        return np.bincount(self.source, rows.sum(axis=1))

    def norms(self, rows: Floats) -> Floats:
        return np.sqrt(self.by_source(rows**2))

    def predict(self, logits: Floats) -> tuple[float, Floats]:
        """The loss, and the predictions."""
        logits = logits - logits.max(axis=1, keepdims=True)
        odds = np.exp(logits)
        totals = odds.sum(axis=1, keepdims=True)
        return float(np.vdot(self.share, np.log(totals) - logits)), odds / totals

    def intercept_alone(self) -> Floats:
        V = np.zeros((self.W.shape[1], self.C.shape[1]))
        V[0] = np.log(self.share.sum(axis=0)) @ self.C
        return V

    def from_x(self, x: Floats) -> Floats:
        contrasts = x[self.seen].T @ self.C
        logits, priced = self.design @ contrasts, self.prices[:, None] * contrasts[1:]
        return self.W.T @ (self.weight * logits) + self.B.T @ priced

    def to_x(self, V: Floats, dropped: Bools) -> tuple[Floats, float]:
        """The program's x, with zeros for the `dropped` sources, and its objective."""
        slopes = self.to_slopes @ V[1:] @ self.C.T * ~dropped[self.source, None]
        Z = np.vstack([V[0] @ self.C.T - product(self.mean[None], slopes), slopes]).T
        logits = product(Z, self.design.T).T
        x = np.zeros((self.seen.size, Z.shape[1]))
        x[:, 0] = logits.max(axis=1).min() - _NEVER
        x[self.seen] = Z
        return x, self.predict(logits)[0] + float(self.norms(self.prices[:, None] * slopes).sum())


def smoothed(basis: Basis, V: Floats, mu: float) -> tuple[float, Floats]:
    """The objective with the barrier in it, and the predictions."""
    loss, P = basis.predict(basis.W @ V @ basis.C.T)
    t = mu + np.hypot(mu, basis.norms(basis.B @ V))
    return loss + float(np.sum(t - mu * np.log(t / mu))), P


class Linearised:
    """The penalty's gradient U at one V and mu, and how it changes with either."""

    def __init__(self, basis: Basis, V: Floats, mu: float) -> None:
        self.basis, self.mu = basis, mu
        v = basis.B @ V
        self.s = np.hypot(mu, basis.norms(v))
        self.t = mu + self.s
        self.U = v / self.t[basis.source, None]

    def extrapolated_to(self, mu: float) -> Floats:
        """U at another mu, to first order. That keeps a source at zero on its straight path there."""
        return self.U * (1 + (self.mu - mu) / self.s[self.basis.source, None])

    def change(self, step: Floats) -> Floats:
        source, moved = self.basis.source, self.basis.B @ step
        along = self.basis.by_source(self.U * moved) / self.s
        return moved / self.t[source, None] - self.U * along[source, None]

    def slope(self, Q: Floats, U: Floats) -> Floats:
        basis = self.basis
        return basis.W.T @ ((basis.weight * Q - basis.share) @ basis.C) + basis.B.T @ U

    def step(self, Q: Floats, slope: Floats, damping: float = 1e-16) -> Floats:
        """Solve Newton's system, with the loss's curvature at the distributions Q."""
        basis, (width, m) = self.basis, slope.shape
        hessian = np.empty((m, width, m, width))
        spread = basis.C.T[:, None] - (Q @ basis.C).T[:, :, None]  # [contrast, row, category]
        stiffness = basis.B.T @ (basis.B / self.t[basis.source, None])
        for a in range(m):
            for b in range(a + 1):
                covariance = np.einsum("tc,tc,tc->t", Q, spread[a], spread[b])[:, None]
                block = basis.W.T @ (basis.weight * covariance * basis.W)
                hessian[a, :, b] = hessian[b, :, a] = block
            hessian[a, :, a] += stiffness
        member = basis.source == np.arange(len(self.s))[:, None]
        radial = ((member[:, None] * self.U.T) @ basis.B).reshape(len(self.s), -1)
        matrix = hessian.reshape(slope.size, -1) - radial.T @ (radial / self.s[:, None])
        for share in (1e-15, 1e-12, 1e-9, 1e-6, 1e-3):  # the least that lets it be factored
            lift = np.diag(damping + share * np.abs(matrix.diagonal()))
            _, solution, failed = lapack.dposv(matrix + lift, -slope.T.ravel())
            if not failed:
                return solution.reshape(m, width).T
        return np.zeros_like(slope)

    def bound(self, P: Floats) -> float:
        """Take Newton steps on the predictions and on U themselves, until their gradients cancel."""
        basis, Q, U = self.basis, P, self.U
        for _ in range(8):
            slope = self.slope(Q, U)
            if np.abs(slope).max() <= _CANCELLED:
                # The data's own distributions need no U, so mixing with them shortens it.
                kept = 1 / max(basis.norms(U).max(), 1.0)
                mixed = kept * Q + (1 - kept) * basis.share / basis.weight
                return float(np.sum(basis.weight * entr(mixed)))
            step = self.step(Q, slope)
            logits = basis.W @ step @ basis.C.T
            factor = 1 + logits - np.sum(Q * logits, axis=1, keepdims=True)
            # Where the data are separable, a probability belongs at zero, which no logit reaches.
            separated = (factor < 0.3) & (basis.share == 0)
            Q = np.where(separated, 0.0, np.maximum(Q * factor, 1e-12 * basis.share))
            Q, U = Q / Q.sum(axis=1, keepdims=True), U + self.change(step)
        return 0.0  # no loss is negative


def central_path(
    program: MixedMltd, tol: float, max_iter: int | None, start: Floats | None
) -> Answer:
    m, width = program.shape
    check_memory(
        8 * (4 * (m * width) ** 2 + len(program.X) * (12 * width + 2 * m * m)),
        f"A logit of {m} categories on {width} columns",
        "Use fewer categories, columns or rows.",
    )
    basis, sources = Basis(program), len(program.sizes)
    V = basis.intercept_alone()
    best = Answer(*basis.to_x(V, np.ones(sources, dtype=bool)), bound=0.0, iterations=0)
    if not V.size:  # one category is all that occurs
        return best
    mu = best.objective / (100 * sources)
    if start is not None:
        V = min(V, basis.from_x(start), key=lambda each: smoothed(basis, each, mu)[0])

    most, proofs, decrement = max_iter or 300, 0, np.inf
    value, P = smoothed(basis, V, mu)
    for iteration in range(1, most + 1):
        here = Linearised(basis, V, mu)
        allowed = allowed_gap(program, min(value, best.objective), tol)
        enough = allowed / (10 * sources)  # the barrier costs each source about mu
        if (mu <= enough and decrement <= allowed) or iteration == most:
            x, objective = basis.to_x(V, _better_at_zero(basis, V, mu))
            if objective <= best.objective:
                best = best._replace(x=x, objective=objective)
            best = best._replace(bound=max(best.bound, here.bound(P)), iterations=iteration)
            proofs += 1
            if accepts(program, best, tol) or proofs == _MOST_PROOFS:
                break
        if is_lowered := decrement <= mu and mu > enough:
            mu = max(mu / _SHRINK, enough / 2)
            value = smoothed(basis, V, mu)[0]
        slope = here.slope(P, here.extrapolated_to(mu))
        step = here.step(P, slope)
        decrement = -float(np.vdot(slope, step))
        wanted = 0.0 if is_lowered else decrement / 100
        V, value, P = _line_search(basis, V, step, mu, value, wanted) or (V, value, P)
    return best


def _line_search(
    basis: Basis, V: Floats, step: Floats, mu: float, value: float, wanted: float
) -> tuple[Floats, float, Floats] | None:
    """The first of ever shorter steps that gains its share of `wanted`, with its value and P."""
    for length in 0.5 ** np.arange(60):
        reached, P = smoothed(basis, V + length * step, mu)
        if reached <= value - length * wanted + 1e-15:
            return V + length * step, reached, P
    return None


def _better_at_zero(basis: Basis, V: Floats, mu: float) -> Bools:
    """The sources that only the barrier keeps from zero."""
    norms, slopes = basis.norms(basis.B @ V), basis.to_slopes @ V[1:]
    dropped, logits = np.zeros(len(norms), dtype=bool), basis.W @ V
    loss = basis.predict(logits @ basis.C.T)[0]
    for j in np.flatnonzero((norms > 0) & (norms < 1e5 * mu)):
        own = basis.source == j
        without = logits - (basis.design[:, 1:][:, own] - basis.mean[own]) @ slopes[own]
        raised = basis.predict(without @ basis.C.T)[0]
        if raised - loss <= norms[j] + 1e-15:
            dropped[j], logits, loss = True, without, raised
    return dropped


def largest_lam(program: MixedMltd) -> float:
    """The smallest lam at which the intercept alone is optimal."""
    basis = Basis(program)
    errors = basis.weight * basis.share.sum(axis=0) - basis.share
    gradient = (basis.design[:, 1:] - basis.mean).T @ errors
    return float(np.max(basis.norms(gradient) / program.weights))


ALGORITHMS = {"fast": central_path}
