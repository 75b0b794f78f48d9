"""The papers' terms, written as printed, with no thought for speed."""

import cvxpy as cp
import numpy as np


def latent_log(A):
    """LOG by its definition: a latent vector for each nested group of lags of each pair."""
    n, order = A.shape[0], A.shape[1] // A.shape[0]
    value, constraints = 0, []
    for i, j in np.ndindex(n, n):
        latent = [cp.Variable(k) for k in range(1, order + 1)]
        value += sum(np.sqrt(v.size) * cp.norm(v) for v in latent)
        constraints.append(A[i, j::n] == sum(np.eye(order, v.size) @ v for v in latent))
    return value, constraints


def companion_of(A):
    n, states = A.shape
    return A if n == states else cp.vstack([A, np.eye(states - n, states)])
