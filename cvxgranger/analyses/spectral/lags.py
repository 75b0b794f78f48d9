"""How many lags causality by frequency gets. A spectrum needs more than a test in time does."""

from collections.abc import Iterator

import numpy as np

from cvxgranger._base.checks import check_count
from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Whole
from cvxgranger._base.wording import given, say
from cvxgranger.analyses.spectral.regions import Layout
from cvxgranger.data.design import Design
from cvxgranger.data.runs import count_rows, largest_order
from cvxgranger.inference.var.order import chance_inflation, order_criteria
from cvxgranger.inference.var.regressions import Lags
from cvxgranger.models.fit import internals_of
from cvxgranger.models.var.result import VarFit
from cvxgranger.models.var.sample import Sample

# Two lags answer for the frequency that is tested, and two for that at which an edge does act.
LEAST_ORDER = 4
_MARGIN = 4 / 3  # AIC stops short of a filter's faint tail, which is what makes it selective
_ROWS_AN_UNKNOWN = 5
_WIDEST_SEARCH, _LONGEST_SEARCH = 600, 32  # lagged columns, and lags


def orders_to_try(
    fit: VarFit, design: Design, layout: Layout, given: Whole | None, is_total: bool
) -> Iterator[tuple[int, list[Diagnosis]]]:
    """The order to use, and if it was ours to choose, lower ones in case rounding defeats it."""
    own = _order_of(fit)
    if given is not None:
        check_count("order", given)
        order = int(given)
    elif is_total:
        order = own
    else:
        # A filter's lags never stop helping, so AIC has nothing to say of filtered signals.
        filtered = any(each.kind == "filtering" for each in internals_of(fit).diagnoses)
        order = raised_order(design, layout, own, LEAST_ORDER if filtered else _LONGEST_SEARCH)
    said = [] if is_total else doubts_on_resolution(order)
    if given is None and order > own:
        message = f"The order was raised from {own} to {order}, to tell the frequencies apart."
        said.append(note("order", message))
    yield order, said
    while given is None and (order := order * 3 // 4) >= LEAST_ORDER:
        message = f"The order is {order}, since rounding would decide the values at a higher one."
        yield order, [note("order", message)]


def _order_of(fit: VarFit) -> int:
    """The fit's lags of other series. Its own `order` also counts a bound, and `own_order`."""
    given = fit.settings.get("order")
    if isinstance(given, int | np.integer):
        return max(int(given), 1)
    if given is not None and not fit.settings.get("own_order"):
        return max(fit.order, 1)
    return int(np.max(fit.orders * ~np.eye(len(fit.names), dtype=bool), initial=1))


def affordable_order(rows: int, layout: Layout) -> int:
    return rows // (_ROWS_AN_UNKNOWN * layout.widest)


def raised_order(design: Design, layout: Layout, order: int, longest: int) -> int:
    """Lags that are cut short smear an edge over all frequencies, so AIC may ask for more."""
    half = count_rows(design.runs, 0) // 2
    keeps_half = largest_order(design.runs, lambda _: half)
    rows = count_rows(design.runs, LEAST_ORDER) - design.fixed
    longest = min(longest, _LONGEST_SEARCH, keeps_half, affordable_order(rows, layout))
    wanted = min(LEAST_ORDER, longest)
    bound = min(longest, min(_WIDEST_SEARCH, half // _ROWS_AN_UNKNOWN) // design.series)
    if bound > max(order, wanted):
        wanted = max(wanted, min(int(_MARGIN * _by_aic(design, bound)), longest))
    return max(order, wanted)


def _by_aic(design: Design, bound: int) -> int:
    """Loud spells make needless lags look useful, and the tests would then be of the lucky ones."""
    sample = Sample.of(design, bound).determined()
    residuals, _ = next(sample.residuals(sample.factor.coefficients()))
    inflation = chance_inflation(residuals, bound)
    return int(order_criteria(sample.factor, "aic", inflation).argmin())


def lags_for(fit: VarFit, order: int) -> Lags:
    controlled = order + fit.settings.get("integration", 0)
    return Lags(order, controlled, int(fit.settings.get("own_order") or 0))


def too_few_rows(rows: int, lags: Lags, series: int) -> InputError:
    return InputError(
        f"Causality by frequency needs a model with no zeros, and {max(rows, 0)} rows are too few "
        f"for {series} series at order {lags.depth}.",
        advice=say("Lower the order, or use {}, or regions with a low rank.", given(pairwise=True)),
        kind="few rows",
    )


def doubts_on_resolution(order: int) -> list[Diagnosis]:
    if order >= LEAST_ORDER:
        return []
    message = (
        f"At order {order} an edge at one frequency is significant at nearly all. Use an order of "
        f"at least {LEAST_ORDER}, if the rows allow it."
    )
    return [warning("order", message)]
