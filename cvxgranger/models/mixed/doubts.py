"""What a mixed table holds that its model was not told of, and the doubts about its lags."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cvxgranger import hazards
from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.options import Options
from cvxgranger._base.types import Floats
from cvxgranger._base.wording import about, listed
from cvxgranger.data.design import Design
from cvxgranger.data.mixture import Mixture
from cvxgranger.data.numeric import moments
from cvxgranger.hazards import autocorrelation, unit_means
from cvxgranger.models.mixed.order import own_past_needed
from cvxgranger.models.mixed.sample import MixedSample

_FEWEST_SPELLS = 15  # of a category, for its indicator's tests to hold
_RARE = 10
_ROWS_AN_UNKNOWN = 6


def _with_series(design: Design, series: dict[str, Floats]) -> Design:
    """The design's rows and fixed terms, with these series in place of its own."""
    values = np.column_stack([*series.values(), design.values[:, design.series :]])
    mean, deviation = moments(values, design.runs, (*series, *design.exog_names))
    return replace(design, names=tuple(series), values=values, mean=mean, deviation=deviation)


def hazards_in(mixture: Mixture) -> list[Diagnosis]:
    def under(options: Options) -> Mixture:
        return Mixture.of(mixture.recording, tuple(mixture.categories), options)

    of_measurements, of_labels = _screen_measurements(mixture), screen_labels(mixture)
    return [
        *hazards.with_whole_remedies(
            of_measurements, lambda tried: _screen_measurements(under(tried))
        ),
        *of_measurements.on_rows_unseen(),
        *hazards.with_whole_remedies(of_labels, lambda tried: screen_labels(under(tried))),
    ]


def _screen_measurements(mixture: Mixture) -> hazards.MeasurementScreen:
    """As those of a VAR. The mixed model's test is always a robust one."""
    design = mixture.design
    measured = [k for k, j in enumerate(mixture.owner) if not mixture.is_label(j)]
    part = _with_series(design, {design.names[k]: design.values[:, k] for k in measured})
    return hazards.in_measurements(replace(part, options=design.options.changed(test="robust")))


def screen_labels(mixture: Mixture, sensitive: bool = False) -> hazards.MeasurementScreen:
    rows, series, labels = np.arange(len(mixture.design.values)), {}, []
    for name in mixture.categories:
        indicators = mixture.present(mixture.names.index(name), rows).T
        for k, indicator in enumerate(indicators[:1] if len(indicators) == 2 else indicators):
            if np.sum(np.diff(indicator) > 0) >= _FEWEST_SPELLS:
                series[f"{name} {k}"] = indicator
                labels.append(name)
    return hazards.in_labels(_with_series(mixture.design, series), labels, sensitive)


def of_the_model(sample: MixedSample, order: int) -> Iterator[Diagnosis]:
    """Doubts that depend on the lags. `order` counts the untested ones too."""
    mixture, T = sample.mixture, len(sample.rows)
    series, wanted, would_do = own_past_needed(mixture, order, sample.depth)
    if series:
        yield autocorrelation.in_mixed(series, sample.depth, wanted, would_do)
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
        yield unit_means.uncorrected_bias()
    if mixture.pools_trials:
        message = (
            "With so many trials, their effects enter the tests alone. The coefficients and "
            "predictions pool all rows, and so hold the trials' differences too."
        )
        yield note("model", message)
