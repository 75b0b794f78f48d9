"""The panel's programs: real records, raw, filtered and in levels, with and without forced zeros."""

import os
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

import cvxgranger as cg
from cvxgranger.programs import (
    InfinityVar,
    LeastSquares,
    LyapunovVar,
    Mltd,
    Mtd,
    Program,
    SparseVar,
)

Maker = Callable[[], Program | None]


def _read(name: str, **options: object) -> pd.DataFrame:
    return cg.read(Path(os.environ["CVXGRANGER_DATA"], name), **options).table


def _filtered(table: pd.DataFrame, poles: int, band: object, rate: float) -> pd.DataFrame:
    kind = "bandpass" if np.ndim(band) else "lowpass"
    sections = signal.butter(poles, band, kind, fs=rate, output="sos")
    return pd.DataFrame(signal.sosfiltfilt(sections, table, axis=0), columns=table.columns)


@cache
def measured() -> dict[str, tuple[pd.DataFrame, int, bool]]:
    """Each record, its order, and whether its series are standardised."""
    seizure = _read("seizure_eeg/seizure_eeg_8ch.csv")[:4000]
    motor = _read("motor_eeg/bci2000_64ch.edf", columns=["C3", "Cz", "C4"])[:6000]
    grip = _read("gripforce_ieeg/gripforce.csv")[:5000]
    macro = _read("us_macro/us_macro.csv")
    one_smooth = _filtered(seizure[["c4"]], 4, 8, 100).assign(c3=seizure["c3"])
    return {
        "seizure": (seizure.iloc[:, :4], 5, True),
        "seizure, low-passed": (_filtered(seizure.iloc[:, :4], 4, 8, 100), 8, True),
        "seizure, one channel low-passed": (one_smooth, 12, True),
        "motor, in volts": (motor * 1e-6, 6, False),
        "motor, 1 to 40 Hz": (_filtered(motor, 4, (1, 40), 128), 10, True),
        "motor, 8 to 12 Hz": (_filtered(motor, 4, (8, 12), 128), 6, True),
        "grip, channels that sum to zero": (grip.iloc[:, 3:9], 3, True),
        "grip, in stored units": (grip.iloc[:, [0, 1, 3, 9]], 3, False),
        "US levels": (macro, 4, True),
        "US levels, order 8, in dollars": (macro * 1e9, 8, False),
        "Canada, in levels": (_read("canada/canada.csv"), 3, False),
        "Germany, in levels": (_read("lutkepohl_e1/e1.dat"), 4, True),
        "chickens and eggs": (_read("chickegg/chickegg.csv"), 4, False),
    }


@cache
def labelled() -> dict[str, tuple[pd.DataFrame, str, int]]:
    """Each record, a target, and its order."""
    sales = _read("sales_demand/sales.csv")
    bach = cg.load_bach().table[["C", "G", "bass", "meter", "chord"]][:1200]
    seizure = _read("seizure_eeg/seizure_eeg_8ch.csv").iloc[14000:18000, :3]
    return {
        "sales A": (sales, "A", 2),
        "sales D": (sales, "D", 3),
        "Bach's bass": (bach, "bass", 1),
        "wind": (_read("mtd_classics/koeberg_wind.csv").set_axis(["wind"], axis=1), "wind", 3),
        "pewee": (_read("mtd_classics/pewee.csv").set_axis(["song"], axis=1), "song", 4),
        "seizure, rare extremes": (cg.discretize(seizure, 7, method="width").table, "c3", 1),
    }


def _zeros(table: pd.DataFrame, forced: bool) -> list[tuple[str, str]]:
    """No series may drive the next one."""
    return list(zip(table.columns, table.columns[1:], strict=False)) if forced else []


def _lagged(kind: type, record: str, forced: bool, **fields: float) -> Program:
    table, order, standardize = measured()[record]
    zeros = _zeros(table, forced)
    return kind.from_data(table, order, zeros=zeros, standardize=standardize, **fields)


def _sparse(record: str, forced: bool, lam: float, gamma: float) -> Program:
    """Both weights are shares of the largest useful lam."""
    largest = cg.largest_lam(_lagged(SparseVar, record, forced, lam=0.0))
    return _lagged(SparseVar, record, forced, lam=lam * largest, gamma=gamma * largest)


def _lyapunov(record: str, forced: bool, radius: float) -> Program | None:
    """The last round of a fit, if the data can be fitted and the bound is needed."""
    table, order, standardize = measured()[record]
    zeros = _zeros(table, forced)
    try:
        fit = cg.fit_var(table, order, zeros=zeros, standardize=standardize, radius=radius)
    except cg.InputError:
        return None
    return fit.programs[-1] if isinstance(fit.programs[-1], LyapunovVar) else None


def _counted(kind: type, record: str, lam: float, **fields: str) -> Program:
    return kind.from_data(*labelled()[record], lam=lam, **fields)


def makers() -> Iterator[tuple[str, Maker]]:
    """Each program's name, and the function that makes it."""
    for record, forced in product(measured(), (False, True)):
        name = f"{record}, with zeros" if forced else record
        yield f"least squares: {name}", partial(_lagged, LeastSquares, record, forced)
        radius = 3.0 if forced else 0.999
        bounded = partial(_lagged, InfinityVar, record, forced, radius=radius)
        yield f"infinity {radius}: {name}", bounded
        yield f"Lyapunov 0.9: {name}", partial(_lyapunov, record, forced, 0.9)
        weights = (
            [(1e-2, 0), (1e-6, 1e-6), (0, 10)] if forced else [(1e-6, 0), (1e-2, 1e-3), (1e-3, 1)]
        )
        for lam, gamma in weights:
            yield f"sparse {lam:g}, {gamma:g}: {name}", partial(_sparse, record, forced, lam, gamma)
    for record in labelled():
        for lam, penalty in [
            (0, "l1"),
            (1e-4, "l1"),
            (0.05, "l1"),
            (1e-4, "group"),
            (0.05, "group"),
        ]:
            mtd = partial(_counted, Mtd, record, lam, penalty=penalty)
            yield f"MTD {penalty} {lam:g}: {record}", mtd
        for lam, coding in product((0, 1e-6, 0.01), ("symmetric", "baseline")):
            mltd = partial(_counted, Mltd, record, lam, coding=coding)
            yield f"mLTD {coding} {lam:g}: {record}", mltd


def panel(words: str = "", every: int = 1) -> Iterator[tuple[str, Program]]:
    """The programs whose names hold `words`, or every so many of them."""
    chosen = [(name, make) for name, make in makers() if words in name]
    for name, make in chosen[::every]:
        if (program := make()) is not None:
            yield name, program
