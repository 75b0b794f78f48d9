"""How many lags a mixed model gets."""

from collections.abc import Callable

import numpy as np

from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger.data.mixture import Mixture
from cvxgranger.data.runs import check_order, count_rows, largest_order
from cvxgranger.inference.mixed.score import Null
from cvxgranger.models.mixed.sample import Sample
from cvxgranger.models.mixed.settings import MixedSettings
from cvxgranger.models.orders import checked_bound, given_order, searched_order

_MOST = 8
_PATIENCE = 2  # worse orders in a row, after which the search stops
_EVIDENT = 0.005  # the chance, in all, of raising the order for nothing


def rows_needed(mixture: Mixture) -> Callable[[int], int]:
    """For each order: a row for every column, and a few to spare."""
    design = mixture.design
    effects = len(mixture.next_terms()) + design.given_exog
    effects += mixture.pools_trials * (len(design.borders) - 1)
    return lambda order: effects + design.series * order + 6


def choose_order(mixture: Mixture, settings: MixedSettings) -> tuple[int, list[Diagnosis]]:
    if not isinstance(settings.order, str):
        return given_order(settings.order, settings.max_order, least=1), []
    runs, needed = mixture.design.runs, rows_needed(mixture)
    most_lost = count_rows(runs, 1) / 4
    roomy = largest_order(runs, lambda order: max(4 * needed(order), 3 * most_lost))
    bound = checked_bound(settings.max_order, default=int(np.clip(roomy, 1, _MOST)))
    check_order("max_order", bound, runs, len(mixture.names), needed)
    if bound == 1:
        return 1, [note("order", "The order is 1, since the search was bounded there.")]

    sample, own = Sample(mixture, bound), min(int(settings.own_order or 0), bound)
    values: dict[int, float] = {}
    for order in range(1, bound + 1):
        fits = sample.whole(order, own)
        values[order] = _bic(sample, fits)
        if (chosen := min(values, key=values.__getitem__)) == order:
            best = fits
        if order - chosen == _PATIENCE:
            break
    said = [searched_order("bic", chosen, 1, bound, settings.max_order)]
    if (raised := _furthest_edge(sample, best, chosen)) > chosen:
        message = f"The order was raised to {raised}, or it would hide an edge at that lag."
        said.append(note("order", message))
    return raised, said


def _bic(sample: Sample, fits: list[Null]) -> float:
    T, mixture = len(sample.rows), sample.mixture
    equations = np.bincount(mixture.owner)  # one, or one for each category but the first
    unknowns = sum(k * fit.controls.shape[1] for k, fit in zip(equations, fits, strict=True))
    return T * sum(fit.misfit for fit in fits) + unknowns * np.log(T)


def _furthest_edge(sample: Sample, fits: list[Null], order: int) -> int:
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
