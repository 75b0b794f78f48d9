"""Find the series that make a VAR meaningless, and name them."""

import numpy as np

from cvxgranger._base.checks import named
from cvxgranger._base.types import Floats
from cvxgranger._base.wording import about, either
from cvxgranger.data.design import Design
from cvxgranger.data.factor import Factor, condition
from cvxgranger.data.refusals import degenerate, dropping

_EPS = np.finfo(float).eps
_WORST_CONDITION = 1e13  # beyond this, fewer than three digits of a test statistic are right


def refuse_constant(design: Design) -> None:
    flat = (design.deviation <= 4 * _EPS * np.abs(design.mean))[: design.series + design.given_exog]
    if names := named(design.names, flat[: design.series]):
        fault = about(
            names,
            "Series {} [is|are] constant, so [it neither drives nor follows|they neither drive nor "
            "follow].",
        )
        raise degenerate(design.recording, names, fault)
    if names := named(design.exog_names[: design.given_exog], flat[design.series :]):
        fault = about(names, "Series {} [is|are] constant, so [it explains|they explain] nothing.")
        advice = either(
            about(names, "Take [it|them] out of exog, and out of the data."),
            about(names, "Move [it|them] from --exog to --drop."),
        )
        raise degenerate(design.recording, names, fault, advice)


def refuse_noiseless(design: Design, noise: Floats) -> None:
    """Refuse series whose unexplained part, in standard units, is no more than rounding."""
    # An offset makes rounding larger, relative to the variation that is left.
    offset = (np.abs(design.mean) / design.scaling.scale)[: design.series]
    if exact := named(design.names, noise < 1e-12 + 20 * _EPS * offset):
        fault = about(
            exact,
            "Series {} [is|are] predicted perfectly by the past, like a counter, a pure tone or a "
            "delayed copy, so there is no noise to test against.",
        )
        advice = dropping(exact) + about(
            exact, " or lower the order; if [it is|they are] low-passed, downsample [it|them]."
        )
        raise degenerate(design.recording, exact, fault, advice)


def refuse_perfect_prediction(design: Design, factor: Factor) -> None:
    """Refuse a design whose lags are dependent, or which leaves some series no noise."""
    n, L = design.series, factor.L[factor.fixed :, factor.fixed :]
    noise = np.linalg.norm(L[-n:, -n:], axis=1)
    refuse_noiseless(design, noise)
    for lag in np.abs(np.diag(L)[:-n]).reshape(-1, n):
        refuse_noiseless(design, lag)
    if factor.order and condition(L[:-n, :-n]) > _WORST_CONDITION:
        name = design.names[noise.argmin()]
        fault = (
            f"Series {name!r} is so smooth that its {factor.order} lags cannot be told apart in "
            "double precision."
        )
        raise degenerate(design.recording, [name], fault, "Downsample it, or lower the order.")
