"""Strategies for the programs of a categorical target."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from hypothesis import strategies as st
from numpy.random import Generator

from cvxgranger._base.types import Floats, Ints
from cvxgranger.programs import MixedMltd, Mltd, Mtd
from cvxgranger.programs.mltd import CODINGS
from cvxgranger.programs.mtd import PENALTIES, Penalty
from cvxgranger.testing.common import generators, penalty_weights

_FAULTS = ("none", "unseen outcome", "unseen category", "copied source", "determined target")
_MIXED_FAULTS = (
    "separable",
    "copy",
    "near copy",
    "constant",
    "units",
    "offset",
    "unseen",
    "merged",
)
_MOST_PASTS = 200  # so that an oracle takes a fraction of a second

_tiny_weights = st.sampled_from([1e-6, 0.0, 1e-4, 1e-8, 1e-10])


@st.composite
def _categorical_data(draw: st.DrawFn) -> dict[str, Any]:
    sizes = draw(st.lists(st.sampled_from([2, 3, 4, 2, 3, 5, 1]), min_size=1, max_size=4))
    outcomes = draw(st.sampled_from([2, 3, 4, 2, 3, 4, 3, 1]))
    order = draw(st.integers(1, 2))
    rows = draw(st.one_of(st.integers(1, 12), st.integers(30, 80), st.integers(81, 150)))
    fault = draw(st.sampled_from(_FAULTS))
    weighted = draw(st.booleans())
    rng = draw(generators)

    if fault == "copied source":
        sizes[-1] = sizes[0]
    past = np.column_stack(
        [rng.choice(m, rows, p=rng.dirichlet(np.full(m, 2.0))) for m in np.repeat(sizes, order)]
    )
    if fault == "copied source":
        past[:, -order:] = past[:, :order]
    elif fault == "unseen category":
        past[past == rng.integers(sizes[0])] = 0
    follows = rng.random(rows) < (1.0 if fault == "determined target" else 0.5)
    rule = rng.integers(outcomes, size=sizes[0])
    y = np.where(follows, rule[past[:, order - 1]], rng.integers(outcomes, size=rows))
    if fault == "unseen outcome":
        unseen = rng.integers(outcomes)
        y[y == unseen] = (unseen + 1) % outcomes

    return _merged(past, y, sizes, outcomes, weighted)


@st.composite
def _hard_data(draw: st.DrawFn) -> dict[str, Any]:
    """Thousands of rows, in which some things happen once or never."""
    sizes = draw(st.lists(st.integers(2, 5), min_size=1, max_size=4))
    order = draw(st.integers(1, 2))
    rows = draw(st.sampled_from([3000, 300, 20_000]))
    series = draw(st.sampled_from([_rare_series, _sticky_series, _even_series]))
    target = draw(st.sampled_from(["first series", "rule", "largest score"]))
    exceptions = draw(st.sampled_from([1, 0, 5]))
    weighted = draw(st.booleans())
    rng = draw(generators)

    record = [series(m, rows + order, rng) for m in sizes]
    past = np.column_stack([x[order - lag : -lag] for x in record for lag in range(1, order + 1)])
    outcomes = sizes[0]
    if target == "first series":
        y = record[0][order:].copy()
    elif target == "rule":  # one table explains it all, so the optimum is tiny
        y = rng.integers(outcomes, size=sizes[-1])[past[:, -1]]
    else:  # separable, but only by all the tables together
        scores = [rng.normal(size=(max(sizes), outcomes))[x] for x in past.T]
        y = np.sum(scores, axis=0).argmax(axis=1)
    y[rng.integers(rows, size=exceptions)] = rng.integers(outcomes, size=exceptions)
    return _merged(past, y, sizes, outcomes, weighted)


def _even_series(categories: int, length: int, rng: Generator) -> Ints:
    return rng.integers(categories, size=length)


def _rare_series(categories: int, length: int, rng: Generator) -> Ints:
    """Each category is far rarer than the one before, and the last occurs once."""
    chances = rng.uniform(0.02, 0.2) ** np.arange(categories - 1)
    x = rng.choice(categories - 1, length, p=chances / chances.sum())
    x[rng.integers(length)] = categories - 1
    return x


def _sticky_series(categories: int, length: int, rng: Generator) -> Ints:
    """A state that lasts for about 30 to 1000 steps."""
    spell = np.cumsum(rng.random(length) < 10 ** rng.uniform(-3, -1.5))
    return rng.integers(categories, size=length + 1)[spell]


def _merged(past: Ints, y: Ints, sizes: list[int], outcomes: int, weighted: bool) -> dict[str, Any]:
    """A program's fields, with equal rows merged."""
    keys = np.ravel_multi_index(tuple(past.T), past.max(axis=0) + 1)
    _, first, context_of = np.unique(keys, return_index=True, return_inverse=True)
    if len(first) > _MOST_PASTS:
        kept = np.isin(context_of, context_of[np.sort(first)[:_MOST_PASTS]])
        return _merged(past[kept], y[kept], sizes, outcomes, weighted)
    counts = np.zeros((len(first), outcomes))
    np.add.at(counts, (context_of, y), 1)
    weights = tuple(np.sqrt(sizes)) if weighted else ()
    return {"contexts": past[first], "counts": counts, "sizes": tuple(sizes), "weights": weights}


@st.composite
def _fields(draw: st.DrawFn, hard: bool) -> dict[str, Any]:
    if hard and draw(st.booleans()):
        return draw(_hard_data()) | {"lam": draw(_tiny_weights | penalty_weights)}
    return draw(_categorical_data()) | {"lam": draw(penalty_weights)}


@st.composite
def mtd_programs(
    draw: st.DrawFn, penalties: Sequence[Penalty] = PENALTIES, hard: bool = True
) -> Mtd:
    """Up to 4 sources of unequal sizes and 2 lags, with unseen categories and very few rows.

    With `hard`, about half have rare categories (counts in the thousands beside 1), sticky states
    or a target that is all but determined, and lam goes down to 1e-10.
    """
    penalty = draw(st.sampled_from(penalties))
    return Mtd(**draw(_fields(hard)), penalty=penalty)


@st.composite
def mltd_programs(draw: st.DrawFn, hard: bool = True) -> Mltd:
    """The same data in either coding. Some are separable, so no finite point is optimal."""
    coding = draw(st.sampled_from(CODINGS))
    return Mltd(**draw(_fields(hard)), coding=coding)


def _source(rng: np.random.Generator, kind: str, rows: int, size: int) -> Floats:
    if kind == "label":
        return np.eye(size)[rng.choice(size, rows, p=rng.dirichlet(np.ones(size)))]
    return rng.standard_t(2 if kind == "heavy" else 50, (rows, size))


@st.composite
def mixed_mltd_programs(draw: st.DrawFn) -> MixedMltd:
    """Measurements beside labels: separable, collinear, in wild units, or with too few rows."""
    rng, flaws = draw(generators), draw(st.sets(st.sampled_from(_MIXED_FAULTS), max_size=3))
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
