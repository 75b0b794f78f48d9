"""What misleads a test of edges. Each file is one hazard: how it is seen, said and remedied.

A hazard's check takes a `Screen` and yields diagnoses. The tables below are the one place that lists
the checks. The files that begin with an underscore hold the screens, and the loop that remedies them.
A few hazards show only in a fitted model, and its recipe calls their checks itself.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger._base.options import Options
from cvxgranger.data.design import Design
from cvxgranger.data.indicators import CategoricalDesign
from cvxgranger.hazards import (
    autocorrelation,
    cycle,
    evoked,
    filtering,
    growth,
    hidden_edge,
    hum,
    outliers,
    overlap,
    rare_changes,
    season,
    shift,
    smoothness,
    trend,
    unit_means,
    unit_root,
    variance,
)
from cvxgranger.hazards._categories import CategoryScreen
from cvxgranger.hazards._loop import remedied, with_whole_remedies
from cvxgranger.hazards._measurements import MeasurementScreen
from cvxgranger.hazards._screen import Screen, all_of, first_of
from cvxgranger.inference.categorical.tester import Predictor
from cvxgranger.solving.runner import Runner

__all__ = [
    "MeasurementScreen",
    "Screen",
    "in_categories",
    "in_labels",
    "in_measurements",
    "of_a_var",
    "remedied",
    "with_whole_remedies",
]

# In the order in which they run: a cause before its symptoms. Of hazards that look alike, `first_of`
# names only the likeliest.

# These move a mean, so they are also sought in the indicators of a mixed table's labels.
_IN_MEANS = (
    evoked.of_changing_size,
    first_of(all_of(unit_means.check, evoked.check), trend.by_trial),
    # Hum leads, for at 250 Hz it would pass as a season of 5.
    first_of(
        hum.check, season.drifting, season.check, season.by_trial, cycle.check, season.changing
    ),
    first_of(shift.check, trend.check),
)
_IN_MEASUREMENTS = (
    overlap.check,
    *_IN_MEANS,
    unit_root.check,
    outliers.check,
    variance.check,
    filtering.check,
    growth.check,
    smoothness.check,
)
_IN_CATEGORIES = (
    # A season or a difference between people also looks like a long memory, until it is gone.
    first_of(
        all_of(
            unit_means.in_categories,
            first_of(evoked.by_date_in_categories, season.in_categories, evoked.in_categories),
        ),
        all_of(shift.in_categories, autocorrelation.in_categories),
    ),
    rare_changes.check,
    hidden_edge.in_categories,
)

# What the checks read by `screen.of`. All are measured in one pass over the series.
_OF_MEASUREMENTS = (
    unit_means.p_values,
    evoked.p_values,
    evoked.p_values_of_sizes,
    trend.p_values_by_trial,
    season.p_values,
    cycle.p_values_of_change,
    shift.statistics,
    unit_root.statistics,
)
_OF_CATEGORIES = (
    unit_means.own_mean_score,
    season.p_values_of_target,
    evoked.p_value_of_target,
    shift.p_value_of_target,
    autocorrelation.p_values_of_target,
)

# What a hazard also looks like, in its own series, until it is remedied.
_SYMPTOMS = {
    "evoked response": ("season", "trend", "unit root"),
    "unit means": ("unit root",),
    "shift": ("unit root", "outliers"),
}


def in_measurements(
    design: Design, runner: Runner | None = None, sensitive: bool = False
) -> MeasurementScreen:
    screen = MeasurementScreen(design, _OF_MEASUREMENTS, runner, sensitive)
    screen.judge(_IN_MEASUREMENTS, _SYMPTOMS)
    return screen


def of_a_var(design: Design, runner: Runner | None = None) -> list[Diagnosis]:
    """A warning for each hazard, or a note where the options already allow for it."""
    screen = in_measurements(design, runner)

    def look(options: Options) -> MeasurementScreen:
        return in_measurements(Design.of(design.recording, options), runner)

    return [*with_whole_remedies(screen, look), *screen.on_rows_unseen()]


def in_labels(design: Design, labels: Sequence[str], sensitive: bool = False) -> MeasurementScreen:
    """For a design of indicators, each of which belongs to one of `labels`."""
    screen = MeasurementScreen(design, _OF_MEASUREMENTS, None, sensitive, of_indicators=True)
    screen.judge(_IN_MEANS, _SYMPTOMS)
    label_of = dict(zip(design.names, labels, strict=True))
    screen.diagnoses = [
        replace(each, series=tuple(dict.fromkeys(map(label_of.__getitem__, each.series))))
        for each in screen.diagnoses
    ]
    return screen


def in_categories(
    design: CategoricalDesign,
    predictors: Mapping[int, Predictor],
    runner: Runner,
    sensitive: bool = False,
) -> CategoryScreen:
    """`predictors` holds each target's fitted model."""
    screen = CategoryScreen(design, predictors, _OF_CATEGORIES, runner, sensitive)
    screen.judge(_IN_CATEGORIES, _SYMPTOMS)
    return screen
