"""Guess the kind of model that a recording needs."""

import pandas as pd

from cvxgranger._checks import listed
from cvxgranger._errors import InputError
from cvxgranger.data.recording import Recording

MODELS = {"var": "fit_var", "sparse-var": "fit_sparse_var", "mtd": "fit_mtd", "mltd": "fit_mltd"}

_FEW = 12


def _looks_categorical(column: pd.Series) -> bool:
    values = column.dropna()
    distinct = pd.Series(values.unique(), dtype=object)
    numbers = pd.to_numeric(distinct, errors="coerce")
    few = len(distinct) <= min(_FEW, len(values) / 2)
    if numbers.isna().any():  # many numbers with a stray word among them are still measurements
        return few or numbers.isna().mean() > 0.5
    return few and bool((numbers == numbers.round()).all())


def choose_model(recording: Recording) -> tuple[str, str]:
    """A key of MODELS, and the reason for it."""
    varying = {name: column for name, column in recording.table.items() if column.nunique() > 1}
    categorical = [name for name, column in varying.items() if _looks_categorical(column)]
    measured = [name for name in varying if name not in categorical]
    if not categorical:
        return "var", "every series is a measurement with many different values"
    if not measured:
        return "mtd", "every series is text, or takes a few whole values"
    raise InputError(
        f"The series {listed(categorical)} look like categories, but {listed(measured)} like "
        "measurements. Pick one kind with --columns, name a trial column with --trial, or choose "
        "a --model. In Python, fit_var takes counts as measurements."
    )
