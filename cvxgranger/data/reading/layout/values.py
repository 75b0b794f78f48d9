"""Numbers that are no measurements: codes for "missing", and statistics at a table's foot."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cvxgranger._checks import listed
from cvxgranger._diagnosis import Diagnosis, note, warning
from cvxgranger._types import Floats

_NINES = [
    sign * float("9" * whole + "." + "9" * decimals)
    for sign in (-1, 1)
    for whole in range(2, 10)
    for decimals in range(5)
]
_FILL_VALUES = [-999.25, -8888, -7777, -32768, -32767, 1e20, -1e20, 1e30, -1e30, 9.96921e36]
_CODES = frozenset(_NINES + _FILL_VALUES)
_MOST_LEVELS = 12  # of a series of categories


def without_codes(table: pd.DataFrame, notes: list[Diagnosis]) -> pd.DataFrame:
    """The table with NaN for each code such as -99.99 or 9999 that lies far from its series."""
    table = table.copy(deep=False)
    for name, column in table.items():
        if not (isinstance(column.dtype, np.dtype) and column.dtype.kind in "if"):
            continue
        values = column.to_numpy()
        if _CODES.isdisjoint(float(end.reduce(values)) for end in (np.fmin, np.fmax)):
            continue
        finite = values[np.isfinite(values)]
        is_code = np.isin(finite, list(_CODES))
        codes = _far(np.unique(finite[is_code]).tolist(), finite[~is_code])
        if codes == [99] and len(np.unique(finite)) <= _MOST_LEVELS:
            message = (
                f"The value 99 in {name!r} was kept. If it stands for missing, write NA for it."
            )
            notes.append(warning("missing values", message, [str(name)]))
        elif codes:
            table[name] = np.where(np.isin(values, codes), np.nan, values)
            spelled = listed([f"{code:.15g}" for code in codes])
            message = f"Read {spelled} in {name!r} as missing: it is a code, far from the rest."
            notes.append(note("missing values", message, [str(name)]))
    return table


def _far(codes: list[float], rest: Floats) -> list[float]:
    if not len(rest) or rest.min() == rest.max():
        return []
    low, high = float(rest.min()), float(rest.max())
    # Heavy tails widen the range, but hardly the deviation. Among few rows only the range is safe.
    with np.errstate(over="ignore", invalid="ignore"):
        reach = min(high - low, 3 * rest.std()) if len(rest) >= 20 else high - low
    return [
        code
        for code in codes
        if code > high + (reach if code > 1000 or code % 1 else high - low)
        or code < low - reach
        or (code <= -999 and low >= 0)
    ]


def statistics_at_foot(table: pd.DataFrame, keys: list[str], most: int) -> int:
    """How many last rows begin with one that is, unlabelled, the sum, mean or deviation of the rest."""
    measured = [
        name for name, dtype in table.dtypes.items() if dtype.kind == "f" and name not in keys
    ]
    if not measured:
        return 0
    for count in range(min(most, len(table) - 10), 0, -1):
        if table.iloc[-count:][keys].notna().any(axis=None):
            continue
        if _sums_up((table[name].to_numpy() for name in measured), count):
            return count
    return 0


def _sums_up(columns: Iterator[Floats], count: int) -> bool:
    """Whether the row `count` from the end matches one statistic more closely than chance could."""
    chances = np.ones(4)  # that a row of data would match so; infinite once it does not
    for column in columns:
        value, above = float(column[-count]), column[:-count]
        above = above[np.isfinite(above)]
        if not np.isfinite(value) or len(above) < 10 or above.min() == above.max():
            continue
        with np.errstate(over="ignore", invalid="ignore"):
            deviation = above.std()
            corrected = deviation * np.sqrt(len(above) / (len(above) - 1))
            statistics = np.array([above.sum(), above.mean(), deviation, corrected])
            decimals = next((k for k in range(12) if round(value, k) == value), 12)
            rounding = 0.51 * 10.0**-decimals + 1e-12 * abs(value)
            chance = max(min(rounding / deviation, 1), np.mean(np.abs(above - value) <= rounding))
            chances = np.where(np.abs(statistics - value) <= rounding, chances * chance, np.inf)
        if np.isinf(chances).all():
            return False
    return bool(chances.min() < 1e-4)


def whole_where_possible(table: pd.DataFrame) -> pd.DataFrame:
    table = table.copy(deep=False)
    for name, column in table.items():
        if column.dtype == float and all(
            map(_is_whole, (column.to_numpy()[:99], column.to_numpy()))
        ):
            table[name] = column.astype(np.int64)
    return table


def _is_whole(values: Floats) -> bool:
    return bool(np.all(np.abs(values) < 2**53) and np.all(values == np.round(values)))
