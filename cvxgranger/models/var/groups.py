"""The test of several sources on several targets."""

from collections.abc import Collection
from dataclasses import dataclass

from cvxgranger._checks import listed, positions
from cvxgranger._diagnosis import messages
from cvxgranger._errors import InputError
from cvxgranger._types import Whole
from cvxgranger.data.design import Trend
from cvxgranger.data.inputs import Data
from cvxgranger.inference.var.groups import wald_between
from cvxgranger.inference.var.order import Criterion
from cvxgranger.models.var.order import choose_order, order_to_test
from cvxgranger.models.var.sample import Sample, design_of, rows_lost
from cvxgranger.models.var.settings import Exog


@dataclass(frozen=True)
class GroupTest:
    """Whether any of `sources` drives any of `targets`.

    `statistic` is the Wald statistic over its `df[0]` restrictions: the F of vars, JMulTi and
    statsmodels. They refer it to F(*df), with the residual degrees of freedom of all equations
    added up, which gives `system_p_value`. `p_value` also holds its level in short records.
    """

    sources: tuple[str, ...]
    targets: tuple[str, ...]
    order: int
    strength: float
    statistic: float
    df: tuple[int, int]
    p_value: float
    system_p_value: float
    notes: tuple[str, ...]


def group_test(
    data: Data,
    sources: Collection[str],
    targets: Collection[str],
    order: Whole | Criterion = "bic",
    *,
    max_order: Whole | None = None,
    trend: Trend = "constant",
    exog: Exog = None,
    integration: int = 0,
) -> GroupTest:
    """Test whether any of `sources` drives any of `targets`, given all the other series.

    Each is a name or a list of names. The other arguments are those of `fit_var`.
    """
    design = design_of(data, trend, exog)
    names = design.names
    causes = positions("sources", sources, names)
    effects = positions("targets", targets, names)
    if both := [names[k] for k in causes if k in effects]:
        raise InputError(f"Series {listed(both)} is in both sources and targets. Keep it in one.")

    lags, search = choose_order(design, order, max_order)
    sample = Sample.of(design, order_to_test(design, lags, integration, spare=len(effects) + 1))
    doubts = sample.check()
    wald = wald_between(sample.factor, causes, effects, lags)
    return GroupTest(
        sources=tuple(names[k] for k in causes),
        targets=tuple(names[k] for k in effects),
        order=lags,
        strength=wald.strength,
        statistic=wald.statistic,
        df=wald.df,
        p_value=wald.p_value,
        system_p_value=wald.system_p_value,
        notes=messages([*rows_lost(design, lags), *search, *doubts]),
    )
