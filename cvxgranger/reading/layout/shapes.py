"""Make a table wide, with a column for each series, if it is long or has its times across."""

from collections.abc import Iterable, Sequence
from typing import Literal, get_args

import pandas as pd

from cvxgranger._base.checks import check_choice
from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger._base.errors import InputError
from cvxgranger._base.wording import Words, say
from cvxgranger.data.names import named_by
from cvxgranger.data.recording import Recording, diagnosed, diagnoses_of
from cvxgranger.reading.layout.across import from_across
from cvxgranger.reading.layout.long import from_long
from cvxgranger.reading.layout.pivot import Request

Shape = Literal["wide", "long", "across"]


def widened(
    recording: Recording,
    shape: Shape | None = None,
    names_from: str | Sequence[str] | None = None,
    values_from: str | None = None,
    *,
    time: object = None,
    trial: object = None,
    used: Iterable[object] = (),
) -> Recording:
    """The recording as a wide table, with its unit and time columns first, in the file's order.

    `time`, `trial` and `used` are what the other options say. A table whose columns they name as
    series is not reshaped unasked.
    """
    if shape is not None:
        check_choice("shape", shape, get_args(Shape))
    if shape == "wide" and (names_from or values_from):
        raise InputError(say("{names_from} and {values_from} are for a table that is not wide."))
    if shape == "across" and values_from:
        raise InputError(
            say("{values_from} is for a long table."),
            advice="Leave it out.",
            remedy={"values_from": None},
        )
    names = recording.names
    request = Request(
        names=named_by("names_from", names_from, names),
        values=named_by("values_from", values_from, names),
        times=_among(time, names),
        units=_among(trial, names),
        used=[name for option in used for name in _among(option, names)],
        insists=bool(shape or names_from or values_from),
    )
    if shape == "wide":
        return recording
    if len(recording.lengths) > 1:
        if request.insists:
            raise InputError(
                say("{shape} is for tables, and this holds trials already."),
                advice="Leave it out.",
                remedy={"shape": None, "names_from": None, "values_from": None},
            )
        return recording

    notes: list[Diagnosis] = []
    table = None
    if shape != "long" and not values_from:
        table = from_across(recording.table, request._replace(insists=shape == "across"), notes)
    if table is None:
        table = from_long(recording.table, request, notes)
    if table is None:
        return diagnosed(recording, notes) if notes else recording
    return diagnosed(Recording(table, rate=recording.rate), _carried(recording, table) + notes)


def _carried(recording: Recording, wide: pd.DataFrame) -> list[Diagnosis]:
    """The notes so far. Those on columns that are gone concern the whole table, and are said once.

    Two are alike if they have the same advice or, failing any, differ only in their series.
    """
    alike: dict[Diagnosis | Words, list[Diagnosis]] = {}
    for each in diagnoses_of(recording):
        if set(each.series) <= set(wide.columns):
            alike[each] = [each]
        else:
            of_table = Diagnosis(each.kind, each.words, handled=each.handled)
            alike.setdefault(each.advice or each.finding, []).append(of_table)
    return [
        first.within(f"In {len(more) + 1} columns, as in this one:") if more else first
        for first, *more in alike.values()
    ]


def _among(option: object, names: Sequence[str]) -> list[str]:
    each = option if isinstance(option, Iterable) and not isinstance(option, str) else [option]
    return [str(name) for name in each if name and str(name) in names]
