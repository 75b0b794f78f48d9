"""Small records with a known one-way network, to catch transposes."""

import numpy as np
import pandas as pd

from validation.generators import simulate_var

CHAIN = np.array(
    [[[0.5, 0, 0], [0.4, 0.3, 0], [0, 0, 0.2]], [[-0.3, 0, 0], [0, 0, 0], [0, 0.5, 0]]]
)


def chain(rows=600, seed=0):
    """a -> b at lag 1, and b -> c at lag 2."""
    return pd.DataFrame(simulate_var(CHAIN, rows, np.random.default_rng(seed)), columns=list("abc"))


def states(rows=1000, seed=0, lag=1):
    """sky (3 states) -> coat (2 states), beside a die (4 states) that drives nothing."""
    rng = np.random.default_rng(seed)
    sky = rng.choice(["cloud", "rain", "sun"], rows)
    coat = rng.random(rows) < np.where(np.roll(sky, lag) == "rain", 0.9, 0.2)
    return pd.DataFrame({"sky": sky, "coat": coat, "die": rng.choice([1, 3, 7, 20], rows)})


def selected(fit):
    chosen = fit.edges.query("selected")
    return set(zip(chosen.source, chosen.target, strict=True))


def edge(fit, source, target):
    return fit.edges.set_index(["source", "target"]).loc[source, target]


def warnings_of(result, kind=None):
    """The rows of a result's `diagnoses` that are warnings, of any kind or of one."""
    found = result.diagnoses.query("not handled")
    return found if kind is None else found[found.kind == kind]


def lagged(values, order):
    """The regressors [1, lag 1, ..., lag p] and the responses, built the plain way."""
    values = np.asarray(values, dtype=float)
    lags = [values[order - k : len(values) - k] for k in range(1, order + 1)]
    return np.column_stack([np.ones(len(values) - order), *lags]), values[order:]


def rss(X, y):
    Q = np.linalg.qr(X)[0]
    return np.sum((y - Q @ (Q.T @ y)) ** 2, axis=0)
