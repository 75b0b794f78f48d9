"""A VAR network along time: the same window of every trial, pooled."""

import warnings
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from cvxgranger._checks import check_choice, check_count, check_rng
from cvxgranger._errors import InputError
from cvxgranger.data.inputs import as_recording
from cvxgranger.data.recording import Recording
from cvxgranger.models.runner import Runner
from cvxgranger.models.var.classical import fit_var
from cvxgranger.models.var.sample import with_exog
from cvxgranger.models.var.sparse import fit_sparse_var
from cvxgranger.programs import LeastSquares

_MODELS: dict[str, Any] = {"var": fit_var, "sparse-var": fit_sparse_var}


def sliding_windows(
    data: Any,
    window: int,
    step: int | None = None,
    *,
    model: str = "var",
    n_jobs: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Fit a model to rows start..stop - 1 of every trial, for each window of `window` rows.

    Windows begin `step` rows apart, by default half a window. `model` is "var" or "sparse-var",
    and `options` go to its fit; give an order, so that the windows can be compared.

    Returns every window's edges, after the columns start, stop, time (the window's middle, in
    seconds if the rate is known) and rows. p-values are corrected within a window only. The fits'
    notes are in `.attrs["notes"]`. A window that cannot be fitted is left out, with a warning.
    """
    check_choice("model", model, _MODELS)
    check_count("window", window, least=2)
    step = window // 2 if step is None else step
    check_count("step", step)
    recording = as_recording(data)
    if options.get("exog") is not None:
        recording, options["exog"] = with_exog(recording, options["exog"])
    longest = max(recording.lengths)
    if window > longest:
        raise InputError(f"window={window} is longer than the longest trial, {longest} rows.")
    starts = range(0, longest - window + 1, step)
    if "rng" in options:  # every window draws alike, whichever core takes it
        options["rng"] = int(check_rng(options["rng"]).integers(2**63))
    # The edges do not depend on a stability bound, so none is paid for unless asked.
    fit = partial(_MODELS[model], **{"stability": "none", **options}, progress=False, n_jobs=1)
    runner = Runner(LeastSquares, "fast", 1e-6, n_jobs, progress)
    results = runner.map(partial(_fit_window, fit, recording, window), starts, "windows")

    tables = [table for table, _ in results if table is not None]
    failures = [notes[0] for table, notes in results if table is None]
    if not tables:
        raise InputError(f"No window could be fitted. {failures[0]}")
    if failures:
        warnings.warn(
            f"Left out {len(failures)} of {len(starts)} windows. {failures[0]}", stacklevel=2
        )
    notes = [*recording.notes, *(note for _, notes in results for note in notes)]
    if unused := longest - starts[-1] - window:
        notes.append(f"The last {unused} rows do not fill a window, and are unused.")
    table = pd.concat(tables, ignore_index=True)
    table.attrs["notes"] = tuple(notes)
    return table


def _fit_window(
    fit: Any, recording: Recording, window: int, start: int
) -> tuple[pd.DataFrame | None, list[str]]:
    lengths = np.clip(np.array(recording.lengths) - start, 0, window)
    firsts = recording._borders[:-1] + start
    rows = np.concatenate([first + np.arange(n) for first, n in zip(firsts, lengths, strict=True)])
    part = replace(
        recording, table=recording.table.iloc[rows], lengths=tuple(lengths[lengths > 0]), notes=()
    )
    where = f"Rows {start} to {start + window - 1}:"
    try:
        result = fit(part)
    except InputError as error:
        return None, [f"{where} {error}"]
    middle = (start + (window - 1) / 2) / (recording.rate or 1.0)
    edges = result.edges
    place = {"start": start, "stop": start + window, "time": middle, "rows": result.rows}
    table = pd.concat([pd.DataFrame(place, index=edges.index), edges], axis=1)
    return table, [f"{where} {note}" for note in result.notes]
