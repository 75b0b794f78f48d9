"""A strategy for the mLTD on a real design."""

import numpy as np
from hypothesis import strategies as st

from cvxgranger._base.types import Floats
from cvxgranger.programs import MixedMltd
from cvxgranger.testing.common import generators, penalty_weights

_FLAWS = ("separable", "copy", "near copy", "constant", "units", "offset", "unseen", "merged")


def _source(rng: np.random.Generator, kind: str, rows: int, size: int) -> Floats:
    if kind == "label":
        return np.eye(size)[rng.choice(size, rows, p=rng.dirichlet(np.ones(size)))]
    return rng.standard_t(2 if kind == "heavy" else 50, (rows, size))


@st.composite
def mixed_mltd_programs(draw: st.DrawFn) -> MixedMltd:
    """Measurements beside labels: separable, collinear, in wild units, or with too few rows."""
    rng, flaws = draw(generators), draw(st.sets(st.sampled_from(_FLAWS), max_size=3))
    rows, m = draw(st.sampled_from([40, 80, 12, 3])), draw(st.integers(2, 4))
    kinds = draw(st.lists(st.sampled_from(["normal", "label", "heavy"]), min_size=1, max_size=3))
    sizes = [draw(st.integers(1, 3)) for _ in kinds]
    X = np.hstack([_source(rng, kind, rows, k) for kind, k in zip(kinds, sizes, strict=True)])
    if "copy" in flaws:
        X[:, -1] = 3 * X[:, 0]
    if "near copy" in flaws:
        X[:, -1] = X[:, 0] + 1e-5 * rng.normal(size=rows)
    if "constant" in flaws:
        X[:, rng.integers(X.shape[1])] = rng.choice([0.0, 0.7])

    logits = X @ rng.normal(size=(X.shape[1], m))
    noise = 0.0 if "separable" in flaws else rng.gumbel(size=(rows, m))
    counts = np.eye(m + ("unseen" in flaws))[np.argmax(logits + noise, axis=1)]
    if "merged" in flaws:
        counts[1:] = rng.poisson(3 * counts[1:] + 0.2 * counts.any(axis=0))
    if "offset" in flaws:
        X += rng.choice([0.0, 2.0**10, 2.0**20], X.shape[1])
    if "units" in flaws:
        X *= 10.0 ** rng.integers(-6, 7, X.shape[1])
    weights = tuple(rng.uniform(0.5, 2, len(sizes))) if draw(st.booleans()) else ()
    lam = draw(penalty_weights)
    return MixedMltd(X=X, counts=counts, sizes=tuple(sizes), lam=lam, weights=weights)
