"""What every model says about an order, given or searched for."""

from cvxgranger._base.checks import check_count
from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Whole


def given_order(order: Whole, max_order: Whole | None, least: int) -> int:
    check_count("order", order, least=least)
    if max_order is not None:
        raise InputError("max_order bounds a search. Leave it out, or pass order='bic'.")
    return int(order)


def checked_bound(max_order: Whole | None, default: int) -> int:
    if max_order is None:
        return default
    check_count("max_order", max_order)
    return int(max_order)


def searched_order(
    criterion: str, chosen: int, least: int, bound: int, max_order: Whole | None
) -> Diagnosis:
    """Reaching the bound is a warning, unless the user set it as `max_order`."""
    message = f"{criterion.upper()} chose order {chosen} from {least} to {bound}."
    if chosen == bound:
        message += " That is the end of the search: a larger max_order may fit better."
    return Diagnosis("order", message, (), handled=chosen < bound or max_order is not None)
