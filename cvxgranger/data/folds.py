"""Folds for cross-validation that respect time."""

import numpy as np

from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Ints
from cvxgranger._base.wording import given, say
from cvxgranger.data.runs import usable_rows


def split(runs: Ints, order: int, folds: int) -> list[tuple[Ints, Ints]]:
    """The (training, held-out) rows of each fold.

    Whole runs are held out if there are enough of them to give even folds; otherwise blocks of
    time are. Training rows that overlap a held-out row's window of lags are left out.
    """
    runs = runs[runs[:, 1] - runs[:, 0] > order]
    rows, sizes = usable_rows(runs, order), runs[:, 1] - runs[:, 0] - order
    if len(runs) >= folds and sizes.max() <= 1.5 * len(rows) / folds:
        totals, fold_of_run = np.zeros(folds), np.empty(len(runs), dtype=int)
        for run in np.argsort(-sizes, kind="stable"):
            fold_of_run[run] = totals.argmin()
            totals[fold_of_run[run]] += sizes[run]
        fold_of = np.repeat(fold_of_run, sizes)
    else:
        fold_of = np.arange(len(rows)) * folds // len(rows)
    splits = []
    for fold in range(folds):
        held_out = np.sort(rows[fold_of == fold])
        after = np.searchsorted(held_out, rows + order, side="right")
        training = np.sort(rows[after == np.searchsorted(held_out, rows - order)])
        if len(training) < 4 or not len(held_out):
            raise InputError(
                say(
                    "{} usable rows are too few for {} at order {}.",
                    len(rows),
                    given(folds=folds),
                    order,
                ),
                advice=say("Use fewer folds, or {remedy}."),
                kind="few rows",
                remedy={"lam": "bic"},
            )
        splits.append((training, held_out))
    return splits
