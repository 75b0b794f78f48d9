"""What every model says about an order that it searched for."""

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.options import Options
from cvxgranger._base.wording import Words, say


def searched_order(
    options: Options, chosen: int, least: int, bound: int, affordable: int
) -> Diagnosis:
    """`affordable` is the highest bound that the rows allow."""
    finding = f"{str(options.order).upper()} chose order {chosen} from {least} to {bound}."
    if chosen < bound:
        return note("order", finding)
    advice = say("That is the end of the search: a larger {max_order} may fit better.")
    return at_the_bound(finding, advice, options, bound, affordable)


def at_the_bound(
    finding: str, advice: Words, options: Options, bound: int, affordable: int
) -> Diagnosis:
    """Reaching the bound is a warning, unless the user set it as `max_order`."""
    if options.max_order is not None:
        return note("order", finding, advice=advice)
    remedy = {"max_order": min(2 * bound, affordable)} if affordable > bound else None
    return warning("order", finding, advice=advice, remedy=remedy)
