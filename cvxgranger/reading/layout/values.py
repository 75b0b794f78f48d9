"""What only the numbers show: codes for "missing", statistics at the foot, years written once."""

import re

import numpy as np
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.types import Floats
from cvxgranger._base.wording import listed, say
from cvxgranger.data.time.words import YEAR

_NINES = [
    sign * float("9" * whole + "." + "9" * decimals)
    for sign in (-1, 1)
    for whole in range(2, 10)
    for decimals in range(5)
]
_SHORT_CODES = [-9, -9.9, -9.99, -9.999, -77, -88, -777, -888, -7777, -8888]
_FILL_VALUES = [-999.25, -32768, -32767, 1e20, -1e20, 1e30, -1e30, 9.96921e36]
_CODES = frozenset(_NINES + _SHORT_CODES + _FILL_VALUES)
_PERIOD = re.compile(r"^(?P<year>\d{4})?[- ]?(?P<kind>[MQ])(?P<number>\d\d?)$")
_KEY_COLUMNS = 6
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
        rest = finite[~is_code]
        if doubtful := [code for code in codes if _could_be_real(code, rest)]:
            finding = f"The value {doubtful[0]:.15g} in {name!r} was kept."
            advice = "If it stands for missing, write NA for it."
            notes.append(warning("missing values", finding, [str(name)], advice=advice))
        if codes := [code for code in codes if not _could_be_real(code, rest)]:
            table[name] = np.where(np.isin(values, codes), np.nan, values)
            spelled = listed([f"{code:.15g}" for code in codes])
            message = say(
                "Read {} in {series} as missing: it is a code, far from the rest.", spelled
            )
            notes.append(note("missing values", message, [str(name)]))
    return table


def _could_be_real(code: float, rest: Floats) -> bool:
    """A price of 99.99 or an index of 99.9 is of its series' size, however little that varies."""
    if code == 99 and len(np.unique(rest)) < _MOST_LEVELS:
        return True
    if -10 < code < 0:
        return bool(rest.min() < 0)
    return (
        bool(np.median(rest) / code > 0.5 and rest.min() / code < 2) or 0.5 < rest.max() / code < 1
    )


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
    """How many last rows go, because the first of them is the unlabelled sum, mean or deviation of
    those above. It must be so in every column, and more closely than chance could bring about.
    """
    most = min(most, len(table) - 10)
    for key in keys:  # a row with a time is data
        timed = table[key].iloc[: -most - 1 : -1].notna().tolist()
        most = min(most, [*timed, True].index(True))
    if most <= 0:
        return 0
    chances = np.ones((most, 4))
    for name, column in table.items():
        if column.dtype.kind == "f" and name not in keys:
            chances *= _chances_of_a_match(column.to_numpy(), most)
            if np.isnan(chances).all():
                return 0
    matches = np.flatnonzero((chances < 1e-4).any(axis=1))
    return most - int(matches[0]) if len(matches) else 0


@np.errstate(over="ignore", invalid="ignore")
def _chances_of_a_match(column: Floats, most: int) -> Floats:
    """[last row, statistic]: the chance that data would match it as well, or NaN if it does not."""
    chances = np.ones((most, 4))
    above = column[:-most]
    above = above[np.isfinite(above)]
    if len(above) < 8 or above.min() == above.max():
        return chances
    count, mean, squares = len(above), above.mean(), above.var() * len(above)
    for row, value in enumerate(column[-most:].tolist()):
        if not np.isfinite(value):
            continue
        deviations = np.sqrt(squares / np.array([count, count - 1]))
        decimals = next((k for k in range(12) if round(value, k) == value), 12)
        rounding = 0.51 * 10.0**-decimals + 1e-10 * abs(value)
        matches = np.abs(np.array([count * mean, mean, *deviations]) - value) <= rounding
        as_near = np.mean(np.abs(above[-1000:] - value) <= rounding)
        chances[row] = np.where(matches, max(min(rounding / deviations[0], 1), as_near), np.nan)
        step = value - mean  # Welford's update
        count, mean = count + 1, mean + step / (count + 1)
        squares += step * (value - mean)
    return chances


def without_annual_rows(table: pd.DataFrame, notes: list[Diagnosis]) -> pd.DataFrame:
    """Statistical offices file a year's mean or total as its 13th month or 5th quarter, or first."""
    for name, column in table.iloc[:, :_KEY_COLUMNS].items():
        if (annual := _annual_rows(str(name), column)) is not None:
            example = str(column[annual].iloc[0]).removesuffix(".0")
            message = (
                f"Skipped {annual.sum()} rows such as {example!r} in {name!r}: they hold the figures "
                "of longer periods than the others."
            )
            # A bare 13 may also be one of thirteen periods of four weeks.
            notes.append((warning if example == "13" else note)("reading", message))
            return table[~annual].reset_index(drop=True)
    return table


def _annual_rows(name: str, column: pd.Series) -> pd.Series | None:
    if column.dtype.kind == "O" and re.fullmatch(YEAR, str(column.iloc[0])):
        return _coarser_rows(column.astype(str))
    if column.dtype.kind in "if" and re.search("month|yyyymm", name, re.IGNORECASE):
        is_packed = column.between(150001, 220013).all()
        numbers, last = column % 100 if is_packed else column, 13
        if not is_packed and (numbers == 13).sum() < 2:  # months counted from some start
            return None
    elif column.dtype.kind == "O" and (first := _PERIOD.fullmatch(str(column.iloc[0]))):
        numbers = column.astype(str).str.extract(_PERIOD)["number"].astype(float)
        last = {"M": 13, "Q": 5}[first["kind"]]
        if not first["year"] and not re.search("period|month|quarter", name, re.IGNORECASE):
            return None
    else:
        return None
    return numbers == last if set(numbers.unique()) == set(range(1, last + 1)) else None


def _coarser_rows(cells: pd.Series) -> pd.Series | None:
    """Where years are followed by their quarters, and those by their months, the finest stay."""
    years, quarters, months = (
        cells.str.fullmatch(YEAR + rest) for rest in ("", " ?Q[1-4]", " [A-Za-z]{3}")
    )
    if years.all() or not (years | quarters | months).all():
        return None
    finest = months if months.any() else quarters
    return ~finest if finest.sum() >= 2 * years.sum() else None


def with_every_year(table: pd.DataFrame, notes: list[Diagnosis]) -> pd.DataFrame:
    """Printed tables give a year once, beside the first of its quarters or months."""
    name, years = next(iter(table.items()))
    if years.dtype.kind != "f" or not years.hasnans or table.shape[1] < 3:
        return table
    known = years.dropna()
    rows, steps = np.diff(known.index), np.diff(known)
    if len(known) < 3 or known.index[0] or not known.between(1500, 2200).all():
        return table
    if (known % 1).any() or set(steps) not in ({1}, {-1}) or set(rows[1:]) not in ({2}, {4}, {12}):
        return table
    notes.append(
        note("reading", f"Each year in {name!r} counts for the rows below it.", [str(name)])
    )
    return table.assign(**{str(name): years.ffill()})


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
