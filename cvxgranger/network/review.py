"""The last step: two things show only in a fit, mixing and instability. Either may call for another."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from cvxgranger._base.diagnosis import Diagnosis, warning
from cvxgranger._base.wording import Words
from cvxgranger.models.fit import Fit, internals_of
from cvxgranger.network.facts import Facts
from cvxgranger.network.plan import Plan, plan

Run = Callable[[Plan], Any]


def review(facts: Facts, planned: Plan, fit: Any, run: Run) -> tuple[Plan, Any]:
    """The plan that stands, and its fit."""
    if facts.family != "var":
        return planned, fit
    planned, fit = _against_mixing(facts, planned, fit, run)
    if planned.model == "var" and fit.spectral_radius >= 1 and "unit root" not in facts.hazards:
        # Pruning is the usual cause, so the bound is left to act only if all the lags do not help.
        stable = planned.arguments | {"zeros": "none", "stability": "lyapunov"}
        planned = planned._replace(arguments=stable)
        fit = run(planned)
    return planned, fit


def _against_mixing(facts: Facts, planned: Plan, fit: Fit, run: Run) -> tuple[Plan, Fit]:
    """Where either test finds mixing, only the edges that survive time reversal are kept."""
    if facts.is_a_mixture:
        finding = "Series that add up to one another are mixtures, as under an average reference."
        return _as_mixed(planned, fit, finding, facts.names)
    doubt = _mixing_in(fit)
    if (doubt is not None) != facts.seems_mixed:  # the plan guessed wrong
        other = plan(replace(facts, seems_mixed=not facts.seems_mixed))
        other_fit = run(other)
        doubt = doubt or _mixing_in(other_fit)
        if doubt is None or not facts.seems_mixed:
            planned, fit = other, other_fit
    if doubt is None:
        return planned, fit
    own, plain = _mixing_in(fit), "The series may be instantaneous mixtures of the same sources."
    return _as_mixed(planned, fit, own.words if own else plain, doubt.series)


def _mixing_in(fit: Fit) -> Diagnosis | None:
    return next((each for each in internals_of(fit).diagnoses if each.kind == "mixing"), None)


def _as_mixed(planned: Plan, fit: Fit, finding: Words, series: tuple[str, ...]) -> tuple[Plan, Fit]:
    selected = fit.edges["selected"]
    consequence = (
        f"Only the edges that survive time reversal are selected: {selected.sum()} of {len(selected)}. "
        "They give the dominant direction, and a true edge also shows between its neighbours."
    )
    doubt = warning("mixing", finding, series, advice=consequence)
    return planned._replace(notes=[doubt, *planned.notes]), fit
