"""What every model says about an order, given or searched for."""

from typing import Any

from cvxgranger._checks import check_count
from cvxgranger._errors import InputError


def given_order(order: Any, max_order: int | None, least: int) -> int:
    check_count("order", order, least=least)
    if max_order is not None:
        raise InputError("max_order bounds a search. Leave it out, or pass order='bic'.")
    return int(order)


def search_note(criterion: str, chosen: int, least: int, bound: int) -> str:
    note = f"{criterion.upper()} chose order {chosen} from {least} to {bound}."
    if chosen == bound:
        note += " That is the end of the search: a larger max_order may fit better."
    return note
