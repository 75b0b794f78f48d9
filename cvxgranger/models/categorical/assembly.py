"""From the solved programs of a categorical fit to what it reports."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cvxgranger._base.types import Bools, Floats
from cvxgranger.models.categorical.result import CategoricalFit
from cvxgranger.models.evidence import Evidence
from cvxgranger.models.internals import Internals
from cvxgranger.programs import Mltd, Mtd
from cvxgranger.solving.runner import Solved


def edge_table(
    names: Sequence[str],
    fitted: Mapping[int, Solved],
    evidence: Evidence,
    selected: Bools | None = None,
) -> pd.DataFrame:
    """`fitted` maps each target's position to its program and solution.

    Unless the test has `selected` the edges, they are those with a table in use.
    """
    by_lag = _strengths(fitted, len(names))
    is_mtd = isinstance(next(iter(fitted.values())).program, Mtd)
    strength = by_lag.sum(axis=2) if is_mtd else np.linalg.norm(by_lag, axis=2)
    lags = np.arange(1, by_lag.shape[2] + 1)
    orders = np.max((by_lag > 0) * lags, axis=2)
    selected = orders > 0 if selected is None else selected
    return replace(evidence, strength=strength).edges(names, selected, orders, list(fitted))


def assemble(
    categories: Mapping[str, tuple[Any, ...]],
    unseen: Mapping[str, tuple[Any, ...]],
    rows: int,
    whole: Sequence[Mtd | Mltd],
    fitted: Mapping[int, Solved],
    settings: Mapping[str, Any],
    internals: Internals,
) -> CategoricalFit:
    """`whole` holds each target's penalised program, which unlike a refit's has all the data."""
    names = tuple(categories)
    first = next(iter(fitted.values())).program
    by_target = {names[i]: solved for i, solved in fitted.items()}
    tables = {
        (target, source): table
        for target, (program, solution) in by_target.items()
        for source, table in zip(names, program.tables(solution.x), strict=True)
    }
    of_target = dict(zip(by_target, whole, strict=True))
    blanked = any(by_target[target].program is not each for target, each in of_target.items())
    loss = sum(program.loss(solution.x) for program, solution in fitted.values())
    return CategoricalFit(
        model="MTD" if isinstance(first, Mtd) else "mLTD",
        names=names,
        order=first.order,
        rows=rows,
        settings=settings,
        targets=tuple(by_target),
        categories=categories,
        intercepts={target: solved.solution.x[:, 0] for target, solved in by_target.items()},
        tables=tables,
        lam={target: program.lam for target, program in of_target.items()},
        log_likelihood=-float(rows) * loss,
        _internals=internals,
        _lags=_lag_table(names, _strengths(fitted, len(names))),
        _unseen=unseen,
        _contexts=whole[0].contexts if blanked else None,
        _counts={target: each.counts for target, each in of_target.items()} if blanked else None,
    )


def _strengths(fitted: Mapping[int, Solved], series: int) -> Floats:
    """Each table's strength as [target, source, lag - 1], and 0 for a target not fitted."""
    order = next(iter(fitted.values())).program.order
    by_lag = np.zeros((series, series, order))
    for target, (program, solution) in fitted.items():
        by_lag[target] = program.strengths(solution.x)
    return by_lag


def _lag_table(names: Sequence[str], by_lag: Floats) -> pd.DataFrame:
    labels = np.array(names, dtype=object)
    source, target, lag = np.nonzero(by_lag.swapaxes(0, 1))
    place = {"source": labels[source], "target": labels[target], "lag": lag + 1}
    return pd.DataFrame(place | {"strength": by_lag[target, source, lag]})
