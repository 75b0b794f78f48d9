"""Several records, such as conditions or subjects, as samples of VARs that can be compared."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cvxgranger import hazards
from cvxgranger._base.checks import check_count
from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.errors import InputError, cause_of, refusal_for
from cvxgranger._base.options import Criterion, Options, Trend, model_named
from cvxgranger._base.types import Adjustments, Whole
from cvxgranger._base.wording import Words, given, listed, say
from cvxgranger.data.design import Design
from cvxgranger.data.kinds import looks_categorical
from cvxgranger.data.recording import Recording
from cvxgranger.data.runs import check_order, usable_rows
from cvxgranger.hazards import mixing
from cvxgranger.inference.var.granger import f_tests
from cvxgranger.inference.var.regressions import Lags, added
from cvxgranger.models.inputs import design_of, is_names
from cvxgranger.models.var.order import choose_order
from cvxgranger.models.var.sample import Sample, rows_lost
from cvxgranger.reading.inputs import Data, as_recording

_FIRST_ROWS = 500  # which tell most measurements from labels
# In place of a remedy that is no option here, or would name the rows of one record alone.
_IN_PLACE_OF: dict[str, Words] = {
    "integration": say("Use {}.", given(difference=True)),
    "outliers": "Mark them as missing (NaN).",
    "steps": say(
        "Cut that record into trials there and use {}, or use {}.",
        given(effects="trial"),
        given(difference=True),
    ),
}
# For the hazards that a fit would leave to its test, which cannot be chosen here.
_BESIDE_THE_TEST = {
    "filtering": "The tests allow for that, but a filter also blurs an edge into its reverse.",
    "hum": "Take it out with a notch filter.",
    "mixing": "Read the edges as between sensors, or unmix the sources first.",
}


class DataOptions(Adjustments, total=False):
    """The arguments of fit_var about the data. They apply to every record alike."""

    trend: Trend
    exog: str | Sequence[str] | None


class Record(NamedTuple):
    label: str  # as a message names it
    design: Design
    hazards: list[Diagnosis]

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
                raise InputError(
                    "The effects leave too few rows. Lower the order, or use more.", kind="few rows"
                )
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
        cause = cause_of(error).within(f"In {label}:")
        if "pairwise" in (cause.remedy or ()):
            advice = "Their effects cannot be told apart. Leave out one, the same in every record."
            cause = replace(cause, advice=advice, remedy=None)
        raise refusal_for(cause) from None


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
        message = say("Took out each record's evoked response, by {}.", given(effects="position"))
        notes.append(note("evoked response", message))
    if find_hum and not options.keys() & {"cycles", "season"}:
        for k, record in enumerate(records):
            if remedy := _periodic_remedy(record):
                records[k] = _record(record.label, recordings[record.label], options | remedy)
                message = say("Took a fixed cycle out of {}, by {}.", record.label, given(**remedy))
                notes.append(note("cycle", message))
    if isinstance(order, str):
        criterion, order = order, max(1, *(_chosen_order(each, order) for each in records))
        chosen = f"The order is {order}, the largest that {criterion.upper()} chose for a record."
        notes.append(note("order", chosen))
    check_count("order", order)
    return Study(records, int(order), notes)


def _check_options(options: DataOptions) -> None:
    known = DataOptions.__annotations__
    if unknown := [name for name in options if name not in known]:
        raise TypeError(f"There is no option {listed(unknown)}. For the data, use {listed(known)}.")
    if (exog := options.get("exog")) is not None and not is_names(exog):
        raise InputError(
            "Each record has its own exog. Put it among their columns, and name those.", kind="exog"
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
                "Give every record the same series.",
                kind="unknown name",
                series=[*lacking, *extra],
            )
    rates = {each.rate: label for label, each in recordings.items() if each.rate}
    if rates and max(rates) > 1.001 * min(rates):
        raise InputError(
            f"The rate is {min(rates):g} in {rates[min(rates)]} and {max(rates):g} in "
            f"{rates[max(rates)]}, so a lag is not the same time in both. Resample them to one.",
            kind="time",
        )
    columns = list(first.names)
    return {
        label: each if each.names == first.names else replace(each, table=each.table[columns])
        for label, each in recordings.items()
    }


def _record(label: str, recording: Recording, options: DataOptions) -> Record:
    exog = options.get("exog")
    # The comparisons' own tests allow for a changing variance.
    checked = Options.for_data(options).changed(exog=exog, test="robust")
    with naming(label):
        exogenous = np.ravel([] if exog is None else exog).tolist()
        _refuse_labels(recording.table.drop(columns=exogenous, errors="ignore"))
        design = design_of(recording, checked)
        if design.series < 2:
            raise InputError("An edge needs two series, and there is one.", kind="few series")
        Sample.of(design, 0).check()
        return Record(label, design, hazards.in_measurements(design).diagnoses)


def _refuse_labels(table: pd.DataFrame) -> None:
    def holds_labels(column: pd.Series) -> bool:
        if isinstance(column.dtype, pd.CategoricalDtype):
            return True
        likely = looks_categorical(column.iloc[:_FIRST_ROWS])
        return likely and looks_categorical(column) and column.nunique() > 1

    if labels := [str(name) for name, column in table.items() if holds_labels(column)]:
        raise InputError(
            say(
                "Series {series} [looks|look] categorical, and only the strengths of real-valued series "
                "can be compared. Leave [it|them] out or name [it|them] in {exog}; categories need "
                "{} or {}.",
                model_named("mtd"),
                model_named("mltd"),
            ),
            kind="values",
            series=labels,
        )


def _have_evoked_responses(records: Sequence[Record]) -> bool:
    """Whether any has one, and all have the trials that it takes to remove it."""
    effects = {(h.remedy or {}).get("effects") for each in records for h in each.hazards}
    in_trials = all(len(each.design.recording.lengths) > 1 for each in records)
    return in_trials and bool(effects & {"position", "both"})


def _periodic_remedy(record: Record) -> Any:
    """The arguments that take out a hum or a season which runs through the whole record, if any."""
    remedies = (dict(each.remedy or {}) for each in record.hazards)
    return next((each for each in remedies if list(each) in (["cycles"], ["season"])), None)


def _chosen_order(record: Record, criterion: Criterion) -> int:
    with naming(record.label):
        return choose_order(
            replace(record.design, options=record.design.options.changed(order=criterion))
        )[0]


def doubts_on(record: Record, sample: Sample) -> Iterator[Diagnosis]:
    design, factor = record.design, sample.factor
    yield from design.options.unused(sample.scope(factor.order, tests=True))
    yield from rows_lost(design, factor.order)
    lags = Lags(factor.order, factor.order, 0)
    mixed = mixing.check(design, factor, lags, f_tests(*added(factor, lags)).p_value)
    on_offer = DataOptions.__annotations__.keys() - {"steps", "outliers"}
    for each in [*record.hazards, *mixed]:
        if lacking := next((name for name in each.remedy or () if name not in on_offer), None):
            advice = _IN_PLACE_OF.get(lacking) or _BESIDE_THE_TEST.get(each.kind, "")
            each = replace(each, advice=advice, remedy=None)
        yield each


def merged(by_label: Mapping[str, Sequence[Diagnosis]]) -> list[Diagnosis]:
    """Each kind of doubt in the words of the first record that has it."""
    by_kind: dict[tuple[str, bool], dict[str, Diagnosis]] = {}
    for label, diagnoses in by_label.items():
        for each in diagnoses:
            by_kind.setdefault((each.kind, each.handled), {}).setdefault(label, each)
    said = []
    for found in by_kind.values():
        (label, first), *others = found.items()
        more = f", and likewise in {len(others)} more" if others else ""
        said.append(first.within(f"In {label}{more}:"))
    return said
