"""Loud and quiet spells in the noise. Where series share them, the F test rejects too often."""

from collections.abc import Iterator

from scipy import special

from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger._base.wording import say
from cvxgranger.hazards._measurements import MeasurementScreen
from cvxgranger.inference.assumptions.noise import changing_variance

_SHARED = 3.1  # the z score of all series together, past which a weak sign in one counts


def check(screen: MeasurementScreen) -> Iterator[Diagnosis]:
    scores = changing_variance(screen.residuals)
    own, together = scores[:-1], scores[-1]
    changing = own > -special.ndtri(screen.level / 4)
    if together > _SHARED:
        changing |= own >= min(2.0, own.max())
    finding = say("The noise of {series} changes its variance over time.")
    return screen.found(
        "changing variance", changing, finding, allowed_for=screen.by_a_robust_test, test="robust"
    )
