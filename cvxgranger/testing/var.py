"""Strategies for the programs of real-valued series."""

from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st
from scipy.linalg import solve_discrete_lyapunov

from cvxgranger._base.types import Bools, Floats
from cvxgranger.programs import InfinityVar, LeastSquares, LyapunovVar, SparseVar
from cvxgranger.programs.var import companion
from cvxgranger.testing.common import generators, penalty_weights

_FAULTS = (
    "none",
    "copied series",
    "series that sum to zero",
    "silent series",
    "explosive",
    "smooth",
)


class _Data(NamedTuple):
    H: Floats
    Y: Floats
    free: Bools
    units: Floats  # of each series


def _record(series: int, rows: int, fault: str, rng: np.random.Generator) -> Floats:
    coupling = rng.normal(size=(series, series))
    coupling *= (1.05 if fault == "explosive" else 0.8) / np.abs(np.linalg.eigvals(coupling)).max()
    y = rng.normal(size=(rows, series))
    for t in range(1, rows):
        y[t] += coupling @ y[t - 1]
    if fault == "smooth":
        y = y.cumsum(axis=0).cumsum(axis=0)
    y /= np.sqrt(np.mean(y**2, axis=0))
    if fault == "copied series":
        y[:, -1] = y[:, 0]
    elif fault == "series that sum to zero":
        y[:, -1] = -y[:, :-1].sum(axis=1)
    elif fault == "silent series":
        y[:, -1] = 0.0
    return y


@st.composite
def _simulated(draw: st.DrawFn, free: Bools) -> Floats:
    """The rows [H; Y] of a short record with some fault."""
    series, order = len(free), free.shape[1] // len(free)
    rows = draw(st.one_of(st.integers(1, series * order + 1), st.integers(20, 80)))
    y = _record(series, rows + order, draw(st.sampled_from(_FAULTS)), draw(generators))
    lagged = np.hstack([y[order - k : len(y) - k] for k in (*range(1, order + 1), 0)])
    return np.linalg.qr(lagged / np.sqrt(rows)).R.T


@st.composite
def _ill_conditioned(draw: st.DrawFn, free: Bools) -> Floats:
    """Rows [H; Y] like a filtered record's: H has a given condition, and Y may be nearly A H."""
    series, states = free.shape
    condition = draw(st.sampled_from([1e4, 1e8, 1e12, 1e6, 1e10, 1.0]))
    noise = draw(st.sampled_from([1.0, 1e-4, 1e-2, 1e-7]))
    size = draw(st.sampled_from([0.5, 3.0]))
    rng = draw(generators)

    left, right = np.linalg.qr(rng.normal(size=(2, states, states))).Q
    H = left * np.geomspace(1, 1 / condition, states) @ right
    H = np.pad(H / np.linalg.norm(H, axis=1, keepdims=True), ((0, 0), (0, series)))
    A = free * rng.normal(size=free.shape) * size / states
    return np.vstack([H, A @ H + noise * rng.normal(size=(series, states + series))])


@st.composite
def _units(draw: st.DrawFn, series: int) -> Floats:
    """1 for all series, another unit for all, or one for each."""
    exponents = st.sampled_from([-12, 12, -6, 6, -2, 3, 0])
    how = draw(st.sampled_from(["standard", "common", "mixed"]))
    if how == "mixed":
        return 10.0 ** np.array([draw(exponents) for _ in range(series)])
    return np.full(series, 10.0 ** draw(exponents) if how == "common" else 1.0)


@st.composite
def _var_data(draw: st.DrawFn, hard: bool) -> _Data:
    series, order = draw(st.integers(1, 4)), draw(st.integers(1, 4))
    zeros = draw(st.sampled_from(["none", "pairs", "lags"]))
    free = draw(generators).random((series, series * order)) < (1.0 if zeros == "none" else 0.6)
    if zeros == "pairs":
        free = np.tile(free[:, :series], order)

    rows = draw(st.one_of(_simulated(free), _ill_conditioned(free)) if hard else _simulated(free))
    units = draw(_units(series)) if hard else np.ones(series)
    rows = rows * np.tile(units, order + 1)[:, None]
    return _Data(rows[:-series], rows[-series:], free, units)


@st.composite
def least_squares_programs(draw: st.DrawFn, hard: bool = True) -> LeastSquares:
    """Up to 4 series and 4 lags, with collinear series and fewer rows than unknowns among them.

    If `hard`, also condition numbers up to 1e12, units from 1e-12 to 1e12, and optima down to 1e-14
    of the loss at zero.
    """
    H, Y, free, _ = draw(_var_data(hard))
    return LeastSquares(H=H, Y=Y, free=free)


@st.composite
def infinity_var_programs(draw: st.DrawFn, hard: bool = True) -> InfinityVar:
    """The same data, under bounds from tight to slack."""
    H, Y, free, _ = draw(_var_data(hard))
    radius = draw(st.sampled_from([1.0, 0.999, 0.7, 0.2, 3.0]))
    return InfinityVar(H=H, Y=Y, free=free, radius=radius)


@st.composite
def sparse_var_programs(draw: st.DrawFn, hard: bool = True) -> SparseVar:
    """The same data, with either penalty, both or neither."""
    H, Y, free, units = draw(_var_data(hard))
    lam, gamma = draw(penalty_weights), draw(st.one_of(st.just(0.0), penalty_weights))
    size = float(units.max() ** 2)  # of the loss
    return SparseVar(H=H, Y=Y, free=free, lam=lam * size, gamma=gamma * size)


@st.composite
def lyapunov_var_programs(draw: st.DrawFn, hard: bool = True) -> LyapunovVar:
    """The same data, weighted by the Lyapunov matrix of a random stable model, or by I at order 1."""
    H, Y, free, units = draw(_var_data(hard))
    radius = draw(st.sampled_from([0.999, 0.9, 0.6, 1.2]))
    series, states = free.shape
    if series == states and draw(st.booleans()):
        L, inside = np.eye(states), np.zeros(free.shape)
    else:
        inside = draw(generators).normal(size=free.shape) * free
        largest_root = np.abs(np.linalg.eigvals(companion(inside))).max()
        shrink = draw(st.sampled_from([0.99, 0.9, 0.5])) * radius / max(largest_root, 1.0)
        inside *= shrink ** (1 + np.arange(states) // series)
        L = np.linalg.cholesky(solve_discrete_lyapunov(companion(inside) / radius, np.eye(states)))
    of_state = np.tile(units, states // series)
    L, inside = of_state[:, None] * L, units[:, None] * inside / of_state
    return LyapunovVar(H=H, Y=Y, free=free, L=L, inside=inside, radius=radius)
