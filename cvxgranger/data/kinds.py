"""Guess which columns of a table are labels, and which are measurements."""

import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.wording import listed, say

_FEW = 12
_COUNT_VALUES = 5  # whole numbers with so many values may be counts,
_THIN_TAIL = 0.15  # if the largest comes less often than this, beside the commonest


def _as_numbers(column: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The distinct values, and each as a number or NaN."""
    distinct = pd.Series(column.dropna().unique(), dtype=object)
    return distinct, pd.to_numeric(distinct, errors="coerce")


def looks_categorical(column: pd.Series) -> bool:
    distinct, numbers = _as_numbers(column)
    few = len(distinct) <= min(_FEW, column.count() / 2)
    if numbers.isna().any():  # many numbers with a stray word among them are still measurements
        return few or numbers.isna().mean() > 0.5
    return few and bool((numbers == numbers.round()).all())


def _looks_like_counts(column: pd.Series) -> bool:
    tally = column.value_counts().sort_index()
    return len(tally) >= _COUNT_VALUES and tally.iloc[-1] < _THIN_TAIL * tally.max()


def guess_labels(table: pd.DataFrame) -> tuple[tuple[str, ...], list[Diagnosis]]:
    """The columns of labels, with a word on each guess that could well be wrong."""
    labels, doubts = [], []
    for name in table.columns:
        column = table[name]
        if isinstance(column.dtype, pd.CategoricalDtype):
            labels.append(name)
        elif looks_categorical(column):
            is_label, doubt = _second_look(name, column)
            labels += [name] * is_label
            doubts += doubt
    measured = [name for name in table.columns if name not in labels]
    readings = [
        f"{listed(names)} as {kind}"
        for names, kind in ((labels, "labels"), (measured, "measurements"))
        if names
    ]
    message = say("Took {}. If that is wrong, set {labels}.", ", and ".join(readings))
    return tuple(labels), [note("labels", message, labels), *doubts]


def _second_look(name: str, column: pd.Series) -> tuple[bool, list[Diagnosis]]:
    """Whether a column with few values is one of labels, and any doubt of that."""
    distinct, numbers = _as_numbers(column)
    words = distinct[numbers.isna()].tolist()
    if len(distinct) < 3 or len(words) > len(distinct) / 2:
        return True, []
    if words:
        message = (
            f"Series {name!r} has {listed(words)} among numbers, and so was taken as labels. If "
            "that marks a missing value, leave those cells empty."
        )
        advice = say("If it is a label, set {labels}.")
        return True, [warning("labels", message, [name], advice=advice)]
    is_count = _looks_like_counts(pd.to_numeric(column))
    reading = (
        "thin out as counts do, so it was taken as a measurement. If they are codes"
        if is_count
        else "were taken as labels, in no order. If they are counts or amounts"
    )
    guess = say(
        "Series {series} has {} whole values, which {}, set {labels}.", len(distinct), reading
    )
    return not is_count, [note("labels", guess, [name])]
