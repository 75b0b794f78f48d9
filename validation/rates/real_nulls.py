"""Real records in which no edge can be true, since each series is taken from another time."""

import os
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator
from statsmodels.datasets import macrodata

import cvxgranger as cg

_MACRO = ["realgdp", "realcons", "realinv", "realgovt", "realdpi", "cpi", "m1", "tbilrate", "unemp"]


@cache
def _read(name: str) -> cg.Recording:
    return cg.read(Path(os.environ["CVXGRANGER_DATA"], name))


def _apart(
    rng: Generator, table: pd.DataFrame, series: int, rows: int, rate: float | None
) -> cg.Recording:
    """Some columns, each from a stretch of time of its own."""
    slack = np.sort(rng.integers(len(table) - series * rows + 1, size=series))
    starts = rng.permutation(slack + rows * np.arange(series))
    names = rng.choice(table.columns, series, replace=False)
    columns = {
        name: table[name].to_numpy()[start : start + rows]
        for name, start in zip(names, starts, strict=True)
    }
    return cg.Recording(pd.DataFrame(columns), (rows,), rate)


def _eeg(name: str, rate: float, rng: Generator) -> cg.Recording:
    return _apart(rng, _read(name).table, 5, 2000, rate)


def _economy(rng: Generator) -> cg.Recording:
    return _apart(rng, macrodata.load_pandas().data[_MACRO], 3, 60, None)


REAL_NULLS: dict[str, Callable[[Generator], cg.Recording]] = {
    "motor EEG": partial(_eeg, "motor_eeg/bci2000_64ch.edf", 128.0),
    "seizure EEG": partial(_eeg, "seizure_eeg/seizure_eeg_8ch.csv", 100.0),
    "US economy": _economy,
}
