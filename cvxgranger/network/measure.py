"""The first step: look at the data, remedy what fixed terms can, and see how many lags are needed."""

from dataclasses import replace
from typing import Any

import numpy as np

from cvxgranger import hazards
from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.errors import InputError
from cvxgranger._base.options import ADJUSTMENTS, Options
from cvxgranger._base.wording import about
from cvxgranger.data import degeneracy
from cvxgranger.data.design import Design
from cvxgranger.data.indicators import CategoricalDesign
from cvxgranger.data.kinds import looks_categorical
from cvxgranger.data.mixture import Mixture
from cvxgranger.data.recording import Recording
from cvxgranger.data.runs import count_rows, largest_order
from cvxgranger.hazards import MeasurementScreen, cycle, mixing, redundancy
from cvxgranger.inference.categorical.tester import Predictor
from cvxgranger.inference.var.pair_orders import further_lags
from cvxgranger.models.categorical.fitting import fit_mtd
from cvxgranger.models.categorical.merged import predictors_of, refit_all
from cvxgranger.models.fit import internals_of
from cvxgranger.models.inputs import modelled
from cvxgranger.models.mixed import order as mixed_order
from cvxgranger.models.mixed.doubts import screen_labels
from cvxgranger.models.mixed.sample import mixture_of
from cvxgranger.models.var.order import choose_order, evident_bound
from cvxgranger.models.var.sample import Sample
from cvxgranger.models.var.seasonal import best_seasonal_lags
from cvxgranger.network.facts import FEW_ROWS, Facts, Family
from cvxgranger.solving.runner import Runner

_ROUNDS = {"measurements": 6, "categories": 5, "labels": 4}
_ROWS_AN_OWN_LAG = 50  # of each trial, for each lag beyond the order that a target may have
_ROWS_AN_OWN_LAG_IF_WIDE = 25


def family_of(recording: Recording) -> tuple[Family, str]:
    """The kind of model that these series need, and the reason for it."""
    varying = {name: column for name, column in recording.table.items() if column.nunique() > 1}
    labels = [name for name, column in varying.items() if looks_categorical(column)]
    if not labels:
        return "var", "every series is a measurement with many different values"
    if len(labels) == len(varying):
        return "mtd", "every series is text, or takes a few whole values"
    return "mixed", about(
        labels, "{} [is|are] text or [takes|take] a few whole values, unlike the rest"
    )


def measure(recording: Recording, options: Options) -> Facts:
    """`options` names any exogenous columns."""
    family, _ = family_of(modelled(recording, options.exog))
    steps = {"var": _of_measurements, "mtd": _of_categories, "mixed": _of_both}
    return steps[family](recording, options)


def _remedies_in(options: Options) -> dict[str, Any]:
    return options.departures(["trend", *ADJUSTMENTS])


def _remedied(recording: Recording, options: Options) -> tuple[MeasurementScreen, list[Diagnosis]]:
    def look(tried: Options) -> MeasurementScreen:
        tried = cycle.without_harmonics(tried, max(recording.lengths))
        return hazards.in_measurements(Design.of(recording, tried), sensitive=True)

    return hazards.remedied(look(options), look, _ROUNDS["measurements"])


def _of_measurements(recording: Recording, options: Options) -> Facts:
    screen, notes = _remedied(recording, options)
    design = screen.design
    degeneracy.refuse_constant(design)
    facts = Facts(
        family="var",
        remedies=_remedies_in(design.options),
        on_remedies=notes,
        names=design.names,
        rows=count_rows(design.runs, 1) - design.fixed,
        hazards={each.kind: frozenset(screen.series_with(each.kind)) for each in screen.diagnoses},
    )
    if facts.is_wide:
        facts = replace(facts, lags=_bounds(screen, facts.is_steady))
    else:
        facts = replace(facts, dependence=_dependence(design))
        lags, on_lags = _orders(screen, facts)
        seems_mixed = facts.is_a_mixture or _is_like_a_scalp(design, lags["order"])
        facts = replace(facts, lags=lags, on_lags=on_lags, seems_mixed=seems_mixed)
    if facts.is_wide or facts.has_many_series:
        return replace(facts, seasonal_lags=best_seasonal_lags(design, max(facts.lags.values())))
    return facts


def _dependence(design: Design) -> redundancy.Dependence | None:
    sample = Sample.of(design, 0)
    found = redundancy.dependence(design, sample.factor, sample.rows)
    return found if found and found.of_series else None


def _is_like_a_scalp(design: Design, order: int) -> bool:
    is_signal = design.recording.rate is not None
    return is_signal and mixing.is_like_a_scalp(design, Sample.of(design, order).factor)


def _bounds(screen: MeasurementScreen, steady: bool) -> dict[str, int]:
    """A target's own further lag costs one row, where that of every series costs one for each."""
    design = screen.design
    bound, rows = evident_bound(design, Runner.plain(1, False), steady), count_rows(design.runs, 1)
    usual = int(np.median(screen.orders)) if screen.has_looked else 1
    room = largest_order(design.runs, lambda _: 0.9 * rows) if 0.9 * rows > FEW_ROWS else 0
    own = min(max(min(usual, rows // _ROWS_AN_OWN_LAG_IF_WIDE), 2), room)
    return {"max_order": bound} | ({"own_order": own} if own > bound else {})


def _orders(screen: MeasurementScreen, facts: Facts) -> tuple[dict[str, int], list[Diagnosis]]:
    """The order by BIC, and for each target's own past the order that AIC wants, and one more."""
    design, bound = screen.design, None
    while True:
        options = design.options.changed(max_order=bound, pairwise=facts.dependence is not None)
        try:
            robust = "changing variance" in facts.hazards
            order, search = choose_order(replace(design, options=options), robust)
            break
        except InputError:  # filtered lags may be too alike at the bound, and yet serve below it
            bound = 16 if bound is None else bound * 2 // 3
            if "filtering" not in facts.hazards or bound < 1:
                raise
    search[0], order = _as_a_choice(search[0]), max(order, 1)
    if order == 1 and "unit root" in facts.hazards and _changes_matter(design):
        order = 2
        message = "The order was raised to 2, so that one series' change can move another."
        search.append(note("order", message))
    wanted = 1 + (int(screen.orders.max()) if screen.has_looked else order)
    room = count_rows(design.runs, order) // (_ROWS_AN_OWN_LAG * len(design.runs))
    if bound is not None or (own := min(wanted, order + room)) <= order:
        return {"order": order}, search
    message = (
        f"Edges are tested up to lag {order}, and each target's own past goes back to lag {own}."
    )
    return {"order": order, "own_order": own}, [*search, note("order", message)]


def _as_a_choice(search: Diagnosis) -> Diagnosis:
    """There is no max_order here for a user to raise."""
    return replace(search, handled=True, remedy=None)


def _changes_matter(design: Design) -> bool:
    """Whether some second lag plainly adds, and the rows allow for an untested third."""
    n, rows = design.series, count_rows(design.runs, 3)
    if n < 2 or rows < max(0.85 * count_rows(design.runs, 2), design.fixed + 6 * n):
        return False
    own = np.eye(n, dtype=int)
    p_values = further_lags(Sample.of(design, 2).factor, 1 + own)[:, 1][own == 0]
    return bool(p_values.min() * len(p_values) < 0.05)


def _of_categories(recording: Recording, options: Options) -> Facts:
    """The order is raised like any remedy, where a lower one would hide an edge."""
    plain, runner = CategoricalDesign.of(recording, options.changed(order=1)), Runner.of(options)
    by_order: dict[int, dict[int, Predictor]] = {}

    def look(tried: Options) -> hazards.Screen:
        design = replace(plain, options=tried)
        if design.order not in by_order:
            by_order[design.order] = _predictors(design, runner)
        return hazards.in_categories(design, by_order[design.order], runner, sensitive=True)

    screen, notes = hazards.remedied(look(plain.options), look, _ROUNDS["categories"])
    lags = screen.options.departures(["order", "own_order"])
    return Facts(family="mtd", remedies=_remedies_in(screen.options), lags=lags, on_remedies=notes)


def _predictors(design: CategoricalDesign, runner: Runner) -> dict[int, Predictor]:
    fit = fit_mtd(
        design.recording,
        design.order,
        refit=False,
        test="none",
        n_jobs=runner.n_jobs,
        progress=False,
    )
    return predictors_of(design, refit_all(dict(enumerate(internals_of(fit).solved)), runner))


def _of_both(recording: Recording, options: Options) -> Facts:
    """The remedies for the measurements, then those for the labels, and then the lags."""
    mixture, notes = mixture_of(recording, options), list[Diagnosis]()
    wanders, remembered = False, 0
    if len(mixture.categories) < len(mixture.names):
        screen, notes = _remedied(modelled(recording, list(mixture.categories)), options)
        mixture = mixture_of(recording, screen.options)
        wanders, remembered = (
            bool(screen.series_with("unit root")),
            int(screen.orders.max(initial=0)),
        )

    def look(tried: Options) -> MeasurementScreen:
        return screen_labels(mixture_of(recording, tried), sensitive=True)

    screen, on_labels = hazards.remedied(screen_labels(mixture, True), look, _ROUNDS["labels"])
    if on_labels:
        mixture = mixture_of(recording, screen.options)
    # Where an untested lag would leave no rows, the fit's warning must do.
    has_room = count_rows(mixture.design.runs, 2) >= 1.5 * mixed_order.rows_needed(mixture)(2)
    integration = int(wanders and has_room)
    lags, search = _lags_of_both(mixture, integration, remembered)
    remedies = _remedies_in(screen.options) | {"integration": integration}
    return Facts(
        family="mixed", remedies=remedies, lags=lags, on_remedies=notes + on_labels, on_lags=search
    )


def _lags_of_both(
    mixture: Mixture, integration: int, remembered: int
) -> tuple[dict[str, int], list[Diagnosis]]:
    """The order by BIC. A target's own past gets one lag more than any measurement `remembered`."""
    order, search = mixed_order.choose_order(mixture)
    runs, reach = mixture.design.runs, order + integration
    room = count_rows(runs, reach) // (_ROWS_AN_OWN_LAG * len(runs))
    own = max(min(remembered + 1, reach + room), reach)
    own = mixed_order.own_past_needed(mixture, reach, own).order
    lags = {"order": order} | ({"own_order": own} if own > reach else {})
    return lags, list(map(_as_a_choice, search))
