"""How many lags a mixed model gets, of all series and of each target's own past."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cvxgranger._base.checks import check_count
from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger.data.mixture import Mixture
from cvxgranger.data.runs import check_order, count_rows, largest_order
from cvxgranger.inference.mixed.score import Null
from cvxgranger.models.mixed.sample import MixedSample
from cvxgranger.models.orders import searched_order

_MOST = 8
_PATIENCE = 2  # worse orders in a row, after which the search stops
_EVIDENT = 0.005  # the chance, in all, of raising the order for nothing
_FURTHER_LAGS, _OWN_LOOKS = 4, 4
_OWN_LEVEL = 0.02  # the chance, in all, of seeing a longer own past where there is none


def rows_needed(mixture: Mixture) -> Callable[[int], int]:
    """For each order: a row for every column, and a few to spare."""
    design = mixture.design
    effects = len(mixture.next_terms()) + design.given_exog
    effects += mixture.pools_trials * (len(design.borders) - 1)
    return lambda order: effects + design.series * order + 6


def choose_order(mixture: Mixture) -> tuple[int, list[Diagnosis]]:
    options = mixture.design.options
    if not isinstance(options.order, str):
        return check_count("order", options.order), []
    runs, needed = mixture.design.runs, rows_needed(mixture)
    most_lost = count_rows(runs, 1) / 4
    roomy = largest_order(runs, lambda order: max(4 * needed(order), 3 * most_lost))
    bound = options.max_order or int(np.clip(roomy, 1, _MOST))
    check_order("max_order", bound, runs, len(mixture.names), needed)
    if bound == 1:
        return 1, [note("order", "The order is 1, since the search was bounded there.")]

    sample, own = MixedSample(mixture, bound), min(options.own_order or 0, bound)
    values: dict[int, float] = {}
    for order in range(1, bound + 1):
        fits = sample.whole(order, own)
        values[order] = _bic(sample, fits)
        if (chosen := min(values, key=values.__getitem__)) == order:
            best = fits
        if order - chosen == _PATIENCE:
            break
    said = [searched_order(options, chosen, 1, bound, largest_order(runs, needed))]
    if (raised := _furthest_edge(sample, best, chosen)) > chosen:
        message = f"The order was raised to {raised}, or it would hide an edge at that lag."
        said.append(note("order", message))
    return raised, said


def _bic(sample: MixedSample, fits: list[Null]) -> float:
    T, mixture = len(sample.rows), sample.mixture
    equations = np.bincount(mixture.owner)  # one, or one for each category but the first
    unknowns = sum(k * fit.controls.shape[1] for k, fit in zip(equations, fits, strict=True))
    return T * sum(fit.misfit for fit in fits) + unknowns * np.log(T)


def _furthest_edge(sample: MixedSample, fits: list[Null], order: int) -> int:
    """BIC charges a lag for every pair, so one pair's late edge is looked for by itself."""
    later, n = range(order + 1, sample.depth + 1), len(fits)
    level = _EVIDENT / (n * (n - 1) * max(len(later), 1))
    for lag in later:
        for source in sample.series:
            columns = sample.lags(source, [lag])
            targets = (fit for target, fit in enumerate(fits) if target != source)
            if any(fit.test(columns).p_value < level for fit in targets):
                further = sample.whole(lag, 0)
                return _furthest_edge(sample, further, lag)
    return order


class OwnPast(NamedTuple):
    series: tuple[str, ...]  # that remember more lags than they were given
    order: int  # the own order that they want
    would_do: bool  # whether nothing shows past that


def own_past_needed(mixture: Mixture, order: int, depth: int) -> OwnPast:
    """Lags are added to `depth` a few at a time, for as long as they help."""
    remembering: dict[str, None] = {}
    series, wanted = _longer_own_past(mixture, order, depth)
    for _ in range(_OWN_LOOKS):
        if not series:
            break
        remembering, depth = remembering | dict.fromkeys(series), wanted
        series, wanted = _longer_own_past(mixture, order, depth)
    return OwnPast(tuple(remembering), depth, would_do=not series)


def _longer_own_past(mixture: Mixture, order: int, depth: int) -> tuple[tuple[str, ...], int]:
    """The series that the next few lags past `depth` help, and the own order that they want."""
    runs, needed = mixture.design.runs, rows_needed(mixture)
    enough = max(0.6 * count_rows(runs, depth), 2 * needed(order))
    reach = min(depth + _FURTHER_LAGS, largest_order(runs, lambda _: enough))
    if reach <= depth:
        return (), depth
    sample, further = MixedSample(mixture, reach), range(depth + 1, reach + 1)
    level = _OWN_LEVEL / (len(mixture.names) * len(further))
    if sample.is_biased:
        return (), depth
    if sample.groups is not None:
        level /= 1000  # a corrected own lag varies more than its test knows
    furthest = {}
    for target, fit in enumerate(sample.whole(order, depth)):
        for lag in further:
            if fit.test(sample.lags(target, [lag])).p_value < level:
                furthest[mixture.names[target]] = lag
    return tuple(furthest), min(max(furthest.values(), default=depth) + 1, reach)
