"""A fit in plain sentences."""

from typing import Any

import numpy as np

from cvxgranger._text import printable

_NAMED = 5


def findings(fit: Any) -> list[str]:
    edges = fit.edges
    chosen = edges.query("selected").sort_values("strength", ascending=False)
    sentences = [
        f"Of {len(edges)} possible links among {len(fit.names)} series, {len(chosen) or 'none'} "
        f"{'were' if len(chosen) > 1 else 'was'} found, from {fit.rows:,} time steps."
    ]
    for edge in chosen[:_NAMED].itertuples():
        source, target = printable(edge.source), printable(edge.target)
        size = f"strength {edge.strength:.2g}"
        if fit.model == "MTD":
            size = f"it decides {edge.strength:.0%} of the outcome"
        elif hasattr(fit, "coefs"):
            size = f"it removes {100 * -np.expm1(-edge.strength):.2g}% of the remaining error"
        back = "1 step" if edge.order == 1 else f"up to {edge.order} steps"
        doubt = " The test of this link does not confirm it." * (
            edge.q_value > getattr(fit, "alpha", 0.05)
        )
        sentences.append(f"{source} helps to predict {target}, {back} ahead: {size}.{doubt}")
    if len(chosen) > _NAMED:
        sentences.append(
            f"The other {len(chosen) - _NAMED} are weaker, and are in the table below."
        )
    if fit.certificate.status != "optimal":
        sentences.append("The solver stopped short of its tolerance, so treat all this as rough.")
    return sentences
