"""Causality by frequency along time: the same window of every trial, pooled."""

import math
import os
from collections import Counter
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Literal, TypedDict, Unpack

import numpy as np
import pandas as pd

from cvxgranger._base.checks import check_choice, check_count, check_flag, check_rng
from cvxgranger._base.diagnosis import Diagnosis, note, prefixed, warning
from cvxgranger._base.errors import InputError, cause_of
from cvxgranger._base.options import Correction, Effects, Options, Placebo, Trend
from cvxgranger._base.types import Periods, RowNumbers, Seed, SomeSeries, TrialTerms, Whole
from cvxgranger._base.wording import given, option, say
from cvxgranger.analyses import window_rows
from cvxgranger.analyses.spectral.bands import Bands, Frequencies, axis_of, unused_frequencies
from cvxgranger.analyses.spectral.evidence import Measure
from cvxgranger.analyses.spectral.lags import affordable_order, doubts_on_resolution, raised_order
from cvxgranger.analyses.spectral.regions import Regions, layout_of
from cvxgranger.analyses.spectral.table import Request, concluded, design_behind, measured
from cvxgranger.analyses.windows import Window, stacked
from cvxgranger.data.design import Design
from cvxgranger.data.recording import Recording, diagnoses_of, first_time_of
from cvxgranger.hazards import evoked
from cvxgranger.models.inputs import Exog, with_exog
from cvxgranger.models.var.classical import fit_var
from cvxgranger.reading.inputs import Data, as_recording
from cvxgranger.reading.mne_objects import is_mne
from cvxgranger.solving.runner import Runner

_ROWS_A_LAG = 4  # of a window, so that most of its rows have all their lags
_READ = (Recording, str, os.PathLike)


class ModelOptions(TypedDict, total=False):
    """The arguments of fit_var that shape a window's model."""

    test: Literal["robust", "reversed"]
    trend: Trend
    exog: Exog
    cycles: Periods
    steps: RowNumbers
    outliers: RowNumbers
    effects: Effects
    by_trial: TrialTerms
    log: SomeSeries
    difference: SomeSeries
    own_order: Whole | None
    integration: int


def time_frequency(
    data: Data,
    window: int,
    step: int | None = None,
    *,
    frequencies: Frequencies = 33,
    bands: Bands = None,
    regions: Regions = None,
    rank: int | None = None,
    pairwise: bool = False,
    measure: Measure = "granger",
    order: Whole | None = None,
    rate: float | None = None,
    tmin: float | None = None,
    level: float = 0.95,
    alpha: float = 0.05,
    correction: Correction = "fdr",
    placebo: Placebo = "calibrate",
    rng: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Unpack[ModelOptions],
) -> pd.DataFrame:
    """`spectral_causality` in each window of `window` rows, pooled over the trials.

    Windows begin `step` rows apart, by default half a window. The trials' mean, the evoked response,
    is taken out unless effects="none". All windows have one `order`, by default past that of AIC on the
    whole trials, from 4 to a quarter of the window. `options` go to each window's `fit_var`.

    Returns the columns start, stop, time, and then those of `spectral_causality`. `time` is the
    window's middle, in seconds from the event (in rows, with no rate). `tmin` is the time of a trial's
    first row, which epochs from MNE or `read` give themselves. `q_value` corrects over all
    windows, frequencies and pairs. A window that cannot be fitted is left out, with a warning.
    """
    runner = Runner.plain(n_jobs, progress)
    check_flag("pairwise", pairwise)
    recording, options["exog"] = with_exog(as_recording(data), options.get("exog"))
    recording = recording if rate is None else replace(recording, rate=rate)
    starts = window_rows.window_starts(recording, window, step)
    tmin, on_time = _origin(data, recording, tmin)
    arguments, on_effects = _model_arguments(options, len(recording.lengths))
    whole = window_rows.whole_options(recording, arguments)
    design = Design.of(recording, whole.changed(exog=options["exog"]))
    request = Request(
        axis=axis_of(frequencies, bands, recording.rate),
        layout=layout_of(design.names, regions, rank, pairwise),
        measure=measure,
        level=level,
        alpha=alpha,
        correction=correction,
        placebo=placebo,
    )
    if order is None:
        room = affordable_order(window * len(recording.lengths) * 3 // 4, request.layout)
        order = raised_order(design, request.layout, 1, min(window // _ROWS_A_LAG, room))
    check_count("order", order)

    # Regions may be distinct where their channels are not, and the fit only serves to raise doubts.
    arguments |= window_rows.as_checked(whole) | {"pairwise": pairwise or regions is not None}
    seed = int(check_rng(rng).integers(2**63))
    work = _Windows(recording, window, tmin, whole, arguments, int(order), request, seed)
    windows = runner.map(work.at, starts, "windows")
    table = stacked(windows)
    table.attrs["order"] = int(order)
    diagnoses = [
        *diagnoses_of(recording),
        *on_time,
        note("order", f"Every window has order {order}."),
        *on_effects,
        *evoked.in_windows(design),
        *unused_frequencies(time_frequency, frequencies, request.axis),
        *request.axis.diagnoses,
        *([] if request.axis.is_total else doubts_on_resolution(int(order))),
        *_once_each(windows),
        *window_rows.rows_unused(recording, starts, window),
    ]
    return concluded(table, request, diagnoses)


def _origin(data: Data, recording: Recording, tmin: float | None) -> tuple[float, list[Diagnosis]]:
    if (tmin := first_time(data) if tmin is None else tmin) is not None:
        if not (isinstance(tmin, Real) and math.isfinite(tmin)):
            raise InputError(
                option("tmin") + f" must be the time of a trial's first row, not {tmin!r}."
            )
        return float(tmin), []
    if len(recording.lengths) < 2 or recording.rate is None:
        return 0.0, []
    message = "The data do not say where the event is, so times count from each trial's first row."
    advice = say("Give that row's time as {tmin}, such as {}.", given(tmin=-0.2))
    return 0.0, [warning("time", message, advice=advice)]


def _model_arguments(options: ModelOptions, trials: int) -> tuple[dict[str, Any], list[Diagnosis]]:
    for name in options:
        check_choice("A further option", name, ModelOptions.__annotations__)
    check_choice("test", options.get("test", "robust"), ("robust", "reversed"))
    arguments: dict[str, Any] = dict(options)
    if trials < 2 or options.get("effects") == "none":
        return arguments, []
    asked = options.get("effects", "position")
    by_trial = options.get("by_trial") or asked in ("trial", "both")
    effects = arguments["effects"] = "both" if by_trial else asked
    message = say("The trials' mean at each position was taken out, by {}.", given(effects=effects))
    return arguments, [note("evoked response", message)]


@dataclass(frozen=True)
class _Windows:
    """All that the work on one window needs."""

    recording: Recording
    window: int
    tmin: float
    whole: Options
    arguments: dict[str, Any]
    order: int
    request: Request
    seed: int

    def at(self, start: int) -> Window:
        stop, alone = start + self.window, Runner.plain(1, False)
        where = f"Rows {start} to {stop - 1}:"
        cut, rows = window_rows.cut_window(self.recording, start, self.window)
        arguments: dict[str, Any] = self.arguments | window_rows.in_window(self.whole, rows)
        rng = np.random.default_rng([self.seed, start])
        try:
            fit = fit_var(
                cut,
                self.order,
                zeros="none",
                stability="none",
                n_jobs=1,
                progress=False,
                **arguments,
            )
            table, said = measured(fit, design_behind(fit), self.order, self.request, rng, alone)
        except InputError as error:
            return Window(None, [cause_of(error).within(where)])
        time = self.tmin + (start + stop - 1) / 2 / (self.recording.rate or 1.0)
        place = pd.DataFrame({"start": start, "stop": stop, "time": time}, index=table.index)
        # The fit's test was the plain one, but these are robust.
        said = [each for each in said if each.remedy != {"test": "robust"}]
        said = [each for each in said if each not in diagnoses_of(self.recording)]
        diagnoses = window_rows.in_record(said, self.whole, rows)
        return Window(pd.concat([place, table], axis=1), prefixed(where, diagnoses))


def _once_each(windows: list[Window]) -> list[Diagnosis]:
    """The first diagnosis of each kind, with the number of windows that have one like it."""
    first: dict[tuple[str, bool], Diagnosis] = {}
    counts = Counter[tuple[str, bool]]()
    for window in windows:
        own = {(each.kind, each.handled): each for each in window.diagnoses}
        first = own | first
        counts.update(own.keys())
    return [
        first[key].within(f"In {count} of {len(windows)} windows.") for key, count in counts.items()
    ]


def first_time(data: Data) -> float | None:
    """The seconds from the event to a trial's first row, if the data say."""
    if isinstance(data, list | tuple):
        if not all(is_mne(each) or isinstance(each, _READ) for each in data):
            return None
        times = {first_time(each) for each in data}
        return times.pop() if len(times) == 1 else None
    if is_mne(data):
        return getattr(data, "tmin", None)
    return first_time_of(as_recording(data)) if isinstance(data, _READ) else None
