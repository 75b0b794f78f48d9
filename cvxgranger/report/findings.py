"""A fit in plain sentences."""

from typing import Any

import numpy as np

from cvxgranger._base.wording import printable
from cvxgranger.models.edges import strongest_first
from cvxgranger.models.fit import Fit
from cvxgranger.models.var.result import VarFit

_NAMED = 5


def findings(fit: Fit) -> list[str]:
    edges = fit.edges
    chosen = strongest_first(edges)
    sentences = [
        f"Of {len(edges)} possible links among {len(fit.names)} series, {len(chosen) or 'none'} "
        f"{'were' if len(chosen) > 1 else 'was'} found, from {fit.rows:,} time steps.",
        *(_link(fit, edge) for edge in chosen[:_NAMED].itertuples()),
    ]
    if (others := len(chosen) - _NAMED) > 0:
        sentences.append(f"The table below holds {others} more, of less strength.")
    return sentences


def _link(fit: Fit, edge: Any) -> str:
    if isinstance(fit, VarFit):
        size = f"it removes {100 * -np.expm1(-edge.strength):.2g}% of the remaining error"
    elif fit.model == "MTD":
        size = f"it decides {edge.strength:.0%} of the outcome"
    else:
        size = f"strength {edge.strength:.2g}"
    back = "1 step" if edge.order == 1 else f"up to {edge.order} steps"
    source, target = printable(edge.source), printable(edge.target)
    sentence = f"{source} helps to predict {target}, {back} ahead: {size}."
    if edge.q_value > getattr(fit, "alpha", fit.settings.get("alpha", 0.05)):
        sentence += " The test of this link does not confirm it."
    return sentence
