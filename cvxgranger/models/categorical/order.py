"""How many lags a categorical model gets: as given, or by BIC."""

from collections.abc import Sequence

import numpy as np

from cvxgranger._base.checks import check_count
from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger._base.options import Options
from cvxgranger.data.runs import check_order, count_rows, largest_order, usable_rows
from cvxgranger.data.states import States, transitions
from cvxgranger.models.categorical.path import Tuner
from cvxgranger.models.orders import searched_order
from cvxgranger.solving.runner import Runner

_FEWEST_ROWS = 3
_DEFAULT_MAX_ORDER = 4
_TIE = 0.5  # an order that uses none of its last lags ties with a lower one, up to the solver's gap


def choose_order(
    states: States, targets: Sequence[int], options: Options, runner: Runner
) -> tuple[int, list[Diagnosis]]:
    """Pass a given order through, or compare the orders' best BIC on a common sample."""
    if not isinstance(options.order, str):
        _check_rows("order", check_count("order", options.order), states)
        return options.order, []
    bound = options.max_order or _default_bound(states)
    _check_rows("max_order", bound, states)

    rows, by_bic = usable_rows(states.runs, bound), options.changed(lam="bic")
    totals = []
    for order in range(1, bound + 1):
        tuner = Tuner(transitions(states, rows, order), by_bic, runner)
        results = runner.map(tuner.choose, targets, f"order {order}")
        totals.append(sum(min(point.score for point in result.points) for result in results))
    chosen = 1 + int(np.argmax(np.array(totals) <= min(totals) + _TIE))
    affordable = largest_order(states.runs, lambda _: _FEWEST_ROWS)
    return chosen, [searched_order(options, chosen, 1, bound, affordable)]


def _default_bound(states: States) -> int:
    half = count_rows(states.runs, 0) / 2
    return int(np.clip(largest_order(states.runs, lambda _: half), 1, _DEFAULT_MAX_ORDER))


def _check_rows(argument: str, order: int, states: States) -> None:
    check_order(argument, order, states.runs, len(states.names), lambda _: _FEWEST_ROWS)
