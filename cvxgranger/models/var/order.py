"""How many lags a VAR gets: as given, by a criterion, or pair by pair up to a bound."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from cvxgranger import hazards
from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.options import Options, model_named
from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger._base.wording import arrows, say
from cvxgranger.data import adjustments, degeneracy
from cvxgranger.data.design import Design
from cvxgranger.data.factor import Factor
from cvxgranger.data.recording import season_of
from cvxgranger.data.runs import check_order, count_rows, largest_order, usable_rows
from cvxgranger.inference.assumptions.lags import missed_lags
from cvxgranger.inference.corrections import adjust
from cvxgranger.inference.var.granger import f_tests
from cvxgranger.inference.var.order import chance_inflation, order_criteria
from cvxgranger.inference.var.pair_orders import OrderSearch, further_lags
from cvxgranger.inference.var.regressions import Lags, added
from cvxgranger.inference.var.remainders import Vectors
from cvxgranger.models.edges import ends_of, named_pairs
from cvxgranger.models.orders import searched_order
from cvxgranger.models.var.sample import Sample
from cvxgranger.solving.runner import Runner

_WIDEST_SEARCH = 1500  # lagged columns; a default search stops here, to stay quick
_WIDEST_LOOK = 300
_FARTHEST = 24
_FARTHEST_IF_WIDE = 6
_WHITENING = 4  # own lags; with fewer, smooth series leave residuals that are tied by chance
_FEWEST_ROWS = 8  # that the sparse model needs, beyond the fixed terms


def tested_lags(options: Options, order: int) -> Lags:
    return Lags(order, order + options.integration, options.own_order or 0, options.pairwise)


def choose_order(design: Design, robust: bool = False) -> tuple[int, list[Diagnosis]]:
    """Pass a given order through, or compare all orders by a criterion on a common sample.

    A criterion prices a lag for all pairs at once, so the order is raised where it would hide an edge.
    A `robust` search allows for a changing variance. The search's own diagnosis comes first.
    """
    options, n = design.options, design.series
    criterion, pairwise = options.order, options.pairwise
    if isinstance(criterion, int):
        return criterion, []
    bound = search_bound(design)
    sample = Sample.of(design, bound)
    sample.check()
    factor = (sample.determined() if pairwise else sample).factor
    chosen = int(order_criteria(factor, criterion).argmin())
    if robust and chosen > 1:
        residuals, _ = next(Sample(sample.columns, factor).residuals(factor.coefficients()))
        inflation = chance_inflation(residuals, bound)
        chosen = int(order_criteria(factor, criterion, inflation).argmin())
    search = searched_order(
        options, chosen, 0, bound, largest_order(design.runs, _rows_to_test(design, n))
    )

    reach = bound if options.max_order is not None else max(bound, _farthest_lag(design))
    missed = _missed_edges(design, factor.at_order(max(chosen, 1)), reach)
    if not pairwise:
        # Only for pairs that the residuals do not show, since those name the strongest lag.
        missed = np.where(missed, missed, _plain_lags(sample, max(chosen, 1)))
    affordable = largest_order(design.runs, lambda lags: 1.5 * _rows_to_test(design, n)(lags))
    needed = int(np.max(missed * (missed <= max(affordable, bound))))
    return max(chosen, needed), [search, *_on_missed(design.names, missed, needed)]


def search_bound(design: Design) -> int:
    """The highest order that a criterion compares."""
    bound, n = design.options.max_order or _default_bound(design, 2), design.series
    check_order("max_order", bound, design.runs, n, _rows_to_test(design, spare=n))
    return bound


def own_bound(design: Design, dated_season: int | None) -> int:
    """That of one series' own autoregression. It passes a season, if the rows allow."""
    season = design.options.season or dated_season or 0
    total, unknowns = count_rows(design.runs, 0), _rows_to_test(design, spare=1)
    affordable = largest_order(design.runs, lambda order: max(0.7 * total, 2 * unknowns(order)))
    return max(min(max(_default_bound(design, 2), season + 1), affordable), 1)


def _plain_lags(sample: Sample, order: int) -> Ints:
    """The last lag [target, source] that plainly adds to a pair in which `order` finds no edge.

    It needs fewer rows than the look at the residuals, but sees no farther than the sample's order.
    """
    factor, n, bound = sample.factor, sample.factor.series, sample.factor.order
    if bound <= order or n < 2 or n * bound > _WIDEST_LOOK or sample.is_short_panel:
        return np.zeros((n, n), dtype=int)

    parts, noise, df = added(factor, Lags(bound, bound, 0))

    def passing(parts: Floats, level: float) -> Bools:
        return f_tests(parts[..., None], noise[..., None], df).p_value < level / (n * n * bound)

    plain = passing(parts, 0.005) & ~np.eye(n, dtype=bool)[..., None]
    plain[..., :order] = False
    if plain.any():
        short = factor.at_order(order)
        residuals, _ = next(
            sample.residuals(np.pad(short.coefficients(), [(0, 0), (0, n * (bound - order))]))
        )
        # Loud spells fool the F test, and so does a pair of outliers.
        plain &= passing(parts / np.sqrt(chance_inflation(residuals, bound)), 0.05)
        plain &= (_unseen(short) & _tied(residuals, range(order + 1, bound + 1)))[..., None]
    return np.max(plain * np.arange(1, bound + 1), axis=-1)


def _tied(residuals: Floats, lags: range) -> Bools:
    """The pairs whose residuals' products, at one of these lags, owe their sum to many rows."""
    squares = residuals**2
    beyond_chance = [
        (residuals[k:].T @ residuals[:-k]) ** 2 > 3**2 * (squares[k:].T @ squares[:-k])
        for k in lags
    ]
    return np.asarray(np.any(beyond_chance, axis=0))


def _unseen(factor: Factor) -> Bools:
    """The pairs in which a model of the factor's order finds no plain edge."""
    tests = f_tests(*added(factor, Lags(factor.order, factor.order, 0)))
    return tests.p_value > 0.01 / factor.series**2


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
    sample = Sample(design.columns(usable_rows(design.canonical_runs, order), order), factor)
    missed = _scanned(sample, factor.coefficients(), order + 1, reach) * ~np.eye(n, dtype=bool)
    if missed.any():
        missed *= _unseen(factor)
    return missed


def _on_missed(names: tuple[str, ...], missed: Ints, order: int) -> Iterator[Diagnosis]:
    if reached := named_pairs((missed > 0) & (missed <= order), names):
        finding = f"The order was raised to {order}, or it would hide {arrows(reached, 4)}."
        yield note("order", finding, ends_of(reached))
    if beyond := named_pairs(missed > order, names):
        finding = (
            f"The rows are too few for the order {missed.max()} at which {arrows(beyond, 4)} shows."
        )
        advice = say(
            "Use {}, which pays only for the lags that it needs.", model_named("sparse-var")
        )
        yield warning("order", finding, ends_of(beyond), advice=advice)


def check_rows(design: Design, lags: Lags, spare: int = 1) -> None:
    """Refuse lags whose test would not leave `spare` rows over."""
    runs, untested = design.runs, lags.controlled - lags.tested
    argument = "order" if design.options.takes({"order": "bic"}) else "max_order"
    if lags.pairwise:
        check_order(
            argument, lags.tested, runs, 2, lambda k: design.fixed + 2 * k + spare, untested
        )
    else:
        check_order(
            argument, lags.tested, runs, design.series, _rows_to_test(design, spare), untested
        )
    if lags.own > lags.controlled:
        others = (1 if lags.pairwise else design.series - 1) * lags.controlled
        needed = _rows_to_test(design, spare + others)(0)
        check_order("own_order", lags.own, design.runs, design.series, lambda own: needed + own)


def sparse_bound(design: Design) -> int:
    """The sparse model's bound.

    By default it has two lags even where unknowns outnumber rows, and reaches any lag that plainly
    shows between the residuals of the series' own autoregressions.
    """
    at_least = min(_default_bound(design, 0), 2)
    bound = design.options.max_order or max(_default_bound(design, 3), at_least)
    n = design.series
    check_order("max_order", bound, design.runs, n, lambda _: design.fixed + _FEWEST_ROWS)
    if n > 10 * len(design.values):
        raise InputError(
            f"The data have {n} series and only {np.diff(design.runs).max()} rows. Time must run "
            "down the rows: if the array is (series, time), transpose it.",
            kind="axes",
        )
    if design.options.max_order is None and (reach := _farthest_lag(design)) > bound:
        degeneracy.refuse_constant(design)
        sample = Sample.of(design, min(reach, _WHITENING))
        farthest = int(_scanned(sample, _own_autoregressions(sample.factor), 1, reach).max())
        if farthest > bound and not (_is_crowded(design, farthest) and _is_periodic(design)):
            return farthest
    return bound


def largest_sparse_bound(design: Design) -> int:
    needed = _rows_to_test(design, _FEWEST_ROWS)(0)
    return largest_order(design.runs, lambda _: needed) - design.options.integration


def _own_autoregressions(factor: Factor) -> Floats:
    """The coefficients A of each series on its own lags alone."""
    n, A = factor.series, np.zeros((factor.series, len(factor.H)))
    for i, target in enumerate(factor.Y):
        A[i, i::n] = np.linalg.lstsq(factor.H[i::n].T, target, rcond=1e-8)[0]
    return A


def _is_crowded(design: Design, order: int) -> bool:
    return count_rows(design.runs, order) < _rows_to_test(design, spare=1)(order)


def _is_periodic(design: Design) -> bool:
    """A season with no term ties all series at all lags. The fit will warn of it and name the term."""
    uncalibrated = replace(design, options=design.options.changed(placebo="none"))
    remedies = (each.remedy or {} for each in hazards.in_measurements(uncalibrated).diagnoses)
    return any(remedy.keys() & {"season", "cycles"} for remedy in remedies)


def evident_bound(design: Design, runner: Runner, steady: bool) -> int:
    """The sparse model's bound for wide data, where every needless lag costs much power.

    Each equation gets its few first lags by BIC, and then every longer lag of another series is
    tried beside them. That leaves more rows than the model's own test has, so it sees what that
    would. Its F tests raise the default bound only if the noise's variance is `steady`.
    """
    default, n = sparse_bound(design), design.series
    if default != 2 or n < 2:
        return default
    total = count_rows(design.runs, 0)
    farthest = min(largest_order(design.runs, lambda _: 0.93 * total), _WIDEST_SEARCH // n)
    reach = int(np.clip(farthest, 2, _FARTHEST_IF_WIDE)) if steady else 2
    sample = Sample.of(design, reach)
    if sample.is_short_panel:
        return default
    own = np.eye(n, dtype=int)
    orders = revise_orders(sample.factor.at_order(2), own, 1 + own, runner)
    p_values = further_lags(sample.factor, np.maximum(orders, 2 * own))
    for lag in range(reach, 1, -1):
        level = 0.05 if lag == 2 else 0.01 / (reach - 2)
        if adjust(p_values[:, lag - 1][own == 0], "fdr").min() < level:
            return lag
    return 1


def wants_longer_lags(design: Design, orders: Ints, bound: int) -> bool:
    """Whether one more lag plainly adds to any of the pairs whose order is the bound."""
    if count_rows(design.runs, bound + 1) < _rows_to_test(design, _FEWEST_ROWS)(0):
        return False
    p_values = further_lags(Sample.of(design, bound + 1).factor, orders)[:, -1]
    return bool(adjust(p_values[orders == bound], "fdr").min() < 0.02)


def cut_short(sample: Sample, A: Floats, orders: Ints) -> Bools:
    """The pairs in the model to which their next lag plainly adds."""
    design, depth = sample.design, sample.factor.order + 1
    if sample.is_short_panel or count_rows(design.runs, depth) < max(len(sample.rows) / 2, 20):
        return np.zeros(orders.shape, dtype=bool)
    p_values = further_lags(Sample.of(design, depth).factor, orders)
    of_next = np.take_along_axis(p_values, orders[:, None], axis=1)[:, 0]
    inflation = chance_inflation(next(sample.residuals(A))[0], depth)  # by loud spells
    of_next = 2 * special.ndtr(special.ndtri(of_next / 2) / np.sqrt(inflation[orders]))
    return (orders > 0) & (of_next * np.count_nonzero(orders) < 0.005)


def check_sparse_rows(design: Design, lags: Lags) -> None:
    if lags.pairwise:
        check_rows(design, lags)
    runs, n, needed = design.runs, design.series, _rows_to_test(design, _FEWEST_ROWS)(0)
    check_order("max_order", lags.tested, runs, n, lambda _: needed, lags.controlled - lags.tested)
    check_order("own_order", lags.own, runs, n, lambda _: needed)


def revise_orders(
    factor: Factor, orders: Ints, limits: Ints, runner: Runner, vectors: Vectors | None = None
) -> Ints:
    """Improve every pair's order by BIC, one equation at a time."""
    search = partial(_revise, factor, vectors or Vectors.of(factor), orders, limits)
    return np.array(runner.map(search, range(factor.series), "orders"))


def _revise(factor: Factor, vectors: Vectors, orders: Ints, limits: Ints, target: int) -> Ints:
    return OrderSearch(factor, vectors, target, limits[target]).improve(orders[target])


def _rows_to_test(design: Design, spare: int) -> Callable[[int], float]:
    """The rows that an order needs: one for each coefficient of an equation, and `spare` more."""
    options, lengths = design.options, design.recording.lengths
    absorbed = (adjustments.terms_a_trial(options) * len(lengths) - 1) * options.trial_effects
    absorbed += (max(lengths) - 1) * options.position_effects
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
    if design.options.trial_effects:
        # A short trial must keep rows to have a mean.
        affordable = min(affordable, largest_order(design.runs, lambda _: 0.75 * total))
    return max(min(schwert, affordable, _WIDEST_SEARCH // design.series), 1)
