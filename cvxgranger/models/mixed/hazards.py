"""What a mixed table holds that its model was not told of.

The measurements go through the screen of a VAR. So do the labels' indicators, but only for what
moves a mean: an indicator has no unit root, and its rare values are no outliers.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.types import Floats
from cvxgranger._base.wording import about, listed
from cvxgranger.data.design import Design
from cvxgranger.data.mixture import Mixture
from cvxgranger.data.numeric import moments
from cvxgranger.data.runs import count_rows, largest_order
from cvxgranger.models.mixed.order import rows_needed
from cvxgranger.models.mixed.sample import Sample
from cvxgranger.models.mixed.settings import MixedSettings
from cvxgranger.models.var import assumptions
from cvxgranger.models.var.hazards import Hazard, Judge
from cvxgranger.models.var.screen import screen

_OF_LABELS = ("season", "cycle", "trend", "shift", "unit means", "evoked response")
_FEWEST_SPELLS = 15  # of a category, for its indicator's tests to hold
_RARE = 10
_FURTHER_LAGS = 4
_OWN_LEVEL = 0.02  # the chance, in all, of seeing a longer own past where there is none
_ROWS_AN_UNKNOWN = 6


def _with_series(design: Design, series: dict[str, Floats]) -> Design:
    """The design's rows and fixed terms, with these series in place of its own."""
    values = np.column_stack([*series.values(), design.values[:, design.series :]])
    mean, deviation = moments(values, design.runs, (*series, *design.exog_names))
    return replace(design, names=tuple(series), values=values, mean=mean, deviation=deviation)


def of_measurements(mixture: Mixture, settings: MixedSettings) -> list[Diagnosis]:
    design = mixture.design
    series = {
        design.names[k]: design.values[:, k]
        for k, j in enumerate(mixture.owner)
        if not mixture.is_label(j)
    }
    return assumptions.hazards(_with_series(design, series), settings) if series else []


def label_hazards(mixture: Mixture, eager: bool = False) -> Iterator[Hazard]:
    rows, series, owners = np.arange(len(mixture.design.values)), {}, {}
    for name in mixture.categories:
        indicators = mixture.present(mixture.names.index(name), rows).T
        for k, indicator in enumerate(indicators[:1] if len(indicators) == 2 else indicators):
            if np.sum(np.diff(indicator) > 0) >= _FEWEST_SPELLS:
                series[f"{name} {k}"], owners[f"{name} {k}"] = indicator, name
    if not series or (measured := screen(part := _with_series(mixture.design, series))) is None:
        return
    # Labels come in spells by nature, so only a lasting shift counts, and only a plain one.
    measured = measured._replace(spell=0 * measured.spell, step=measured.step / 2)
    for hazard in Judge(part, measured, eager, called=list(owners.values())).hazards():
        # A label's long spells in a short trial would pass for a trend of that trial's own.
        if hazard.kind in _OF_LABELS and "trend" not in hazard.remedy.get("by_trial", ()):
            whose = tuple(dict.fromkeys(owners[name] for name in hazard.series))
            yield hazard._replace(series=whose)


def of_labels(mixture: Mixture) -> list[Diagnosis]:
    return [warning(h.kind, f"{h.finding} {h.advice}", h.series) for h in label_hazards(mixture)]


def longer_own_past(mixture: Mixture, order: int, depth: int) -> tuple[tuple[str, ...], int]:
    """The series that remember more than `depth` lags, and an own order that would do for them."""
    runs, needed = mixture.design.runs, rows_needed(mixture)
    enough = max(0.6 * count_rows(runs, depth), 2 * needed(order))
    reach = min(depth + _FURTHER_LAGS, largest_order(runs, lambda _: enough))
    if reach <= depth:
        return (), depth
    sample, further = Sample(mixture, reach), range(depth + 1, reach + 1)
    level = _OWN_LEVEL / (len(mixture.names) * len(further))
    if sample.is_biased:
        return (), depth
    if sample.groups is not None:
        level /= 1000  # a corrected own lag varies more than its test knows
    furthest = {}
    for target, fit in enumerate(sample.whole(order, depth)):
        for lag in further:
            if fit.test(sample.lags(target, [lag])).p_value < level:
                furthest[mixture.names[target]] = lag
    return tuple(furthest), min(max(furthest.values(), default=depth) + 1, reach)


def of_the_model(sample: Sample, order: int) -> Iterator[Diagnosis]:
    """Doubts that depend on the lags. `order` counts the untested ones too."""
    mixture, T = sample.mixture, len(sample.rows)
    series, wanted = longer_own_past(mixture, order, sample.depth)
    if series:
        message = (
            f"The own past of {listed(series)} reaches further back than the model's {sample.depth} "
            f"lags. Other series stand in for it, which makes false edges. Use own_order={wanted}."
        )
        yield warning("autocorrelation", message, series)

    columns = sample.fixed.shape[1] + mixture.design.series * order
    categories = mixture.categories
    if crowded := [
        k for k in categories if _ROWS_AN_UNKNOWN * columns * (len(categories[k]) - 1) > T
    ]:
        message = (
            f"{T} rows are few for the logit of {listed(crowded)}, with {columns} unknowns for each "
            "category, so its p-values may be too small. Merge categories, or use fewer series or "
            "lags."
        )
        yield warning("few rows", message, crowded)

    fewest = {
        k: mixture.present(mixture.names.index(k), sample.rows).sum(0).min() for k in categories
    }
    if rare := [name for name, count in fewest.items() if count < _RARE]:
        message = about(
            rare,
            f"Series {{}} [has|each have] a category with under {_RARE} rows. [Its|Their] tests err "
            "on the safe side, and would find more if that were merged with another.",
        )
        yield note("rare categories", message, rare)

    if sample.is_biased:
        message = (
            "The trials are too short, or their series too persistent, for the bias of their effects "
            "to be corrected. An edge may be false where its reverse is true. Lower the orders, or "
            "use longer trials."
        )
        yield warning("unit means", message)
    if mixture.pools_trials:
        message = (
            "With so many trials, their effects enter the tests alone. The coefficients and "
            "predictions pool all rows, and so hold the trials' differences too."
        )
        yield note("model", message)
