"""From a fit to its table of causality by frequency, and from that to what is selected."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import pandas as pd

from cvxgranger._base.checks import check_choice, check_positive
from cvxgranger._base.diagnosis import Diagnosis, prefixed
from cvxgranger._base.errors import InputError
from cvxgranger._base.options import Correction, Placebo
from cvxgranger._base.types import Ints
from cvxgranger._base.wording import given, say
from cvxgranger.analyses.spectral.bands import Axis
from cvxgranger.analyses.spectral.evidence import Measure, SpectralTest, calibrated
from cvxgranger.analyses.spectral.lags import lags_for, too_few_rows
from cvxgranger.analyses.spectral.regions import Layout, components, regions_in
from cvxgranger.data.design import Design
from cvxgranger.data.runs import count_rows
from cvxgranger.inference.corrections import CORRECTIONS, adjust
from cvxgranger.inference.var.frequency.system import BLOCKS
from cvxgranger.inference.var.regressions import Lags
from cvxgranger.models.edges import pair_table
from cvxgranger.models.fit import internals_of
from cvxgranger.models.table_notes import with_notes
from cvxgranger.models.var.placebo import shifts_for
from cvxgranger.models.var.result import VarFit, sample_of
from cvxgranger.models.var.sample import Sample
from cvxgranger.solving.runner import Runner

_WIDE, _SHIFTS_IF_WIDE = 250, 25  # a placebo's cost grows with the square of a model's columns


@dataclass(frozen=True, kw_only=True)
class Request:
    """What was asked for, checked."""

    axis: Axis
    layout: Layout
    measure: Measure
    level: float
    alpha: float
    correction: Correction
    placebo: Placebo

    def __post_init__(self) -> None:
        check_choice("measure", self.measure, get_args(Measure))
        check_positive("level", self.level, below=1)
        check_positive("alpha", self.alpha, below=1)
        check_choice("correction", self.correction, CORRECTIONS)
        check_choice("placebo", self.placebo, get_args(Placebo))


def design_behind(fit: VarFit) -> Design:
    """A permutation test allows for an evoked response. Here that is taken out instead."""
    design = sample_of(fit).design
    if fit.settings["test"] != "permutation":
        return design
    return replace(
        design, options=design.options.changed(**design.options.adding(effects="position"))
    )


def measured(
    fit: VarFit,
    design: Design,
    order: int,
    request: Request,
    rng: np.random.Generator,
    runner: Runner,
) -> tuple[pd.DataFrame, list[Diagnosis]]:
    """The table with p-values that are not yet corrected, and what is to be said of it."""
    layout, lags = request.layout, lags_for(fit, order)
    if (rows := count_rows(design.runs, lags.depth)) <= max(BLOCKS, layout.widest):
        raise too_few_rows(rows, lags, layout.widest)
    sample = Sample.of(design, lags.depth)
    weights, on_regions = components(layout, sample.factor, design.names)
    sizes = sorted(map(len, weights))
    series = sum(sizes[-2:] if layout.pairwise else sizes)
    # A placebo's equation has the most unknowns, and a jackknife's the fewest rows.
    unknowns = series * lags.controlled + sizes[-1] * lags.depth
    if sample.factor.free_rows - rows / BLOCKS < unknowns + series + 4:
        raise too_few_rows(sample.factor.free_rows, lags, series)

    regions, leverage = regions_in(sample, layout, weights)
    study = SpectralTest(
        factor=sample.factor,
        leverage=leverage,
        lags=lags,
        cells=request.axis.cells,
        measure=request.measure,
        must_reverse="reversed" in (request.measure, fit.settings["test"]),
        level=request.level,
        shifts=_shifts(sample, lags, series, request, rng),
    )
    try:
        evidence = study.of_all(regions, layout.systems, runner)
    except np.linalg.LinAlgError:
        raise InputError(
            "The past predicts some weighted sum of these series perfectly, at least outside one "
            "short stretch.",
            advice=say(
                "Lower the order, or use {}, or regions with a low rank.", given(pairwise=True)
            ),
            kind="degeneracy",
        ) from None
    restrictions = 2 * round(float(np.mean(sizes)) ** 2)
    p_value, on_placebo = calibrated(evidence, request.placebo, restrictions)

    lower = evidence.lower
    if request.measure == "granger":  # the test knows of more bias than the jackknife can see
        lower = np.where(p_value < 1 - request.level, lower, 0.0)
    columns = {k: np.broadcast_to(v, lower.shape) for k, v in request.axis.columns.items()} | {
        request.measure: evidence.value,
        "lower": lower,
        "upper": evidence.upper,
        "total": evidence.total,
        "p_value": np.maximum(p_value, evidence.p_of_direction),
    }
    diagnoses = [*_doubts_left(fit, request), *on_regions, *on_placebo]
    return pair_table(list(layout.channels), columns), diagnoses


def _shifts(
    sample: Sample, lags: Lags, series: int, request: Request, rng: np.random.Generator
) -> Ints:
    if request.placebo == "none":
        return np.zeros(0, dtype=int)
    n = len(request.layout.channels)
    shifts = shifts_for(sample, n * (n - 1), rng)
    return shifts[:_SHIFTS_IF_WIDE] if series * lags.depth > _WIDE else shifts


def _doubts_left(fit: VarFit, request: Request) -> list[Diagnosis]:
    """The fit's warnings, less those that the tests here answer."""
    answered = {"changing variance", "placebo", "test"}
    if request.placebo == "calibrate":
        answered |= {"autocorrelation", "filtering"}
    if request.measure == "reversed":
        answered.add("mixing")
    if request.layout.grouped:
        answered.add("redundancy")
    left = [d for d in internals_of(fit).diagnoses if not d.handled and d.kind not in answered]
    return prefixed("Of the fit:", left)


def concluded(
    table: pd.DataFrame, request: Request, diagnoses: Sequence[Diagnosis]
) -> pd.DataFrame:
    """Correct over all the rows, and raise the doubts."""
    table["q_value"] = adjust(table["p_value"].to_numpy(), request.correction)
    table["selected"] = table["q_value"] <= request.alpha
    return with_notes(table, diagnoses, depth=2)
