"""A VAR network along time: the same window of every trial, pooled."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal, NamedTuple, Unpack

import pandas as pd

from cvxgranger._base.checks import check_choice, check_rng
from cvxgranger._base.diagnosis import Diagnosis, prefixed
from cvxgranger._base.errors import InputError, cause_of, refusal_for, warn
from cvxgranger._base.options import (
    Correction,
    Criterion,
    Options,
    Placebo,
    SeasonalLags,
    Stability,
    Trend,
)
from cvxgranger._base.types import Adjustments, Seed, Whole
from cvxgranger.analyses.window_rows import (
    as_checked,
    cut_window,
    in_record,
    in_window,
    rows_unused,
    whole_options,
    window_starts,
)
from cvxgranger.data.recording import Recording, diagnoses_of
from cvxgranger.models.fit import internals_of
from cvxgranger.models.inputs import Exog, with_exog
from cvxgranger.models.table_notes import attach_notes
from cvxgranger.models.var.classical import ClassicalTest, Zeros, fit_var
from cvxgranger.models.var.result import VarFit
from cvxgranger.models.var.sparse import SparseTest, fit_sparse_var
from cvxgranger.reading.inputs import Data, as_recording
from cvxgranger.solving.runner import Runner

_MODELS: dict[str, Callable[..., VarFit]] = {"var": fit_var, "sparse-var": fit_sparse_var}


class FitOptions(Adjustments, total=False):
    """The arguments of fit_var and fit_sparse_var that a window's fit can be given."""

    order: Whole | Criterion
    max_order: Whole | None
    alpha: float | Literal["bic"]
    test: ClassicalTest | SparseTest
    correction: Correction
    zeros: Zeros
    stability: Stability
    radius: float
    trend: Trend
    exog: Exog
    seasonal_lags: SeasonalLags
    own_order: Whole | None
    pairwise: bool
    placebo: Placebo
    integration: int
    permutations: int
    lam: float | Literal["bic", "cv"]
    gamma: float
    refit: bool
    folds: int
    standardize: bool
    solver: Literal["fast", "admm", "clarabel", "scs"]
    tol: float
    rng: Seed


class Window(NamedTuple):
    table: pd.DataFrame | None  # None if it could not be fitted; its one diagnosis then says why
    diagnoses: list[Diagnosis]


def sliding_windows(
    data: Data,
    window: int,
    step: int | None = None,
    *,
    model: Literal["var", "sparse-var"] = "var",
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Unpack[FitOptions],
) -> pd.DataFrame:
    """Fit a model to rows start..stop - 1 of every trial, for each window of `window` rows.

    Windows begin `step` rows apart, by default half a window. `model` is "var" or "sparse-var",
    and `options` go to its fit; give an order, so that the windows can be compared. `steps` and
    `outliers` count rows in the whole record, as the notes do. Differences are taken within a window.

    Returns every window's edges, after the columns start, stop, time (the window's middle, in
    seconds if the rate is known) and rows. p-values are corrected within a window only. The fits'
    notes are in `.attrs["notes"]`, and those that are warnings also in `.attrs["warnings"]`. A
    window that cannot be fitted is left out, with a warning.
    """
    check_choice("model", model, _MODELS)
    recording, options["exog"] = with_exog(
        as_recording(data), options.get("exog")
    )  # so as to be cut with it
    starts = window_starts(recording, window, step)
    whole = whole_options(recording, options)
    fit_at = partial(_fit_window, _fit_function(model, options, whole), recording, whole, window)
    windows = Runner.plain(n_jobs, progress).map(fit_at, starts, "windows")
    table = stacked(windows)

    diagnoses = [*diagnoses_of(recording), *(d for each in windows for d in each.diagnoses)]
    diagnoses += rows_unused(recording, starts, window)
    attach_notes(table, diagnoses)
    return table


def _fit_function(model: str, options: FitOptions, whole: Options) -> Callable[..., VarFit]:
    # The edges do not depend on a stability bound, so none is paid for unless asked.
    arguments: dict[str, Any] = {"stability": "none", **options, **as_checked(whole)}
    if "rng" in options:  # every window draws alike, whichever core takes it
        arguments["rng"] = int(check_rng(options["rng"]).integers(2**63))
    return partial(_MODELS[model], **arguments, progress=False, n_jobs=1)


def _fit_window(
    fit: Callable[..., VarFit], recording: Recording, whole: Options, window: int, start: int
) -> Window:
    where = f"Rows {start} to {start + window - 1}:"
    cut, rows = cut_window(recording, start, window)
    try:
        result = fit(cut, **in_window(whole, rows))
    except InputError as error:
        return Window(None, prefixed(where, in_record([cause_of(error)], whole, rows)))
    middle = (start + (window - 1) / 2) / (recording.rate or 1.0)
    edges = result.edges
    place = {"start": start, "stop": start + window, "time": middle, "rows": result.rows}
    diagnoses = in_record(internals_of(result).diagnoses, whole, rows)
    return Window(
        pd.concat([pd.DataFrame(place, index=edges.index), edges], axis=1),
        prefixed(where, diagnoses),
    )


def stacked(windows: list[Window]) -> pd.DataFrame:
    tables = [each.table for each in windows if each.table is not None]
    failures = [each.diagnoses[0] for each in windows if each.table is None]
    if not tables:
        raise refusal_for(failures[0].within("No window could be fitted."))
    if failures:
        message = f"Left out {len(failures)} of {len(windows)} windows."
        warn(failures[0].within(message), stacklevel=3)
    return pd.concat(tables, ignore_index=True)
