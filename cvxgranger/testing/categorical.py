"""Strategies for the programs of categorical series."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from hypothesis import strategies as st

from cvxgranger.programs import Mltd, Mtd
from cvxgranger.programs.mltd import CODINGS
from cvxgranger.programs.mtd import PENALTIES, Penalty
from cvxgranger.testing.common import generators, penalty_weights

_FAULTS = ("none", "unseen outcome", "unseen category", "copied source", "determined target")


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

    contexts, context_of = np.unique(past, axis=0, return_inverse=True)
    counts = np.zeros((len(contexts), outcomes))
    np.add.at(counts, (context_of.ravel(), y), 1)
    weights = tuple(np.sqrt(sizes)) if weighted else ()
    return {"contexts": contexts, "counts": counts, "sizes": tuple(sizes), "weights": weights}


@st.composite
def mtd_programs(draw: st.DrawFn, penalties: Sequence[Penalty] = PENALTIES) -> Mtd:
    """Up to 4 sources of unequal sizes and 2 lags, with unseen categories and very few rows."""
    penalty = draw(st.sampled_from(penalties))
    return Mtd(**draw(_categorical_data()), lam=draw(penalty_weights), penalty=penalty)


@st.composite
def mltd_programs(draw: st.DrawFn) -> Mltd:
    """The same data in either coding. Some are separable, so no finite point is optimal."""
    coding = draw(st.sampled_from(CODINGS))
    return Mltd(**draw(_categorical_data()), lam=draw(penalty_weights), coding=coding)
