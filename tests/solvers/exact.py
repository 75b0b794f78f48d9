"""The judge of the hard tests: the VAR programs in 120 digits, on their stored doubles."""

import mpmath
import numpy as np
import pytest
from scipy import linalg

from cvxgranger.programs.base import objective_scale
from cvxgranger.programs.var import CLEARLY, ROUNDING, companion

mp = mpmath.mp.clone()
mp.dps = 120
exactly = np.vectorize(mp.mpf, otypes=[object])


def loss(program, x):
    return np.sum((exactly(program.Y) - exactly(x) @ exactly(program.H)) ** 2) / 2


def _solve(gram, right):
    """A ridge far below any double's rounding settles exact dependence."""
    if len(right) == 0:
        return right
    roots = np.array([mp.sqrt(entry) or 1 for entry in gram.diagonal()])
    unit = mp.matrix((gram / roots / roots[:, None]).tolist()) + mp.mpf("1e-70") * mp.eye(
        len(right)
    )
    return np.array(list(mp.lu_solve(unit, list(right / roots)))) / roots


def counted(H, kept):
    """The regressors that count, by the rule of `programs.var`."""
    kept = np.flatnonzero(kept & H.any(axis=1))
    if len(kept) == 0:
        return kept
    unit = H[kept] / np.linalg.norm(H[kept], axis=1, keepdims=True)
    R, order = linalg.qr(unit.T, mode="r", pivoting=True)
    pivots = np.abs(R.diagonal())
    if np.any((pivots >= ROUNDING) & (pivots < CLEARLY)):
        return kept
    return kept[order[: np.count_nonzero(pivots >= ROUNDING)]]


def least_squares_optimum(program):
    x = exactly(np.zeros(program.shape))
    for target, y in enumerate(exactly(program.Y)):
        kept = counted(program.H, program.free[target])
        H = exactly(program.H[kept])
        x[target, kept] = _solve(H @ H.T, H @ y)
    return loss(program, x)


def _lasso_path(gram, cross):
    """The end of the lasso path within the unit l1 ball."""
    x, signs = 0 * cross, {}
    level = max(abs(cross), default=0)
    while level > 0:
        active = list(signs)
        rate = 0 * x
        rate[active] = _solve(
            gram[np.ix_(active, active)], np.array([*signs.values()], dtype=object)
        )
        descent, slope = cross - gram @ x, gram @ rate
        growth = sum(signs[k] * rate[k] for k in active)
        events = [(level, -1, 0), ((1 - sum(abs(x))) / growth if active else level, -1, 0)]
        events += [(-x[k] / rate[k], k, 0) for k in active if signs[k] * rate[k] < 0]
        for k in set(range(len(x))) - set(active):
            gains = {side: 1 - side * slope[k] for side in (1, -1)}
            events += [((level - s * descent[k]) / g, k, s) for s, g in gains.items() if g > 1e-30]
        step, k, side = min(events)
        x, level = x + step * rate, level - step
        if k < 0:
            break
        signs = {j: s for j, s in (signs | {k: side}).items() if s}
    return x / max(sum(abs(x)), 1)


def infinity_optimum(program):
    lags = 1 + np.arange(len(program.H)) // program.series
    reach = np.array([mp.mpf(program.radius) ** int(lag) for lag in lags])
    x = exactly(np.zeros(program.shape))
    for target, (y, kept) in enumerate(zip(exactly(program.Y), program.free, strict=True)):
        H = exactly(program.H[kept]) * reach[kept, None]
        x[target, kept] = _lasso_path(H @ H.T, H @ y) * reach[kept]
    return loss(program, x)


def weighted_norm(program, x):
    L = mp.matrix(program.L.tolist())
    G = mp.inverse(L) * mp.matrix(companion(exactly(x)).tolist()) * L
    return mp.sqrt(max(mp.eigsy(G.T * G, eigvals_only=True)))


def within_lyapunov_bound(program, x):
    """x, moved toward `inside` until convexity proves it feasible."""
    outer, inside = weighted_norm(program, x), exactly(program.inside)
    if outer <= program.radius:
        return x
    inner = weighted_norm(program, inside)
    return inside + (exactly(x) - inside) * ((program.radius - inner) / (outer - inner))


def assert_honest(program, solution, attained):
    """The answer is feasible, its objective is right, and its bound is below a loss attained."""
    certificate = solution.certificate
    objective = pytest.approx(
        certificate.objective, rel=1e-9, abs=1e-9 * objective_scale(program, 0.0)
    )
    assert program.violation(solution.x) <= 1e-9
    assert float(loss(program, solution.x)) == objective
    assert certificate.objective - certificate.gap <= attained
