"""Diebold and Yilmaz's table of who passes variance to whom."""

from typing import Literal

import numpy as np
import pandas as pd

from cvxgranger._base.errors import InputError
from cvxgranger.models.var.responses import Ordering
from cvxgranger.models.var.result import VarFit


def connectedness(
    fit: VarFit,
    steps: int = 10,
    *,
    shock: Literal["generalized", "orthogonal"] = "generalized",
    ordering: Ordering = None,
) -> pd.DataFrame:
    """How much of each series' forecast error, `steps` ahead, comes from shocks to the others.

    Returns a row for each source and target, a series with itself included. `share` is the source's
    part in the variance of the target's error, from 0 to 1. The other columns are the table's margins:

    - `to_others`: the sum of the source's shares in the other series;
    - `from_others`: the sum of the other series' shares in the target;
    - `net`: what the source gives, less what it gets;
    - `total`: the mean of `from_others` over the series.

    So the rows with `source == target` sum up each series. Generalised shocks are those of Diebold
    and Yilmaz (2012), and need no ordering. They count noise that series share within a step, so a
    share is no evidence of Granger causality. `shock="orthogonal"` gives their table of 2009.
    """
    if not isinstance(fit, VarFit):
        raise InputError("fit must be a VAR, as from fit_var or fit_sparse_var.", kind="model")
    by_step = fit.variance_decomposition(steps, shock=shock, ordering=ordering)
    table = by_step[by_step["step"] == steps].drop(columns="step").reset_index(drop=True)
    n = len(fit.names)
    passed = table["share"].to_numpy().reshape(n, n).T * (1 - np.eye(n))  # [target, source]
    given, got = passed.sum(axis=0), passed.sum(axis=1)
    return table.assign(
        to_others=np.repeat(given, n),
        from_others=np.tile(got, n),
        net=np.repeat(given - got, n),
        total=got.mean(),
    )
