"""The simulations of the MTD paper's section 7.1, and the path that each method takes on them."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import cvxgranger as cg
from cvxgranger.data.states import as_states, transitions
from cvxgranger.programs import Mltd, Mtd, SparseVar
from cvxgranger.reading.sequences import as_labelled
from validation.generators import by_edge

GENERATORS = {
    "MTD": cg.simulate_mtd,
    "mLTD": cg.simulate_mltd,
    "latent VAR": cg.simulate_latent_var,
}
METHODS: dict[str, tuple[type, dict[str, str]]] = {
    "MTD l1": (Mtd, {"penalty": "l1"}),
    "MTD group": (Mtd, {"penalty": "group"}),
    "mLTD": (Mltd, {"coding": "baseline"}),
    "mLTD, symmetric": (Mltd, {"coding": "symmetric"}),
}
SPARSE_VAR = "sparse VAR"


def simulate(generator: str, *shape: int, **options: Any) -> tuple[pd.DataFrame, np.ndarray]:
    """A table and its network, drawn again if it has no edge, for then it has no ROC curve."""
    while True:
        table, network = GENERATORS[generator](*shape, **options)
        if by_edge(network).any():
            return table, network.to_numpy()


def programs_of(method: str, table: pd.DataFrame) -> list[Any]:
    if method == SPARSE_VAR:
        return [SparseVar.from_data(table, 1, lam=1.0, gamma=0.0)]
    kind, fields = METHODS[method]
    merged = transitions(as_states(as_labelled(table)), np.arange(1, len(table)), 1)
    return [
        kind(contexts=merged.contexts, counts=merged.counts(k), sizes=merged.sizes, lam=1, **fields)
        for k in range(table.shape[1])
    ]


def _sources(program: Any, x: np.ndarray) -> np.ndarray:
    return x != 0 if isinstance(program, SparseVar) else program.strengths(x).T > 0


def entry_scores(programs: list[Any], truth: np.ndarray) -> np.ndarray:
    """The lam at which each edge enters. The path ends when no further lam can change the curve."""
    scores, starts = np.zeros(truth.shape), [None] * len(programs)
    largest, diagonal = [cg.largest_lam(p) for p in programs], np.eye(len(truth), dtype=bool)
    for lam in max(largest) * 0.75 ** np.arange(1, 25):
        for k, program in enumerate(programs):
            rows = slice(None) if len(programs) == 1 else slice(k, k + 1)
            if lam < largest[k] and not np.all((scores > 0)[rows] | diagonal[rows]):
                starts[k] = cg.solve(replace(program, lam=lam), start=starts[k]).x
                scores[rows] = np.maximum(scores[rows], lam * _sources(program, starts[k]))
        entered, true = by_edge(scores) > 0, by_edge(truth)
        if entered[true].all() or entered[~true].all():
            break
    return by_edge(scores)
