"""Strategies for the programs of real-valued series."""

from typing import Any

import numpy as np
from hypothesis import strategies as st
from scipy.linalg import solve_discrete_lyapunov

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


@st.composite
def _var_data(draw: st.DrawFn) -> dict[str, Any]:
    series, order = draw(st.integers(1, 4)), draw(st.integers(1, 4))
    rows = draw(st.one_of(st.integers(1, series * order + 1), st.integers(20, 80)))
    fault = draw(st.sampled_from(_FAULTS))
    zeros = draw(st.sampled_from(["none", "pairs", "lags"]))
    rng = draw(generators)

    coupling = rng.normal(size=(series, series))
    coupling *= (1.05 if fault == "explosive" else 0.8) / np.abs(np.linalg.eigvals(coupling)).max()
    y = rng.normal(size=(rows + order, series))
    for t in range(1, len(y)):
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

    lagged = np.hstack([y[order - k : len(y) - k] for k in (*range(1, order + 1), 0)])
    factor = np.linalg.qr(lagged / np.sqrt(rows)).R.T
    free = rng.random((series, series * order)) < (1.0 if zeros == "none" else 0.6)
    if zeros == "pairs":
        free = np.tile(free[:, :series], order)
    return {"H": factor[:-series], "Y": factor[-series:], "free": free}


@st.composite
def least_squares_programs(draw: st.DrawFn) -> LeastSquares:
    """Up to 4 series and 4 lags, with collinear series and fewer rows than unknowns among them."""
    return LeastSquares(**draw(_var_data()))


@st.composite
def infinity_var_programs(draw: st.DrawFn) -> InfinityVar:
    """The same data, under bounds from tight to slack."""
    return InfinityVar(
        **draw(_var_data()), radius=draw(st.sampled_from([1.0, 0.999, 0.7, 0.2, 3.0]))
    )


@st.composite
def sparse_var_programs(draw: st.DrawFn) -> SparseVar:
    """The same data, with either penalty, both or neither."""
    gamma = draw(st.one_of(st.just(0.0), penalty_weights))
    return SparseVar(**draw(_var_data()), lam=draw(penalty_weights), gamma=gamma)


@st.composite
def lyapunov_var_programs(draw: st.DrawFn) -> LyapunovVar:
    """The same data, weighted by the Lyapunov matrix of a random stable model, or by I at order 1."""
    data = draw(_var_data())
    rng = draw(generators)
    radius = draw(st.sampled_from([0.999, 0.9, 0.6, 1.2]))
    series, states = data["free"].shape
    if series == states and draw(st.booleans()):
        return LyapunovVar(
            **data, L=np.eye(states), inside=np.zeros((series, states)), radius=radius
        )
    inside = rng.normal(size=(series, states)) * data["free"]
    roots = np.abs(np.linalg.eigvals(companion(inside))).max()
    shrink = draw(st.sampled_from([0.99, 0.9, 0.5])) * radius / max(roots, 1.0)
    inside *= shrink ** (1 + np.arange(states) // series)
    P = solve_discrete_lyapunov(companion(inside) / radius, np.eye(states))
    return LyapunovVar(**data, L=np.linalg.cholesky(P), inside=inside, radius=radius)
