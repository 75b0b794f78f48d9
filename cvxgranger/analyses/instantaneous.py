"""Instantaneous causality: what series share at one moment, once their past is allowed for."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd
from scipy import special

from cvxgranger._base.checks import check_choice, check_positive, positions
from cvxgranger._base.diagnosis import warning
from cvxgranger._base.errors import InputError, warn
from cvxgranger._base.options import Correction
from cvxgranger._base.wording import listed, say
from cvxgranger.inference.corrections import CORRECTIONS, adjust
from cvxgranger.inference.var import instantaneous
from cvxgranger.inference.var.dynamics import side_by_side
from cvxgranger.inference.var.instantaneous import Residuals, Statistics
from cvxgranger.models.var.result import VarFit, sample_of, standard_coefs

_ROWS_A_PAIR = 5  # with fewer, the robust test between groups has little power


def instantaneous_test(
    fit: VarFit,
    first: Collection[str] | None = None,
    second: Collection[str] | None = None,
    *,
    alpha: float = 0.05,
    correction: Correction = "fdr",
) -> pd.DataFrame:
    """Test whether the noises of series are correlated at the same moment. That has no direction.

    By default each pair gets a row. With `first`, a name or a list of names, one row tests that
    group against `second`, or else against all the rest.

    The columns are first, second, correlation (between groups, the largest canonical one),
    statistic, df, classical_p_value, p_value, q_value and selected. `statistic` and
    `classical_p_value` are the chi-square test of vars, JMulTi and statsmodels, which needs Gaussian
    noise. `p_value` also holds under heavy tails and shared volatility, and `selected` follows it.

    Like the tests of edges, it allows for every lag up to the fit's order, whatever the fit's zeros,
    penalty or bound. Where the rows are too few for that it takes the fit's residuals, and warns.
    """
    if not isinstance(fit, VarFit):
        raise InputError(
            "This test needs the fit of a VAR, such as fit_var's, not "
            f"a {type(fit).__name__}. Fit the measurements first.",
            kind="model",
        )
    check_positive("alpha", alpha, below=1)
    check_choice("correction", correction, CORRECTIONS)
    if len(fit.names) < 2:
        raise InputError("This test needs two series or more.", kind="few series")
    if first is None and second is not None:
        raise InputError(
            say("{second} is the group that {first} is tested against. Set {first} too.")
        )

    ends, df, found = _each_pair(fit) if first is None else _two_groups(fit, first, second)
    p_value = special.chdtrc(df, found.robust).ravel()
    q_value = adjust(p_value, correction)
    return ends.assign(
        correlation=found.correlation,
        statistic=found.classical,
        df=df,
        classical_p_value=special.chdtrc(df, found.classical),
        p_value=p_value,
        q_value=q_value,
        selected=q_value <= alpha,
    )


def _each_pair(fit: VarFit) -> tuple[pd.DataFrame, int, Statistics]:
    names, (i, j) = np.array(fit.names, dtype=object), np.triu_indices(len(fit.names), 1)
    matrices = instantaneous.between_pairs(_residuals(fit))
    ends = pd.DataFrame({"first": names[i], "second": names[j]})
    return ends, 1, Statistics(*(matrix[i, j] for matrix in matrices))


def _two_groups(
    fit: VarFit, first: Collection[str], second: Collection[str] | None
) -> tuple[pd.DataFrame, int, Statistics]:
    names = fit.names
    ones = positions("first", first, names)
    rest = [k for k in range(len(names)) if k not in ones]
    others = rest if second is None else positions("second", second, names)
    if not others:
        raise InputError(say("{first} names every series, which leaves none to test against."))
    if both := [names[k] for k in ones if k in others]:
        raise InputError(
            say("Series {series} [is|are] in both {first} and {second}. Keep [it|each] in one."),
            series=both,
        )
    df = len(ones) * len(others)
    crowded = f"These groups make {df} pairs, which is many for {fit.rows} rows"
    if df >= fit.rows:
        raise InputError(f"{crowded}. Test smaller groups, or each pair.", kind="few rows")

    residuals = list(_residuals(fit))
    for group in (ones, others):
        u = np.vstack([block.values[:, group] for block in residuals])
        if np.linalg.cond(u / np.linalg.norm(u, axis=0)) > 1e5:
            raise InputError(
                f"Among {listed([names[k] for k in group])}, some noises are sums of the others. "
                "Test a smaller group.",
                kind="redundancy",
            )
    if _ROWS_A_PAIR * df > fit.rows:
        warn(
            warning("few rows", f"{crowded}, so the test may miss much. Test each pair too."),
            stacklevel=3,
        )
    ends = [[", ".join(names[k] for k in group) for group in (ones, others)]]
    found = instantaneous.between_groups(residuals, np.array(ones), np.array(others))
    return pd.DataFrame(ends, columns=["first", "second"]), df, found


def _residuals(fit: VarFit) -> Iterator[Residuals]:
    """A lag that was dropped from two equations would pass for a tie between their noises."""
    sample = sample_of(fit)
    factor = sample.factor
    if factor.residual_df >= factor.rows / 3 or fit.orders.min() == fit.order:
        return instantaneous.of_full_model(factor, sample.columns.blocks())
    warn(
        warning(
            "few rows",
            "The rows are too few to allow for every lag, so the test took the fit's own residuals. A "
            "lagged driver of two series that the fit missed will look like a tie between them.",
        ),
        stacklevel=4,
    )
    room = max(factor.free_rows - fit.orders.sum(axis=1).mean(), 1) / factor.rows
    blocks = sample.residuals(side_by_side(standard_coefs(fit)))
    return (Residuals(u, np.full((len(u), 1), room)) for u, _ in blocks)
