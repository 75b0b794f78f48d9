"""Find the columns that say which trial, subject or firm a row belongs to."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, warning
from cvxgranger._base.types import Ints
from cvxgranger._base.wording import Words
from cvxgranger.data.names import empty_cell
from cvxgranger.data.time.patterns import HEAD, evenness, repeats
from cvxgranger.data.time.words import called

_NUMBERED = "( ?(id|no|nr|num|number|name|code))?"
_TRIAL = f"(trial|subject|subj|participant|replicate|session|epoch|run|segment){_NUMBERED}"
# These may also name a series, so they mark trials only where the times repeat.
_UNIT = (
    "(id|unit|entity|country|iso ?3?|state|region|county|city|firm|company|ticker|symbol|permno|gvkey"
    f"|store|station|site|sensor|device|patient|person|individual|household|animal|block){_NUMBERED}"
)
_MOST_TRIED = 12  # columns, of which each pair may mark the trials


def named_like_unit(name: str) -> bool:
    return called(name, _TRIAL) or called(name, _UNIT)


def trials_by(table: pd.DataFrame, marks: Sequence[str]) -> Ints:
    """Each row's trial, numbered as they first appear."""
    trials = np.zeros(len(table), dtype=np.int64)
    for name in marks:
        codes, labels = pd.factorize(table[name])
        if codes.min() < 0:
            raise empty_cell(name, int(codes.argmin()), "roles")
        trials = pd.factorize(trials * len(labels) + codes)[0] if trials.any() else codes
    return trials


def in_blocks(trials: Ints) -> bool:
    return bool((trials[1:] >= trials[:-1]).all())


def _is_label(column: pd.Series) -> bool:
    """Whether a column is complete, and has few enough values for each to have several rows."""
    if column.dtype.kind in "cmM":
        return False
    if (
        column.dtype.kind == "f"
        and (np.modf(column.iloc[:100].to_numpy(float, na_value=0))[0]).any()
    ):
        return False
    return not column.hasnans and column.nunique() <= len(column) / 2


def _has_long_runs(column: pd.Series) -> bool:
    """A glance at whether a column could come in blocks."""
    head = pd.factorize(column.iloc[:HEAD])[0]
    return bool(np.count_nonzero(np.diff(head)) <= len(head) / 3)


def named_marks(table: pd.DataFrame, names: Sequence[str]) -> list[str]:
    """The columns that are named as trials are, and that cut the rows into blocks together.

    Trials that are numbered anew for each subject need the subject's column, whatever its name.
    """
    named = [
        n for n in names if called(n, _TRIAL) and _has_long_runs(table[n]) and _is_label(table[n])
    ]
    if not named:
        return []
    leading = [n for n in names[:_MOST_TRIED] if n not in named and _has_long_runs(table[n])]
    outer = [n for n in leading if _is_label(table[n]) and in_blocks(trials_by(table, [n]))]
    choices = [named, *([name, *named] for name in outer)]
    choices += [list(c) for size in (2, 1) for c in combinations(named, size)]
    for marks in choices:
        trials = trials_by(table, marks)
        if in_blocks(trials) and trials[-1] + 1 <= len(table) / 3:
            return marks
    return []


def marks_for_repeats(
    table: pd.DataFrame, names: Sequence[str], marks: list[str], times: np.ndarray
) -> list[str]:
    """`marks`, and the fewest columns more that tell apart the rows of one time, as in a panel.

    Those must be named like units, or come in blocks. Any other might hold a finer time.
    """
    if not repeats(times, trials_by(table, marks)):
        return marks
    likely = [n for n in names if named_like_unit(n) or _has_long_runs(table[n])]
    likely = sorted(likely, key=lambda name: not named_like_unit(name))[:_MOST_TRIED]
    labels = [name for name in likely if _is_label(table[name])]
    for more in (c for size in (1, 2, 3) for c in combinations(labels, size)):
        trials = trials_by(table, [*marks, *more])
        if (in_blocks(trials) or all(map(named_like_unit, more))) and _few_repeats(times, trials):
            return [*marks, *more]
    return marks


def _few_repeats(times: np.ndarray, trials: Ints) -> bool:
    """A row that is there twice, or a change of the clock, does not undo a panel."""
    left = repeats(times, trials)
    return left <= 0.05 * repeats(times, 0 * trials) and trials.max() + 1 <= len(trials) / 2


def describing(table: pd.DataFrame, names: Sequence[str], trials: Ints) -> list[str]:
    """The columns of text that are the same throughout each trial, as a country's code is."""
    if not trials.any():
        return []
    texts = (name for name in names if table[name].dtype.kind == "O" or named_like_unit(name))
    return [n for n in texts if (table[n].groupby(trials).nunique(dropna=False) == 1).all()]


def doubts_on_units(
    table: pd.DataFrame, names: Sequence[str], trials: Ints, advice: Words
) -> Iterator[Diagnosis]:
    """A warning for each series that looks as if it told units apart."""
    for name in names:
        if (count := _units_in(name, table[name], trials)) > 1:
            finding = (
                f"Column {name!r} looks as if it marked {count} units or trials, but it is taken as a "
                "series, and lags run from one to the next."
            )
            yield warning("roles", finding, [name], advice=advice)


def _units_in(name: str, column: pd.Series, trials: Ints) -> int:
    is_named = named_like_unit(name)
    if not (is_named or (column.dtype.kind in "iuO" and _has_long_runs(column))):
        return 0
    if not _is_label(column):
        return 0
    codes, labels = pd.factorize(column)
    borders = np.flatnonzero(np.diff(codes)) + 1
    if not (trials[borders] == trials[borders - 1]).any():
        return 0
    lengths = np.diff([0, *borders, len(codes)])
    are_equal = len(lengths) > 2 and evenness(lengths) > 0.8
    if in_blocks(codes):
        return len(labels) if is_named or are_equal or column.dtype.kind == "O" else 0
    take_turns = are_equal and (np.diff(codes[borders]) % len(labels) == 1).mean() > 0.95
    return len(labels) if is_named and take_turns else 0


def units_of(table: pd.DataFrame, marks: Sequence[str], trials: Ints) -> pd.Index | None:
    """What each trial is called."""
    if not marks:
        return None
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(trials), prepend=-1))
    return table[list(marks)].iloc[firsts].set_index(list(marks)).index
