"""Two algorithms that the package does not offer, as generators of their iterates A = [A_1 ... A_p]."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg, optimize

from cvxgranger.programs import SparseVar
from cvxgranger.programs.var import companion


def _by_pair(A: np.ndarray) -> np.ndarray:
    return A.reshape(len(A), -1, len(A)).swapaxes(1, 2).reshape(len(A) ** 2, -1)


def _from_pairs(c: np.ndarray, n: int) -> np.ndarray:
    return c.reshape(n, n, -1).swapaxes(1, 2).reshape(n, -1)


def _shrink_groups(latent: np.ndarray, t: float) -> np.ndarray:
    """latent[pair, g] lives on lags 1 to g + 1, and is shortened by t sqrt(g + 1)."""
    latent = np.tril(latent)
    lengths = np.maximum(np.linalg.norm(latent, axis=2), 1e-300)
    return (
        latent * np.maximum(1 - t * np.sqrt(1 + np.arange(latent.shape[1])) / lengths, 0)[..., None]
    )


def _project_stable(A: np.ndarray, radius: float) -> np.ndarray:
    """A local solution of min ||X - A|| subject to a spectral radius of at most `radius`."""

    def room(x: np.ndarray) -> float:
        return radius - np.abs(linalg.eigvals(companion(x.reshape(A.shape)))).max()

    def slope(x: np.ndarray) -> np.ndarray:
        roots, left, right = linalg.eig(companion(x.reshape(A.shape)), left=True)
        k = np.abs(roots).argmax()
        u, v = left[:, k].conj(), right[:, k]
        return -np.real(
            np.outer(u[: len(A)], v) / (u @ v) * roots[k].conj() / abs(roots[k])
        ).ravel()

    if (spare := room(A.ravel())) >= 0:
        return A
    start = A * (radius / (radius - spare)) ** (1 + np.arange(A.shape[1]) // len(A))
    return optimize.minimize(
        lambda x: (np.sum((x - A.ravel()) ** 2) / 2, x - A.ravel()),
        start.ravel(),
        jac=True,
        method="SLSQP",
        constraints={"type": "ineq", "fun": room, "jac": slope},
    ).x.reshape(A.shape)


def hs_admm(program: SparseVar, radius: float = 0.999) -> Iterator[np.ndarray]:
    """Liu and Tajbakhsh: a gradient step, the LOG prox by a sharing ADMM, then a stable projection.

    The step is one over the Lipschitz constant. The inner ADMM is vectorised and warm-started, and
    the projection has exact gradients and is skipped when the iterate is stable already.
    """
    n, m = program.series, program.order
    gram, cross = program.H @ program.H.T, program.Y @ program.H.T
    step, sharers, rho = 1 / np.linalg.eigvalsh(gram)[-1], m - np.arange(m), 1.0
    A, latent, dual = np.zeros(program.shape), np.zeros((n * n, m, m)), np.zeros((n * n, m))
    agreed = np.zeros_like(dual)
    while True:
        v = _by_pair(A - step * (A @ gram - cross))
        mean = latent.sum(axis=1) / sharers
        for _ in range(200):
            latent = _shrink_groups(
                latent + (agreed - mean - dual)[:, None], step * program.lam / rho
            )
            mean, before = latent.sum(axis=1) / sharers, agreed
            agreed = (v + rho * (dual + mean)) / (sharers + rho)
            dual = dual + mean - agreed
            if np.abs(mean - agreed).max() + np.abs(agreed - before).max() < 1e-7:
                break
        A = _project_stable(_from_pairs(latent.sum(axis=1), n), radius)
        yield A


def algorithm_one_as_printed(program: SparseVar, rho: float = 1.0) -> Iterator[np.ndarray]:
    """SS-ADMM's Algorithm 1, line by line, with all three of its rho equal."""
    n, m = program.series, program.order
    factor = linalg.cho_factor(program.H @ program.H.T + 2 * rho * np.eye(n * m))
    cross, groups = program.Y @ program.H.T, n * n * m
    Z, U3, P = np.zeros(program.shape), np.zeros(program.shape), np.zeros((n * n, m, m))
    c, p, q, u1, u2 = np.zeros((5, n * n, m))
    while True:
        B = 2 * rho * (Z - U3 + _from_pairs(c - u1, n))
        A = linalg.cho_solve(factor, (B + cross).T).T
        P = _shrink_groups(P + (q - u2 - p)[:, None], program.lam)
        p = P.sum(axis=1) / groups
        q = (c + rho * (u2 + p)) / (rho + groups)
        c = _by_pair(A) + P.sum(axis=1) + u1
        left, sigma, right = np.linalg.svd(2 * companion((A + U3) / 2))
        level = np.max((np.cumsum(sigma) - program.gamma / rho) / np.arange(1, len(sigma) + 1))
        Z = (left * np.minimum(sigma, level) @ right)[:n]
        u1, u2, U3 = u1 + _by_pair(A) - c, u2 + p - q, U3 + A - Z
        yield A
