"""Several records, such as conditions or subjects, as samples of VARs that can be compared."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._base.checks import check_count
from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Whole
from cvxgranger._base.wording import about, listed
from cvxgranger.data.adjustments import (
    AdjustmentOptions,
    Adjustments,
)
from cvxgranger.data.design import Design, Trend
from cvxgranger.data.effects import has_position_effects
from cvxgranger.data.kinds import looks_categorical
from cvxgranger.data.recording import Recording
from cvxgranger.data.runs import check_order, usable_rows
from cvxgranger.inference.var.order import Criterion
from cvxgranger.models.var.hazards import Hazard, Judge, as_arguments
from cvxgranger.models.var.order import choose_order
from cvxgranger.models.var.sample import Sample, design_of, is_names
from cvxgranger.models.var.screen import screen
from cvxgranger.reading.inputs import Data, as_recording

_FIRST_ROWS = 500  # which tell most measurements from labels


class DataOptions(AdjustmentOptions, total=False):
    """The arguments of fit_var about the data. They apply to every record alike."""

    trend: Trend
    exog: str | Sequence[str] | None


class Record(NamedTuple):
    label: str  # as a message names it
    design: Design
    hazards: list[Hazard]

    def rows(self, order: int) -> int:
        """How many rows have so many lags. Too few are refused."""
        with naming(self.label):
            check_order("order", order, self.design.runs, self.design.series, self._rows_needed)
        return len(usable_rows(self.design.runs, order))

    def sample(self, order: int) -> tuple[Sample, list[Diagnosis]]:
        """With rows to spare, since parts of it will be fitted too."""
        self.rows(order)
        with naming(self.label):
            sample = Sample.of(self.design, order)
            if sample.factor.free_rows < least_rows(self.design.series, order):
                raise InputError("The effects leave too few rows. Lower the order, or use more.")
            return sample, sample.check()

    def _rows_needed(self, order: int) -> float:
        return self.design.fixed + least_rows(self.design.series, order)


class Study(NamedTuple):
    """Records with the same series in the same order, and the order of their VARs."""

    records: list[Record]
    order: int
    notes: list[Diagnosis]

    @property
    def names(self) -> tuple[str, ...]:
        return self.records[0].design.names

    @property
    def rate(self) -> float | None:
        return next(filter(None, (each.design.recording.rate for each in self.records)), None)


def least_rows(series: int, order: int) -> float:
    return 1.2 * series * (order + 1) + 10


@contextmanager
def naming(label: str) -> Iterator[None]:
    """Say which record an error is about, and offer no remedy that only fit_var has."""
    try:
        yield
    except InputError as error:
        message, offered, _ = str(error).partition("Whether one helps to predict another by itself")
        remedy = "Leave out one of them, the same in every record." if offered else ""
        raise InputError(f"In {label}: {message}{remedy}") from None


def study_of(
    data: Mapping[str, Data], order: Whole | Criterion, options: DataOptions, find_hum: bool = False
) -> Study:
    """`data` holds each record under its label. `find_hum` takes out each one's own fixed cycles."""
    _check_options(options)
    recordings = _matched({label: _read(label, each) for label, each in data.items()})
    records = [_record(label, each, options) for label, each in recordings.items()]
    notes = []
    if "effects" not in options and _have_evoked_responses(records):
        options = options | {"effects": "position"}
        records = [_record(label, each, options) for label, each in recordings.items()]
        message = "Took out each record's evoked response, by effects='position'."
        notes.append(note("evoked response", message))
    if find_hum and not options.keys() & {"cycles", "season"}:
        for k, record in enumerate(records):
            if remedy := _periodic_remedy(record):
                records[k] = _record(record.label, recordings[record.label], options | remedy)
                message = f"Took a fixed cycle out of {record.label}, by {as_arguments(remedy)}."
                notes.append(note("cycle", message))
    if isinstance(order, str):
        criterion, order = order, max(1, *(_chosen_order(each, order) for each in records))
        message = f"The order is {order}, the largest that {criterion.upper()} chose for a record."
        notes.append(note("order", message))
    check_count("order", order)
    return Study(records, int(order), notes)


def _check_options(options: DataOptions) -> None:
    known = DataOptions.__annotations__
    if unknown := [name for name in options if name not in known]:
        raise TypeError(f"There is no option {listed(unknown)}. For the data, use {listed(known)}.")
    if (exog := options.get("exog")) is not None and not is_names(exog):
        raise InputError(
            "Each record has its own exog. Put it among their columns, and name those."
        )


def _read(label: str, data: Data) -> Recording:
    with naming(label):
        return as_recording(data)


def _matched(recordings: Mapping[str, Recording]) -> dict[str, Recording]:
    """All with their series in the order of the first."""
    (leader, first), *others = recordings.items()
    for label, each in others:
        lacking = [name for name in first.names if name not in each.names]
        extra = [name for name in each.names if name not in first.names]
        if lacking or extra:
            faults = (("lacks", lacking), ("has", extra))
            found = " and ".join(f"{verb} {listed(names)}" for verb, names in faults if names)
            raise InputError(
                f"Series are matched by name, and unlike {leader}, {label} {found}. "
                "Give every record the same series."
            )
    rates = {each.rate: label for label, each in recordings.items() if each.rate}
    if rates and max(rates) > 1.001 * min(rates):
        raise InputError(
            f"The rate is {min(rates):g} in {rates[min(rates)]} and {max(rates):g} in "
            f"{rates[max(rates)]}, so a lag is not the same time in both. Resample them to one."
        )
    columns = list(first.names)
    return {
        label: each if each.names == first.names else replace(each, table=each.table[columns])
        for label, each in recordings.items()
    }


def _record(label: str, recording: Recording, options: DataOptions) -> Record:
    trend, exog = options.get("trend", "constant"), options.get("exog")
    adjustments = Adjustments().changed(options)
    with naming(label):
        exogenous = np.ravel([] if exog is None else exog).tolist()
        _refuse_labels(recording.table.drop(columns=exogenous, errors="ignore"))
        design = design_of(recording, trend, exog, adjustments)
        if design.series < 2:
            raise InputError("An edge needs two series, and there is one.")
        Sample.of(design, 0).check()
        measured = screen(design)
    return Record(label, design, [] if measured is None else Judge(design, measured).hazards())


def _refuse_labels(table: pd.DataFrame) -> None:
    def holds_labels(column: pd.Series) -> bool:
        if isinstance(column.dtype, pd.CategoricalDtype):
            return True
        likely = looks_categorical(column.iloc[:_FIRST_ROWS])
        return likely and looks_categorical(column) and column.nunique() > 1

    if labels := [name for name, column in table.items() if holds_labels(column)]:
        raise InputError(
            about(
                labels,
                "Series {} [looks|look] categorical, and only the strengths of real-valued series can "
                "be compared. Leave [it|them] out or name [it|them] in exog; categories need fit_mtd "
                "or fit_mltd.",
            )
        )


def _have_evoked_responses(records: Sequence[Record]) -> bool:
    """Whether any has one, and all have the trials that it takes to remove it."""
    remedies = (h.remedy.get("effects", "none") for each in records for h in each.hazards)
    in_trials = all(len(each.design.recording.lengths) > 1 for each in records)
    return in_trials and any(map(has_position_effects, remedies))


def _periodic_remedy(record: Record) -> Any:
    """The arguments that take out a hum or a season which runs through the whole record, if any."""
    remedies = (dict(each.remedy) for each in record.hazards)
    return next((each for each in remedies if list(each) in (["cycles"], ["season"])), None)


def _chosen_order(record: Record, criterion: Criterion) -> int:
    with naming(record.label):
        return choose_order(record.design, criterion, None)[0]
