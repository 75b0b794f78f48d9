"""The majorisation-minimisation (EM) step for the MTD with the l1 penalty."""

import numpy as np

from cvxgranger._base.types import Floats, Ints
from cvxgranger.kernels import helper, kernel
from cvxgranger.solvers.mtd.kernels.likelihood import MtdData, probabilities, scores


@kernel
def majorise_minimise(data: MtdData, prices: Floats, Z: Floats, sources: Ints, steps: int) -> None:
    """Take `steps` steps in place. `data` carries no prices; `prices` has one for each table.

    By Jensen's inequality the loss lies below -sum N log Z plus a constant, where N = Z * G is each
    entry's share of the data. Minimising that normalises N by column, and gives each table the
    mass N_t / (nu + price_t).
    """
    p, N = np.empty(len(data.share)), np.empty(Z.shape)
    columns, tables = np.empty(len(Z)), np.empty(len(prices))
    for _ in range(steps):
        probabilities(data, Z, sources, p)
        scores(data, p, sources, N)
        for c in range(len(Z)):
            columns[c] = 0.0
            for a in range(Z.shape[1]):
                N[c, a] = N[c, a] * Z[c, a] if Z[c, a] > 1e-100 else 0.0  # denormals are slow
                columns[c] += N[c, a]
        for t in range(len(prices)):
            tables[t] = 0.0
            for c in range(data.starts[t], data.starts[t + 1]):
                tables[t] += columns[c]
        nu = _multiplier(columns[0], tables, prices)
        left = 1.0
        for t in range(len(prices)):
            gamma = tables[t] / (nu + prices[t]) if tables[t] > 0 else 0.0
            left -= gamma
            for c in range(data.starts[t], data.starts[t + 1]):
                for a in range(Z.shape[1]):
                    Z[c, a] = gamma * (N[c, a] / columns[c] if columns[c] > 0 else 1 / Z.shape[1])
        for a in range(Z.shape[1]):
            Z[0, a] = N[0, a] / nu if columns[0] > 0 else max(left, 0.0) / Z.shape[1]


@helper
def _multiplier(intercept: float, tables: Floats, prices: Floats) -> float:
    """The nu >= 0 at which the masses add up to 1, by Newton's method from below."""
    nu = max(intercept, 1e-120)
    for t in range(len(prices)):
        nu = max(nu, tables[t] - prices[t])
    for _ in range(500):
        mass, rate = intercept / nu, intercept / nu**2
        for t in range(len(prices)):
            mass += tables[t] / (nu + prices[t])
            rate += tables[t] / (nu + prices[t]) ** 2
        if mass <= 1 + 1e-15:
            break
        nu += mass * (mass - 1) / rate
    return nu
