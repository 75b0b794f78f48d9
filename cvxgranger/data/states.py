"""A recording of categorical series as integer codes, and its transitions as merged counts."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, Literal

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.memory import check_memory
from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger._base.wording import either, listed
from cvxgranger.data.recording import Recording
from cvxgranger.data.refusals import refusal
from cvxgranger.data.runs import gaps_of, in_canonical_order, trial_borders

MOST_CATEGORIES = 200
_FEW = 12  # this many distinct values are categories, whatever they look like
Binning = Literal["quantile", "width"]


@dataclass(frozen=True, eq=False)
class States:
    """Categorical series: `categories[j][codes[t, j]]` is series j at row t, and -1 is missing.

    `unseen[j]` holds the levels that are known, but in no complete row. In new data they all get the
    code after the last category's.
    """

    names: tuple[str, ...]
    codes: Ints
    categories: tuple[tuple[Any, ...], ...]
    unseen: tuple[tuple[Any, ...], ...]
    runs: Ints
    borders: Ints  # of the trials
    diagnoses: tuple[Diagnosis, ...]

    @property
    def sizes(self) -> tuple[int, ...]:
        return tuple(map(len, self.categories))

    @cached_property
    def canonical_runs(self) -> Ints:
        return self.runs if len(self.borders) == 2 else self._in_order_between(self.borders)

    def sorted_runs(self) -> Ints:
        """As `canonical_runs`, for where a gap is as good as a border between trials."""
        return self._in_order_between(np.union1d(self.borders, self.runs))

    def _in_order_between(self, borders: Ints) -> Ints:
        marks = reduce(np.add, map(surprises, self.codes.T))
        return in_canonical_order(self.runs, borders, marks)

    def last_rows(self, count: int) -> Ints:
        """Up to `count` rows at the very end, from after the last border or gap."""
        start, stop = self.runs[-1]
        if stop < len(self.codes):  # the record ends with a gap
            return self.codes[:0]
        return self.codes[max(start, stop - count) : stop]


@dataclass(frozen=True, eq=False)
class Transitions:
    """The distinct pasts, which all targets share, and for each row its past and its present."""

    contexts: Ints
    context_of: Ints
    outcomes: Ints
    sizes: tuple[int, ...]

    def counts(self, target: int, rows: Ints | slice = slice(None)) -> Floats:
        """How often each of the target's categories follows each context, on these rows."""
        shape = len(self.contexts), self.sizes[target]
        cells = self.context_of[rows] * shape[1] + self.outcomes[rows, target]
        counts = np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape).astype(float)
        counts.flags.writeable = False
        return counts


def as_states(recording: Recording) -> States:
    complete, runs, diagnoses = gaps_of(recording)
    codes = np.full(recording.table.shape, -1, dtype=np.int16)
    categories, unseen = [], []
    for j, name in enumerate(recording.names):
        column = recording.table[name]
        codes[complete, j], labels = _encode(recording, name, column[complete])
        categories.append(labels)
        declared = column.cat.categories if isinstance(column.dtype, pd.CategoricalDtype) else ()
        dropped = [label for label in column[~complete].dropna() if isinstance(label, Hashable)]
        known = dict.fromkeys([*declared, *dropped])
        unseen.append(tuple(level for level in known if level not in labels))
        if unused := [level for level in declared if level not in labels]:
            message = (
                f"Left out the levels {listed(unused)} of {name!r}, which never occur. New data may "
                "hold them."
            )
            diagnoses += (note("unused levels", message, [name]),)
        if len(labels) == 1:
            message = f"Series {name!r} is constant, so it neither drives nor follows."
            diagnoses += (note("constant", message, [name]),)
    return States(
        recording.names,
        codes,
        tuple(categories),
        tuple(unseen),
        runs,
        trial_borders(recording),
        diagnoses,
    )


def recode(
    recording: Recording,
    categories: tuple[tuple[Any, ...], ...],
    unseen: tuple[tuple[Any, ...], ...],
) -> States:
    """Code new data by the categories of a fit."""
    gaps = gaps_of(recording)
    codes = np.empty(recording.table.shape, dtype=np.int16)
    for j, (name, column) in enumerate(recording.table.items()):
        known = {label: code for code, label in enumerate(categories[j])}
        known |= dict.fromkeys(unseen[j], len(known))
        found, labels = pd.factorize(column)
        if new := [label for label in labels.tolist() if label not in known]:
            raise InputError(
                f"Series {name!r} has the category {listed(new)}, which the fit never saw; it knows "
                f"{listed(known)}. Mark those values missing, or fit on data that include them, or "
                "that declare them as levels of a pandas Categorical.",
                kind="values",
                series=[str(name)],
            )
        codes[:, j] = np.array([*(known[label] for label in labels.tolist()), -1])[found]
    return States(
        recording.names,
        codes,
        categories,
        unseen,
        gaps.runs,
        trial_borders(recording),
        gaps.diagnoses,
    )


def _encode(recording: Recording, name: str, column: pd.Series) -> tuple[Ints, tuple[Any, ...]]:
    try:
        codes, uniques = pd.factorize(column)
    except TypeError:
        raise InputError(
            f"Series {name!r} must hold one label a row, such as 'up' or 3.",
            kind="values",
            series=[name],
        ) from None
    labels = uniques.tolist()
    reals = [label for label in labels if isinstance(label, float)]
    if not np.isfinite(reals).all():
        raise InputError(
            f"Series {name!r} has an infinite value. Correct it, or mark it missing.",
            kind="values",
            series=[name],
        )
    fractional = any(not label.is_integer() for label in reals)
    if len(labels) > _FEW and (fractional or len(labels) > min(MOST_CATEGORIES, len(column) / 2)):
        kind = "real numbers" if fractional else "identifiers or measurements"
        fault = (
            f"Series {name!r} has {len(labels)} different values in {len(column)} rows, which look "
            f"like {kind}, not categories."
        )
        advice = "Leave it out, or bin it with " + either("cvxgranger.discretize", "--bins") + "."
        raise refusal(recording, warning("values", fault, [name], advice=advice))
    if not fractional:  # a missing value turns integer codes into floats
        labels = [int(label) if isinstance(label, float) else label for label in labels]
    if isinstance(column.dtype, pd.CategoricalDtype):
        keys: list[Any] = list(column.cat.categories.get_indexer(uniques))
    else:
        keys = [numbers_then_text(label) for label in labels]
    order = sorted(range(len(labels)), key=keys.__getitem__)
    return np.argsort(order)[codes], tuple(labels[k] for k in order)


def surprises(codes: Ints) -> Floats:
    """-log of the frequency of each row's category, which is the same under any labels. 0 if missing."""
    counts = np.bincount(codes + 1)
    return np.log(len(codes) / counts[codes + 1]) * (codes >= 0)


def commonest_first(codes: Ints, size: int) -> Ints:
    """The categories in an order that no relabelling changes. Equally common ones go as they appear.

    Tests within trials depend a little on which category is the baseline, so they take the first.
    """
    firsts = np.full(size, len(codes))
    np.minimum.at(firsts, codes, np.arange(len(codes)))
    return np.lexsort([firsts, -np.bincount(codes, minlength=size)])


def numbers_then_text(label: object) -> tuple[int, float, str]:
    return (0, label, "") if isinstance(label, int | float) else (1, 0, str(label))


def pasts(codes: Ints, rows: Ints, order: int) -> Ints:
    """Each row's past, laid out as a program's contexts: by source, and within a source by lag."""
    lagged = np.stack([codes[rows - lag] for lag in range(1, order + 1)], axis=2)
    return np.ascontiguousarray(lagged.reshape(len(rows), -1), dtype=np.uint16)


def merge(past: Ints) -> tuple[Ints, Ints]:
    """The distinct rows, read-only so that programs can share them, and which one each row is."""
    base = int(past.max(initial=0)) + 1
    patterns = base ** past.shape[1]
    if base <= 256 and patterns < 2**63:  # as a number, a row sorts as its bytes do, but sooner
        keys: Ints = np.zeros(len(past), dtype=np.int64)
        for column in past.T:
            keys *= base
            keys += column
    else:
        past = np.ascontiguousarray(past)
        keys = past.view(np.dtype((np.void, past.itemsize * past.shape[1]))).ravel()
    if keys.dtype.kind == "i" and patterns <= 4 * len(past):  # few enough to count, not sort
        context_of = (np.cumsum(np.bincount(keys) > 0) - 1)[keys]
    else:
        context_of = np.unique(keys, return_inverse=True)[1]
    example = np.empty(context_of.max(initial=-1) + 1, dtype=int)
    example[context_of] = np.arange(len(past))
    contexts = np.ascontiguousarray(past[example])
    contexts.flags.writeable = False
    return contexts, context_of


def merge_counts(contexts: Ints, tables: Bools, counts: Floats) -> tuple[Ints, Floats, Ints]:
    """The distinct pasts of some tables, their counts, and which one each of `contexts` has."""
    distinct, context_of = merge(contexts[:, tables])
    merged = np.column_stack([np.bincount(context_of, column) for column in counts.T])
    return distinct, merged, context_of


def never_left(contexts: Ints, counts: Floats, own: int, order: int) -> Bools:
    """The states that a series reached, and was never seen to leave.

    `counts` are its outcomes, and its own last state is column `own` of `contexts`.
    """
    context, outcome = np.divmod(np.flatnonzero(counts > 0), counts.shape[1])
    newest_first = np.column_stack([outcome, contexts[context, own : own + order]])
    after, before = newest_first[:, :-1], newest_first[:, 1:]
    final = np.bincount(outcome, minlength=counts.shape[1]) > 0
    final[before[before != after]] = False
    return final


def transitions(states: States, rows: Ints, order: int) -> Transitions:
    n, total = len(states.sizes), sum(states.sizes)
    check_memory(
        len(rows) * (24 * total + 16 * n * order) + 40 * order * total**2,
        f"A model of {n} series with {total} categories in all, at order {order} on {len(rows)} rows,",
        "Use fewer series, categories or rows, or a lower order.",
    )
    return Transitions(*merge(pasts(states.codes, rows, order)), states.codes[rows], states.sizes)


def binned(values: Floats, states: int, method: Binning) -> pd.arrays.IntegerArray:
    known = values[~np.isnan(values)]
    shares = np.arange(1, states) / states
    equally_wide = known.min() + np.ptp(known) * shares
    cuts = np.quantile(known, shares) if method == "quantile" else equally_wide
    codes = np.searchsorted(cuts, values, side="left")
    # A cut at the maximum would leave nothing above it, so there the ties go up instead.
    codes[values == known.max()] = states - 1
    return pd.arrays.IntegerArray(codes, np.isnan(values))
