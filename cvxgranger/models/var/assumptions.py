"""Check a fitted VAR against what its tests assume, and word the doubts."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from cvxgranger._base.checks import named
from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.types import Floats, Ints
from cvxgranger._base.wording import listed
from cvxgranger.data.design import Design
from cvxgranger.data.runs import count_rows
from cvxgranger.inference.assumptions import whiteness
from cvxgranger.inference.corrections import adjust
from cvxgranger.inference.var.dynamics import spectral_radius
from cvxgranger.models.var.hazards import Hazard, Judge
from cvxgranger.models.var.sample import Sample
from cvxgranger.models.var.screen import Screen, screen
from cvxgranger.models.var.settings import TestSettings, VarSettings
from cvxgranger.models.var.steps import Estimate, Stable
from cvxgranger.solving.runner import Runner

_GROWING = ("trend", "unit root")
_MANY_SMOOTH, _ROWS_A_SMOOTH_SERIES = 8, 15
_COSTLY = 1.05  # the factor on a residual variance past which a bound deserves a warning


def hazards(
    design: Design, settings: TestSettings, runner: Runner | None = None
) -> list[Diagnosis]:
    """A warning for each hazard in the data, or a note where the settings already answer it."""
    if (measured := screen(design, runner)) is None:
        return []
    diagnoses = [_worded(hazard, settings) for hazard in Judge(design, measured).hazards()]
    if not settings.lags(1).pairwise:
        diagnoses += _too_smooth(design, measured)
    if len(measured.rows) < count_rows(design.runs, 0) / 2:
        seen = measured.rows[-1] + 1
        message = f"The checks for seasons, shifts and the like saw only the first {seen} rows."
        diagnoses.append(note("checks", message))
    return diagnoses


def _too_smooth(design: Design, measured: Screen) -> Iterator[Diagnosis]:
    """Many smooth series fit one another by chance. Neither an extra lag nor a placebo undoes that."""
    smooth, rows = named(design.names, measured.smooth), count_rows(design.runs, 0)
    if len(smooth) >= _MANY_SMOOTH and rows < _ROWS_A_SMOOTH_SERIES * len(smooth):
        message = (
            f"{rows} rows are few for {len(smooth)} very smooth series. Such series fit one another "
            "by chance, which makes false edges even if the placebo looks right. Difference them "
            "until their changes are rough, or keep fewer series."
        )
        yield warning("few rows", message, smooth)


def _worded(hazard: Hazard, settings: TestSettings) -> Diagnosis:
    answered = None
    if hazard.kind == "unit root" and settings.integration:
        answered = (
            "The extra, untested lag allows for that, but may miss a slow pull toward another."
        )
        hazard = hazard._replace(finding=f"Series {listed(hazard.series, 6)} may have a unit root.")
    elif hazard.remedy.get("test") == "robust" and settings.test in ("robust", "reversed"):
        answered = "This test allows for that."
    elif hazard.kind == "evoked response" and settings.test == "permutation":
        answered = "The permutation test allows for that."
    elif hazard.remedy.keys() & {"cycles", "placebo"} and settings.placebo == "calibrate":
        answered = "The placebo's calibration allows for that."
    message = f"{hazard.finding} {answered or hazard.advice}"
    return Diagnosis(hazard.kind, message, hazard.series, handled=answered is not None)


def autocorrelation(
    table: pd.DataFrame, sample: Sample, settings: TestSettings, known: Sequence[Diagnosis]
) -> list[Diagnosis]:
    """Coloured residuals. More lags are the remedy only if no cause is known."""
    of_each = table[:-1]
    rejected = adjust(of_each["p_value"].to_numpy(), "holm") < 0.01
    coloured = named(of_each["series"].tolist(), rejected)
    if (
        not coloured or sample.is_short_panel
    ):  # taking out a short trial's mean colours its residuals
        return []
    finding = (
        f"The residuals of {listed(coloured)} are autocorrelated, not white, so the model misses "
        "part of the dynamics."
    )
    if settings.placebo == "calibrate":
        return [
            note(
                "autocorrelation", f"{finding} The placebo's calibration allows for that.", coloured
            )
        ]
    advice = f"Use own_order={2 * sample.factor.order + 2}, or placebo='calibrate'."
    causes = [
        d.kind for d in known if not d.handled and d.kind not in ("changing variance", "unit root")
    ]
    if causes:
        advice = f"First deal with the {causes[0]}, which a higher order may only make worse."
    return [warning("autocorrelation", f"{finding} {advice}", coloured)]


def whiteness_table(sample: Sample, A: Floats, orders: Ints) -> pd.DataFrame:
    """The tests of each series' residuals under A, and then of all of them."""
    lags = max(min(int(orders.max()) + 10, len(sample.rows) // 4), 1)
    sums, counts = whiteness.lagged_products(sample.residuals(A), lags)
    statistic, df, p_value = whiteness.whiteness(sums, counts, orders)
    columns = {"lags": lags, "statistic": statistic, "df": df, "p_value": p_value}
    return pd.DataFrame({"series": [*sample.design.names, "(all)"], **columns})


def doubts_on_bound(
    sample: Sample,
    estimate: Estimate,
    stable: Stable,
    settings: VarSettings,
    known: Sequence[Diagnosis],
) -> Iterator[Diagnosis]:
    """What a stability bound does beyond its job, if one was imposed."""
    unbounded = sample.standard(estimate.x)
    if np.array_equal(unbounded, stable.A):
        return
    growing = [name for d in known if d.kind in _GROWING for name in d.series]
    if growing or settings.integration:
        message = (
            "The stability bound pulls growing or wandering series back toward a mean, which bends "
            "their forecasts. Use stability='none', with logs if they grow by percentages."
        )
        yield warning("stability", message, dict.fromkeys(growing))
    cost = sample.variances(stable.A) / np.maximum(sample.variances(unbounded), 1e-300)
    if cost.max() > _COSTLY and _is_stable_unpruned(sample, estimate, settings.radius):
        way_out = (
            "zeros='none'" if hasattr(settings, "permutations") else "fit_var with zeros='none'"
        )
        message = (
            "With all its lags the model is stable. Dropping the edges not selected made it unstable, "
            f"and the repair added up to {cost.max() - 1:.0%} to a residual variance. Use {way_out}."
        )
        yield warning("stability", message, named(sample.design.names, cost > _COSTLY))


def _is_stable_unpruned(sample: Sample, estimate: Estimate, radius: float) -> bool:
    if estimate.free.all() or sample.factor.residual_df <= 0:
        return False
    return spectral_radius(sample.factor.coefficients()) <= radius
