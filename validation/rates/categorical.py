"""Draws for the models of categorical series."""

import numpy as np
from numpy.random import Generator

import cvxgranger as cg
from validation.generators import by_edge

MODELS = {"MTD": cg.fit_mtd, "mLTD": cg.fit_mltd}
GENERATORS = {
    "MTD": cg.simulate_mtd,
    "mLTD": cg.simulate_mltd,
    "latent VAR": cg.simulate_latent_var,
}


def f1(rng: Generator, model: str, generator: str, rows: int) -> float:
    table, network = GENERATORS[generator](15, 3, rows, rng=rng)
    found, true = MODELS[model](table, test="none").edges.selected.to_numpy(), by_edge(network)
    return float(2 * np.sum(found & true) / (found.sum() + true.sum()))


def size(rng: Generator, model: str, generator: str, rows: int, categories: int = 3) -> float:
    table, network = GENERATORS[generator](15, categories, rows, rng=rng)
    return float(np.mean(MODELS[model](table).edges.p_value[~by_edge(network)] < 0.05))


def independent_edges(rng: Generator, model: str, rows: int) -> float:
    """The edges selected, of 210, among independent sticky chains."""
    table = np.cumsum(rng.integers(3, size=(rows, 15)) * (rng.random((rows, 15)) < 0.5), axis=0) % 3
    return float(MODELS[model](table, test="none").edges.selected.sum())
