"""From a user's data and options to a recording that holds the exogenous series, and to its design."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeAlias

import pandas as pd

from cvxgranger._base.checks import positions
from cvxgranger._base.errors import InputError
from cvxgranger._base.options import Options
from cvxgranger._base.wording import say
from cvxgranger.data.alignment import aligned
from cvxgranger.data.design import Design
from cvxgranger.data.recording import Recording, diagnosed, diagnoses_of
from cvxgranger.reading.inputs import Data, as_recording

Exog: TypeAlias = str | Sequence[str] | Data | None  # names of columns, or data with the same rows


def design_of(data: Data, options: Options) -> Design:
    return Design.of(*joined(data, options))


def joined(data: Data, options: Options) -> tuple[Recording, Options]:
    """The recording with any exogenous series among its columns, and options that name those."""
    recording, names = with_exog(as_recording(data), options.exog)
    return recording, options if names is None else options.changed(exog=names)


def modelled(recording: Recording, exog: Sequence[str] | None) -> Recording:
    """Without the exogenous series."""
    return replace(recording, table=recording.table.drop(columns=list(exog))) if exog else recording


def is_names(exog: Exog) -> bool:
    several = isinstance(exog, list | tuple) and all(isinstance(name, str) for name in exog)
    return several or isinstance(exog, str)


def with_exog(recording: Recording, exog: Exog) -> tuple[Recording, list[str] | None]:
    """The recording with the exogenous series among its columns, and their names."""
    if exog is None:
        return recording, None
    if is_names(exog):
        names = [recording.names[k] for k in positions("exog", exog, recording.names)]
        if len(names) == len(recording.names):
            finding = say("{exog} names every series, which leaves none to model.")
            raise InputError(finding, kind="exog")
        return _without_doubts_on(recording, names), names
    labelled = isinstance(exog, pd.Series | pd.DataFrame)
    extra, notes = aligned(as_recording(exog), recording, labelled)
    if list(extra.columns) == [f"x{k}" for k in range(extra.shape[1])]:
        extra = extra.rename(columns=lambda name: f"exog{name[1:]}")
    tables = [table.reset_index(drop=True) for table in (recording.table, extra)]
    table = pd.concat(tables, axis=1).set_axis(recording.table.index)
    return diagnosed(replace(recording, table=table), notes), list(extra.columns)


def _without_doubts_on(recording: Recording, exog: list[str]) -> Recording:
    """A column that looks like a time or a unit is no mistake once it is named as exogenous."""
    kept = [
        each
        for each in diagnoses_of(recording)
        if not (each.kind == "roles" and each.series and set(each.series) <= set(exog))
    ]
    return diagnosed(replace(recording, notes=()), kept)
