"""Draws for the models of real-valued series. Each returns a share, or a ratio."""

import numpy as np
from numpy.random import Generator
from scipy import signal

import cvxgranger as cg
from validation import generators as g

BARE = {"zeros": "none", "stability": "none"}
TESTS_ONLY = {"lam": 10.0, "refit": False, "stability": "none"}  # the nested test ignores lam


def _null_share(fit: object, coefs: np.ndarray) -> float:
    return float(np.mean(fit.edges.p_value[g.by_edge(~coefs.any(axis=0))] < 0.05))


def var_size(rng: Generator, series: int, order: int, rows: int, test: str = "f") -> float:
    coefs = g.report_model(series, order, 0.39, rng)
    coefs[:, 0, 1] = 0
    return _null_share(
        cg.fit_var(g.simulate_var(coefs, rows, rng), order, test=test, **BARE), coefs
    )


def oscillator_size(rng: Generator) -> float:
    coefs = g.oscillators(4, rng, damping=0.95)
    return _null_share(cg.fit_var(g.simulate_var(coefs, 500, rng), 4, **BARE), coefs)


def shared_volatility_size(rng: Generator, test: str) -> float:
    """Independent in the mean, but loud and quiet together."""
    loudness = np.repeat(rng.choice([1, 1, 1, 4], 20), 25)[:, None]
    coefs = 0.4 * np.eye(4)[None]
    y = g.drive(coefs, loudness * rng.standard_normal((500, 4)))
    return _null_share(cg.fit_var(y, 2, test=test, **BARE), coefs)


def random_walk_size(rng: Generator, integration: int) -> float:
    y = rng.standard_normal((300, 3)).cumsum(axis=0)
    return _null_share(cg.fit_var(y, 1, integration=integration, **BARE), np.eye(3)[None])


def evoked_response_size(rng: Generator, test: str) -> float:
    """Independent series that share a bump at the same time in every trial."""
    bump = 2 * np.exp(-(((np.arange(60)[:, None] - [25, 28, 31]) / 4) ** 2))
    coefs = 0.4 * np.eye(3)[None]
    trials = g.drive(coefs, rng.standard_normal((60, 20, 3))).swapaxes(0, 1) + bump
    return _null_share(cg.fit_var(trials, 2, test=test, permutations=199, rng=rng, **BARE), coefs)


def group_size(rng: Generator, which: str) -> float:
    """Ten series on ten others, in a short record."""
    y = g.simulate_var(0.3 * np.eye(20)[None], 120, rng)
    names = [f"x{k}" for k in range(20)]
    return float(getattr(cg.group_test(y, names[:10], names[10:], 2), which) < 0.05)


def one_way_pair(rng: Generator, rows: int, coupling: float) -> np.ndarray:
    """x0 drives x1 at lags 1 and 2, and x1 never drives x0."""
    coefs = g.model_of_orders(np.diag(rng.integers(2, 9, 2)), rng)
    coefs[:2, 1, 0] = coupling
    return g.simulate_var(coefs, rows, rng)


def sparse_pair_size(rng: Generator, test: str = "nested", smooth: bool = False) -> float:
    y = one_way_pair(rng, 2000, 0.2 * (not smooth))
    y = signal.lfilter(*signal.butter(2, 0.4), y, axis=0) if smooth else y
    options = TESTS_ONLY if test == "nested" else {"stability": "none"}
    return float(cg.fit_sparse_var(y, 40, test=test, **options).edges.p_value[1] < 0.05)


def sparse_network_size(
    rng: Generator, series: int, bound: int, rows: int, mixing: float = 0
) -> float:
    """`mixing` is the correlation of the series' noises."""
    coefs = g.sparse_model(series, rng)
    noise = rng.standard_normal((rows + 100, series + 1))
    noise = np.sqrt(1 - mixing) * noise[:, 1:] + np.sqrt(mixing) * noise[:, :1]
    return _null_share(cg.fit_sparse_var(g.drive(coefs, noise)[100:], bound, **TESTS_ONLY), coefs)


def power(rng: Generator, sparse: bool) -> float:
    y = one_way_pair(rng, 2000, 0.04)
    fit = cg.fit_sparse_var(y, 40, **TESTS_ONLY) if sparse else cg.fit_var(y, 40, **BARE)
    return float(fit.edges.p_value[0] < 0.05)


def exact_orders(rng: Generator, lam: str = "bic") -> float:
    orders = rng.integers(1, 21, (2, 2))
    y = g.simulate_var(g.model_of_orders(orders, rng), 5000, rng)
    return float(np.mean(cg.fit_sparse_var(y, 40, lam=lam).orders == orders))


def stability_cost(rng: Generator, stability: str = "lyapunov") -> float:
    """The ratio of residual sums on 100 rows of three oscillators, where the plain fit is unstable."""
    while True:
        y = g.simulate_var(g.oscillators(3, rng), 100, rng)
        plain = cg.fit_var(y, 2, stability="none")
        if plain.spectral_radius > 0.999:
            bounded = cg.fit_var(y, 2, stability=stability)
            variances = y.var(axis=0)
            return np.sum(np.diag(bounded.noise_cov) / variances) / np.sum(
                np.diag(plain.noise_cov) / variances
            )
