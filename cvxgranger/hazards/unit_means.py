"""Trials, people or countries that differ in their means. Such a difference passes for an edge."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from cvxgranger._base.diagnosis import Diagnosis, warning
from cvxgranger._base.types import Floats
from cvxgranger._base.wording import say
from cvxgranger.hazards import evoked, unit_root
from cvxgranger.hazards._categories import CategoryScreen, Target, Unexplained
from cvxgranger.hazards._measurements import Block, MeasurementScreen

_FORGETTING = 3.0  # times that a trial must outlast a series' memory, for its mean to show


def p_values(block: Block) -> Floats:
    return block.own.trial_means(block.screen.trial) if block.screen.trials > 1 else block.nothing


def check(screen: MeasurementScreen) -> Iterator[Diagnosis]:
    differing = screen.of(p_values) < 8 * screen.level  # that test errs on the safe side
    finding = say("The trials or units of {series} differ in their means.")
    yield from screen.found("unit means", differing, finding, effects="trial")

    is_settled = differing.any() or screen.options.trial_effects or evoked.responding(screen).any()
    if screen.sensitive and screen.in_trials and not is_settled:
        # A mean of its own cannot be told from a long memory there, and the lags would hide it.
        unsure = len(screen.rows) / screen.trials * (1 - screen.persistence) < _FORGETTING
        unsure &= (screen.persistence > unit_root.PERSISTENT) & ~unit_root.wandering(screen)
        finding = say(
            "The trials or units of {series} are too short to show whether their means differ."
        )
        yield from screen.found("unit means", unsure, finding, effects="trial")


def own_mean_score(target: Target) -> float:
    """A z score of how well a trial's earlier rows foretell its errors."""
    if target.design.trials < 2 or target.design.options.trial_effects:
        return 0.0
    score = _agreement(target.left, target.new(target.past.mean_before))
    if target.is_long:
        return score
    # Where the next lag says no more than any earlier row, it may as well stand for the mean.
    earlier = target.new(target.past.mean_with)
    p_of_lag, _ = target.whole.adding(earlier)[1].adding(target.new(target.past.lags[0]))
    return max(score, _agreement(target.whole, earlier)) if p_of_lag > 0.001 else score


def _agreement(left: Unexplained, earlier: Floats) -> float:
    """A z score of whether errors lean to the states in which a trial was before."""
    precision = np.linalg.pinv(left.errors.T @ left.errors, hermitian=True, rtol=1e-9)
    products = np.sum(left.errors @ precision * left.new_in(earlier), axis=1)
    return float(products.sum() / max(np.linalg.norm(products), 1e-9))


def in_categories(screen: CategoryScreen) -> Iterator[Diagnosis]:
    """People differ in many series at once, so weak signs in several add up."""
    z = np.asarray(screen.of(own_mean_score))
    together = special.ndtr(-z.sum() / np.sqrt(1.3 * len(z))) < screen.level * len(z)
    differing = (special.ndtr(-z) < screen.level) | (together & (z > 1))
    finding = say("The people or trials differ in how often {series} [is|are] in each state.")
    return screen.found("unit means", differing, finding, effects="trial")


def uncorrected_bias() -> Diagnosis:
    """For a fit whose trial effects bias it (Nickell), beyond what could be corrected."""
    return warning(
        "unit means",
        "The trials are too short, or their series too persistent, for the bias of their effects to "
        "be corrected, so edges may be false, above all where their reverse is true.",
        advice="Lower the orders, or use longer trials.",
    )
