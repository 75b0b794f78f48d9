"""How many lags a VAR gets: as given, by a criterion, or pair by pair up to a bound."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from cvxgranger._checks import check_choice, listed, named_pairs
from cvxgranger._diagnosis import Diagnosis
from cvxgranger._errors import InputError
from cvxgranger._types import Floats, Ints, Whole
from cvxgranger.data import degeneracy
from cvxgranger.data.design import Design
from cvxgranger.data.factor import Factor
from cvxgranger.data.recording import season_of
from cvxgranger.data.runs import check_order, count_rows, largest_order, usable_rows
from cvxgranger.inference.assumptions.lags import missed_lags
from cvxgranger.inference.var.granger import f_tests
from cvxgranger.inference.var.order import CRITERIA, Criterion, order_criteria
from cvxgranger.inference.var.pair_orders import OrderSearch
from cvxgranger.inference.var.regressions import Lags, added
from cvxgranger.models.orders import checked_bound, given_order, searched_order
from cvxgranger.models.runner import Runner
from cvxgranger.models.var.sample import Sample

_WIDEST_SEARCH = 1500  # lagged columns; a default search stops here, to stay quick
_WIDEST_LOOK = 300
_FARTHEST = 24
_FEWEST_ROWS = 8  # that the sparse model needs, beyond the fixed terms


def choose_order(
    design: Design, order: Whole | Criterion | None, max_order: Whole | None, pairwise: bool = False
) -> tuple[int, list[Diagnosis]]:
    """Pass a given order through, or compare all orders by a criterion on a common sample.

    A criterion prices a lag for all pairs at once, so the order is raised where it would hide an edge.
    """
    if order is not None and not isinstance(order, str):
        return given_order(order, max_order, least=0), []
    criterion: Criterion = "bic" if order is None else order
    check_choice("order, if not a number,", criterion, CRITERIA)
    bound = checked_bound(max_order, default=_default_bound(design, 2))
    n = design.series
    check_order("max_order", bound, design.runs, n, _rows_to_test(design, spare=n))
    sample = Sample.of(design, bound)
    sample.check(pairwise)
    factor = (sample.determined() if pairwise else sample).factor
    chosen = int(order_criteria(factor, criterion).argmin())
    search = searched_order(criterion, chosen, 0, bound, max_order)

    reach = bound if max_order is not None else max(bound, _farthest_lag(design))
    missed = _missed_edges(design, factor.at_order(max(chosen, 1)), reach)
    affordable = largest_order(design.runs, lambda lags: 1.5 * _rows_to_test(design, n)(lags))
    needed = int(np.max(missed * (missed <= max(affordable, bound))))
    return max(chosen, needed), [search, *_on_missed(design.names, missed, needed)]


def longest_plain_lag(design: Design, order: int) -> int:
    """The last lag that plainly adds to a pair's regression, where the order finds no edge.

    It needs fewer rows than the look at the residuals, but costs a fit at the search's bound.
    """
    n, bound = design.series, _default_bound(design, 2)
    if bound <= order or n < 2 or n * bound > _WIDEST_LOOK:
        return order
    sample = Sample.of(design, bound)
    if sample.is_short_panel:
        return order
    parts, noise, df = added(sample.factor, Lags(bound, bound, 0))
    p_values = f_tests(parts[..., None], noise[..., None], df).p_value  # of each lag in turn
    unseen = (
        f_tests(*added(sample.factor.at_order(order), Lags(order, order, 0))).p_value > 0.01 / n**2
    )
    plain = (p_values < 0.005 / (n * n * bound)) & (unseen & ~np.eye(n, dtype=bool))[..., None]
    return max(order, int(np.max(plain * np.arange(1, bound + 1))))


def _farthest_lag(design: Design) -> int:
    """How far back a missed edge is looked for: past a season, if the runs are long enough."""
    half = count_rows(design.runs, 0) * 0.75
    return min(
        max(_FARTHEST, season_of(design.recording) or 0), largest_order(design.runs, lambda _: half)
    )


def _scanned(sample: Sample, A: Floats, first: int, last: int) -> Ints:
    """The lag [target, source] of each plain tie between the residuals under A, in their first block."""
    residuals, run = next(sample.residuals(A))
    if sample.is_short_panel:  # a short trial's mean ties all its residuals
        last = 0
    return missed_lags(residuals, run, first, last)


def _missed_edges(design: Design, factor: Factor, reach: int) -> Ints:
    """The lag [target, source] of each plain edge that a model of the factor's order does not find."""
    n, order = design.series, factor.order
    sample = Sample(design.columns(usable_rows(design.runs, order), order), factor)
    missed = _scanned(sample, factor.coefficients(), order + 1, reach) * ~np.eye(n, dtype=bool)
    if missed.any():
        missed *= f_tests(*added(factor, Lags(order, order, 0))).p_value > 0.01 / n**2
    return missed


def _on_missed(names: tuple[str, ...], missed: Ints, order: int) -> Iterator[Diagnosis]:
    for handled, lags in ((True, missed * (missed <= order)), (False, missed * (missed > order))):
        if not lags.any():
            continue
        pairs = named_pairs(lags > 0, names)
        arrows = listed([f"{source} -> {target}" for source, target in pairs], 4)
        message = f"The order was raised to {order}, or it would hide {arrows}."
        if not handled:
            message = (
                f"The rows are too few for the order {lags.max()} at which {arrows} shows. Use "
                "fit_sparse_var, which pays only for the lags that it needs."
            )
        yield Diagnosis("order", message, tuple(dict.fromkeys(np.ravel(pairs).tolist())), handled)


def check_rows(design: Design, lags: Lags, spare: int = 1) -> None:
    """Refuse lags whose test would not leave `spare` rows over."""
    argument = "order + integration" if lags.controlled > lags.tested else "order"
    if lags.pairwise:
        check_order(
            argument,
            lags.controlled,
            design.runs,
            2,
            lambda order: design.fixed + 2 * order + spare,
        )
    else:
        check_order(
            argument, lags.controlled, design.runs, design.series, _rows_to_test(design, spare)
        )
    if lags.own > lags.controlled:
        others = (1 if lags.pairwise else design.series - 1) * lags.controlled
        needed = _rows_to_test(design, spare + others)(0)
        check_order("own_order", lags.own, design.runs, design.series, lambda own: needed + own)


def sparse_bound(design: Design, max_order: Whole | None) -> int:
    """The sparse model's bound.

    By default it has two lags even where unknowns outnumber rows, and reaches any lag that plainly
    shows between the residuals of the series' own autoregressions.
    """
    at_least = min(_default_bound(design, 0), 2)
    bound = checked_bound(max_order, default=max(_default_bound(design, 3), at_least))
    n = design.series
    check_order("max_order", bound, design.runs, n, lambda _: design.fixed + _FEWEST_ROWS)
    if n > 10 * len(design.values):
        raise InputError(
            f"The data have {n} series and only {np.diff(design.runs).max()} rows. Time must run "
            "down the rows: if the array is (series, time), transpose it."
        )
    if max_order is None and (reach := _farthest_lag(design)) > bound:
        degeneracy.refuse_constant(design)
        sample = Sample.of(design, 1)
        H, Y = sample.factor.H, sample.factor.Y
        own = np.diag(np.sum(H * Y, axis=1) / np.maximum(np.sum(H**2, axis=1), 1e-300))
        missed = _scanned(sample, own, 1, reach)
        return max(bound, int(missed.max()))
    return bound


def check_sparse_rows(design: Design, lags: Lags) -> None:
    if lags.pairwise:
        check_rows(design, lags)
    argument = "own_order" if lags.own > lags.controlled else "max_order + integration"
    needed = _rows_to_test(design, _FEWEST_ROWS)(0)
    check_order(argument, lags.depth, design.runs, design.series, lambda _: needed)


def revise_orders(factor: Factor, orders: Ints, limits: Ints, runner: Runner) -> Ints:
    """Improve every pair's order by BIC, one equation at a time."""
    search = partial(_revise, factor, orders, limits)
    return np.array(runner.map(search, range(factor.series), "orders", threads=True))


def _revise(factor: Factor, orders: Ints, limits: Ints, target: int) -> Ints:
    return OrderSearch(factor, target, limits[target]).improve(orders[target])


def _rows_to_test(design: Design, spare: int) -> Callable[[int], float]:
    """The rows that an order needs: one for each coefficient of an equation, and `spare` more."""
    effects, lengths = design.adjustments.effects, design.recording.lengths
    absorbed = (len(lengths) - 1) * (effects in ("trial", "both"))
    absorbed += (max(lengths) - 1) * (effects in ("position", "both"))
    return lambda order: design.fixed + absorbed + order * design.series + spare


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
    if design.adjustments.effects in ("trial", "both"):
        # A short trial must keep rows to have a mean.
        affordable = min(affordable, largest_order(design.runs, lambda _: 0.75 * total))
    return max(min(schwert, affordable, _WIDEST_SEARCH // design.series), 1)
