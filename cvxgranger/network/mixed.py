"""What find_network chooses for a table of measurements and labels."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger.data.adjustments import Adjustments
from cvxgranger.data.design import Trend
from cvxgranger.data.mixture import Mixture
from cvxgranger.data.recording import Recording
from cvxgranger.data.runs import count_rows
from cvxgranger.models.mixed.fitting import fit_mixed
from cvxgranger.models.mixed.hazards import label_hazards, longer_own_past
from cvxgranger.models.mixed.order import choose_order, rows_needed
from cvxgranger.models.mixed.sample import mixture_of
from cvxgranger.models.mixed.settings import MixedSettings
from cvxgranger.models.var.sample import with_exog
from cvxgranger.models.var.settings import Exog
from cvxgranger.network.call import Call
from cvxgranger.network.remedies import curable, remedied, remedy_note

_PASSES = 4
_ROWS_AN_OWN_LAG = 50  # of each trial, for each lag beyond the order that needs no proof


def mixed_call(recording: Recording, exog: Exog) -> tuple[Call, list[Diagnosis]]:
    """The remedies for the measurements, then those for the labels, and then the lags."""
    mixture = mixture_of(recording, None, exog, "constant", Adjustments())
    choices = [note("model", "Chose fit_mixed, because the series are not all of one kind.")]
    integration, remembered = 0, 0
    if len(mixture.categories) < len(mixture.names):
        whole, exogenous = (recording, []) if exog is None else with_exog(recording, exog)
        measured = replace(whole, table=whole.table.drop(columns=list(mixture.categories)))
        plan = remedied(measured, exogenous or None)
        mixture = mixture_of(recording, None, exog, plan.design.trend, plan.design.adjustments)
        integration = int(any(hazard.kind == "unit root" for hazard in plan.left))
        remembered = 0 if plan.screen is None else int(np.max(plan.screen.orders))
        choices += plan.diagnoses
    mixture, cures = _labels_remedied(recording, exog, mixture)
    if count_rows(mixture.design.runs, 2) < 1.5 * rows_needed(mixture)(2):
        integration = 0  # its lag would leave no rows, so the fit's warning must do
    lags, search = _lags(mixture, integration, remembered)

    chosen = asdict(mixture.design.adjustments) | {
        "trend": mixture.design.trend,
        "integration": integration,
    }
    plain = asdict(Adjustments()) | {"trend": "constant", "integration": 0}
    remedies = {name: value for name, value in chosen.items() if value != plain[name]}
    return Call(fit_mixed, lags | remedies | {"placebo": "calibrate"}), choices + cures + search


def _labels_remedied(
    recording: Recording, exog: Exog, mixture: Mixture
) -> tuple[Mixture, list[Diagnosis]]:
    said: list[Diagnosis] = []
    for _ in range(_PASSES):
        design = mixture.design
        if not (cures := curable(design, list(label_hazards(mixture, eager=True)))):
            break
        changes: dict[str, Any] = {k: value for cure in cures for k, value in cure.remedy.items()}
        trend: Trend = changes.pop("trend", design.trend)
        adjustments = design.adjustments.changed(changes)
        mixture = mixture_of(recording, None, exog, trend, adjustments)
        said += map(remedy_note, cures)
    return mixture, said


def _lags(
    mixture: Mixture, integration: int, remembered: int
) -> tuple[dict[str, int], list[Diagnosis]]:
    """The order by BIC. A target's own past gets one lag more than any measurement `remembered`."""
    settings = MixedSettings(
        order="bic",
        max_order=None,
        alpha=0.05,
        correction="fdr",
        trend="constant",
        test="robust",
        placebo="none",
        integration=integration,
        own_order=None,
    )
    order, search = choose_order(mixture, settings)
    runs, reach = mixture.design.runs, order + integration
    room = count_rows(runs, reach) // (_ROWS_AN_OWN_LAG * len(runs))
    own = max(min(remembered + 1, reach + room), reach)
    for _ in range(_PASSES):
        series, wanted = longer_own_past(mixture, reach, own)
        if not series:
            break
        own = wanted
    search = [replace(each, handled=True) for each in search]  # there is no max_order to raise
    return {"order": order} | ({"own_order": own} if own > reach else {}), search
