"""The three generators of Tank et al., section 7.1. Each returns a table and its true network.

The network is a boolean DataFrame [target, source], the diagonal included.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.special import softmax

from cvxgranger._base.checks import check_count, check_positive, check_rng
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Bools, Floats, Ints, Seed
from cvxgranger.data.states import binned

_BURN_IN = 200


def _draw_network(
    series: int, categories: int, rows: int, density: float, rng: Seed
) -> tuple[Bools, np.random.Generator]:
    check_count("series", series)
    check_count("categories", categories, least=2)
    check_count("rows", rows)
    check_positive("density", density)
    if density > 1:
        raise InputError(f"density is the chance of each edge, so at most 1, not {density!r}.")
    rng = check_rng(rng)
    return rng.random((series, series)) < density, rng


def _labelled(codes: Ints, network: Bools) -> tuple[pd.DataFrame, pd.DataFrame]:
    names = [f"x{k}" for k in range(len(network))]
    index, columns = pd.Index(names, name="target"), pd.Index(names, name="source")
    return pd.DataFrame(codes, columns=names), pd.DataFrame(network, index=index, columns=columns)


def _run_chain(
    tables: Floats, link: Callable[[Floats], Floats], rows: int, rng: np.random.Generator
) -> Ints:
    """`tables` is [target, source, source's category, target's category]."""
    n, m = len(tables), tables.shape[-1]
    codes = rng.integers(m, size=(_BURN_IN + rows, n))
    for t, draws in enumerate(rng.random((len(codes) - 1, n, 1))):
        cumulative = link(tables[:, np.arange(n), codes[t]].sum(axis=1)).cumsum(axis=1)
        codes[t + 1] = np.sum(cumulative[:, :-1] <= draws, axis=1)
    return codes[_BURN_IN:]


def simulate_mtd(
    series: int, categories: int, rows: int, *, density: float = 0.15, rng: Seed = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A sparse MTD: Dirichlet(5) weights on the parents, and Dirichlet(0.7) columns.

    A table is redrawn until the mean total variation between two of its columns exceeds 0.3. A
    series with no parent, which the paper leaves undefined, is uniform noise.
    """
    network, rng = _draw_network(series, categories, rows, density, rng)
    tables = np.zeros((series, series, categories, categories))
    for table in (tables[i, j] for i, j in np.argwhere(network)):
        while np.abs(table[:, None] - table).sum() / 2 <= 0.3 * categories * (categories - 1):
            table[:] = rng.dirichlet(np.full(categories, 0.7), size=categories)
    gamma = network * rng.gamma(5.0, size=network.shape)
    orphans = ~network.any(axis=1)
    tables[orphans], gamma[orphans] = 1 / categories, 1.0
    tables *= (gamma / gamma.sum(axis=1, keepdims=True))[:, :, None, None]
    return _labelled(_run_chain(tables, np.asarray, rows, rng), network)


def simulate_mltd(
    series: int,
    categories: int,
    rows: int,
    *,
    density: float = 0.15,
    scale: float = 1.0,
    rng: Seed = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A sparse mLTD whose nonzero logits are N(0, scale^2). The paper gives no scale."""
    network, rng = _draw_network(series, categories, rows, density, rng)
    check_positive("scale", scale)
    tables = (
        rng.normal(0, scale, (series, series, categories, categories)) * network[:, :, None, None]
    )
    return _labelled(_run_chain(tables, lambda eta: softmax(eta, axis=1), rows, rng), network)


def simulate_latent_var(
    series: int,
    categories: int,
    rows: int,
    *,
    density: float = 0.15,
    scale: float = 0.4,
    rng: Seed = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A sparse VAR(1) with N(0, scale^2) coefficients, each series cut at its quantiles.

    The paper gives no scale. A draw with a spectral radius above 0.95 is scaled down to it.
    """
    network, rng = _draw_network(series, categories, rows, density, rng)
    check_positive("scale", scale)
    A = rng.normal(0, scale, network.shape) * network
    A *= 0.95 / max(np.abs(np.linalg.eigvals(A)).max(), 0.95)
    y = rng.standard_normal((_BURN_IN + rows, series))
    for t in range(1, len(y)):
        y[t] += A @ y[t - 1]
    codes = [binned(series, categories, "quantile") for series in y[_BURN_IN:].T]
    return _labelled(np.array(codes, dtype=int).T, network)
