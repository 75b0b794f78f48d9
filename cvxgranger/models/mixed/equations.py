"""Each target's equation on the sources that were selected, with coefficients in the data's units."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._base.types import Floats, Ints
from cvxgranger.data.factor import triangle
from cvxgranger.data.mixture import column_names
from cvxgranger.inference.mixed.score import new_directions
from cvxgranger.models.mixed.sample import SLIGHT, MixedSample, centred
from cvxgranger.programs import LeastSquares, MixedMltd
from cvxgranger.solving.runner import Runner, Solved


class Equation(NamedTuple):
    solved: Solved
    coefficients: pd.DataFrame


def distinct_terms(sample: MixedSample) -> pd.DataFrame:
    """The fixed terms, less any that those before it make up, such as the last trial's effect."""
    values = centred(sample.terms.to_numpy(dtype=float))
    if values.shape[1] == sample.fixed.shape[1] - 1:  # the tests found them all distinct
        return sample.terms
    basis, kept = sample.fixed[:, :1], []
    for k in range(values.shape[1]):
        if (new := new_directions(basis, values[:, [k]])).size:
            basis = np.hstack([basis, new])
            kept.append(k)
    return sample.terms.iloc[:, kept]


def fit_equation(
    sample: MixedSample, terms: pd.DataFrame, target: int, orders: Ints, runner: Runner
) -> Equation:
    """`orders` gives the lags of each source."""
    mixture, T = sample.mixture, len(sample.rows)
    blocks = [terms.to_numpy(dtype=float)]
    blocks += [mixture.lagged(j, range(1, orders[j] + 1), sample.rows) for j in sample.series]
    columns = np.hstack(blocks)
    X = centred(columns)
    scale = np.where(X.any(axis=0), X.std(axis=0), 1.0)
    present = mixture.present(target, sample.rows)

    if mixture.is_label(target):
        sizes = tuple(block.shape[1] for block in blocks if block.size)
        solved = runner.solve(MixedMltd(X=X / scale, counts=present, sizes=sizes, lam=SLIGHT / T))
        standard = solved.solution.x[1:] - solved.solution.x[0]  # against the first category
    else:
        solved = runner.solve(_least_squares(X / scale, centred(present) / present.std()))
        standard = np.column_stack([present.mean(axis=0), solved.solution.x * present.std()])
    slopes = standard[:, 1:] / scale
    estimates = np.column_stack([standard[:, 0] - slopes @ columns.mean(axis=0), slopes])

    regressors = [(name, 0) for name in ("intercept", *terms.columns)] + [
        (column, lag)
        for name, order in zip(mixture.names, orders, strict=True)
        for lag in range(1, order + 1)
        for column in column_names(name, mixture.categories)
    ]
    table = pd.DataFrame(regressors * len(estimates), columns=["term", "lag"])
    table.insert(0, "target", mixture.names[target])
    return Equation(solved, table.assign(estimate=estimates.ravel()))


def _least_squares(X: Floats, y: Floats) -> LeastSquares:
    L = triangle(np.vstack([X.T, y.T])).T / np.sqrt(len(X))
    return LeastSquares(H=L[:-1], Y=L[-1:], free=np.ones((1, X.shape[1]), dtype=bool))
