"""How many lags a VAR gets: as given, by a criterion, or pair by pair up to a bound."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from cvxgranger._checks import check_choice, check_count
from cvxgranger._diagnosis import Diagnosis
from cvxgranger._errors import InputError
from cvxgranger._types import Ints, Whole
from cvxgranger.data.design import Design
from cvxgranger.data.factor import Factor
from cvxgranger.data.runs import check_order, count_rows, largest_order
from cvxgranger.inference.var.order import CRITERIA, Criterion, order_criteria
from cvxgranger.inference.var.pair_orders import OrderSearch
from cvxgranger.models.orders import checked_bound, given_order, searched_order
from cvxgranger.models.runner import Runner
from cvxgranger.models.var.sample import Sample

_WIDEST_SEARCH = 1500  # lagged columns; a default search stops here, to stay quick
_FEWEST_ROWS = 8  # that the sparse model needs, beyond the fixed terms


def choose_order(
    design: Design, order: Whole | Criterion | None, max_order: Whole | None
) -> tuple[int, list[Diagnosis]]:
    """Pass a given order through, or compare all orders by a criterion on a common sample."""
    if order is not None and not isinstance(order, str):
        return given_order(order, max_order, least=0), []
    criterion: Criterion = "bic" if order is None else order
    check_choice("order, if not a number,", criterion, CRITERIA)
    bound = checked_bound(max_order, default=_default_bound(design, 2))
    n = design.series
    check_order("max_order", bound, design.runs, n, _rows_to_test(design, spare=n))
    sample = Sample.of(design, bound)
    sample.check()
    chosen = int(order_criteria(sample.factor, criterion).argmin())
    search = searched_order(criterion, chosen, 0, bound, max_order)
    if chosen == 0 and n > 5:
        hint = f"Each lag costs {n * n} coefficients; fit_sparse_var pays only for those it needs."
        search = replace(search, message=f"{search.message} {hint}")
    return chosen, [search]


def order_to_test(design: Design, lags: int, integration: int, spare: int = 1) -> int:
    """The lags and Toda and Yamamoto's extra, untested ones, if they leave `spare` rows over."""
    check_count("integration", integration, least=0)
    argument = "order + integration" if integration else "order"
    needed = _rows_to_test(design, spare)
    check_order(argument, lags + integration, design.runs, design.series, needed)
    return lags + integration


def sparse_bound(design: Design, max_order: Whole | None) -> int:
    """The sparse model's bound. By default it has two lags even where unknowns outnumber rows."""
    at_least = min(_default_bound(design, 0), 2)
    bound = checked_bound(max_order, default=max(_default_bound(design, 3), at_least))
    n = design.series
    check_order("max_order", bound, design.runs, n, lambda _: design.fixed + _FEWEST_ROWS)
    if n > 10 * len(design.values):
        raise InputError(
            f"The data have {n} series and only {np.diff(design.runs).max()} rows. Time must run "
            "down the rows: if the array is (series, time), transpose it."
        )
    return bound


def revise_orders(factor: Factor, orders: Ints, limits: Ints, runner: Runner) -> Ints:
    """Improve every pair's order by BIC, one equation at a time."""
    search = partial(_revise, factor, orders, limits)
    return np.array(runner.map(search, range(factor.series), "orders", threads=True))


def _revise(factor: Factor, orders: Ints, limits: Ints, target: int) -> Ints:
    return OrderSearch(factor, target, limits[target]).improve(orders[target])


def _rows_to_test(design: Design, spare: int) -> Callable[[int], float]:
    """The rows that an order needs: one for each coefficient of an equation, and `spare` more."""
    return lambda order: design.fixed + order * design.series + spare


def _default_bound(design: Design, rows_per_unknown: float) -> int:
    """Schwert's 12 (T / 100)^(1/4), lowered until at least half of the rows stay usable.

    It also leaves `rows_per_unknown` rows for each coefficient of an equation.
    """
    total = count_rows(design.runs, 0)
    unknowns = _rows_to_test(design, spare=design.series)
    schwert = int(12 * (total / 100) ** 0.25)
    affordable = largest_order(
        design.runs, lambda order: max(total / 2, rows_per_unknown * unknowns(order))
    )
    return max(min(schwert, affordable, _WIDEST_SEARCH // design.series), 1)
