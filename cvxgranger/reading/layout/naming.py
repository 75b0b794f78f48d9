"""In a table that is not wide, find the columns that give the time, the unit and a series' name."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._base.types import Ints
from cvxgranger.reading.cells import is_stamp

VALUE = r"(obs |observation |data |measured )?(values?|val)|wert|valeur|valor|reading|measurement"
# The kinds of name, from the surest. A city can name a series, or be the unit that has several.
VARIABLE = (
    r"(variable|var|series|indicator|measure|metric|parameter|feature|element|item|na item|signal"
    r"|channel|electrode|sensor|roi|key|field|merkmal|concept)( ?(name|id|code|label))?"
)
INSTRUMENT = r"(ticker|symbol|stock|asset|currency|tag|name)( ?(name|id|code))?"
PLACE = (
    r"(country|geo|entity|location|ref area|area|region|state|city|station|site|land|pays)"
    r"( ?(name|id|code))?|iso ?\d?c?"
)
TRIAL = (
    r"(trial|subject|subj|participant|patient|person|animal|replicate|session|epoch|run|segment"
    r"|unit|id)( ?(id|no|nr|number))?"
)
# Narrower than time/words.py, where "tag", "min" and "q" are times: here they may name or hold values.
_TIME = (
    r"(.* )?(dates?|time|datetime|timestamp|period|year|quarter|month|week|day|hour|minute)"
    r"( (s|ms|sec|utc|code|stamp))?|season|t|ts|ds|step|sample|frame|yr|jahr|datum|zeit|monat|quartal"
    r"|année|annee|mois|año|ano|fecha|yyyymm(dd)?|seconds|secs?|ms"
)


class Request(NamedTuple):
    """The columns that the options name, and whether they leave no choice but to reshape."""

    names: list[str]
    values: list[str]
    times: list[str]
    units: list[str]
    used: list[str]
    insists: bool


def is_called(name: str, pattern: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return bool(re.fullmatch(pattern, " ".join(re.findall(r"[^\W_]+", spaced.lower()))))


def is_label(column: pd.Series) -> bool:
    return column.dtype.kind == "O"


def holds_times(column: pd.Series) -> bool:
    if column.dtype.kind in "mM" or isinstance(column.dtype, pd.PeriodDtype):
        return True
    if is_called(str(column.name), _TIME):
        return True
    first = column[:20].dropna().tolist() if is_label(column) else []
    return bool(first) and all(is_stamp(str(cell)) for cell in first)


def groups(table: pd.DataFrame, names: list[str]) -> Ints:
    """A number for each row's combination of these columns, from 0 in order of appearance."""
    codes = np.zeros(len(table), dtype=np.int64)
    for name in names:
        codes = combined(codes, pd.factorize(table[name], use_na_sentinel=False)[0])
    return codes


def combined(first: Ints, second: Ints) -> Ints:
    return pd.factorize(first * (second.max() + 1) + second)[0] if first.any() else second


def determines(first: Ints, second: Ints) -> bool:
    """Whether rows of one group of the first always share a group of the second."""
    some = np.empty(first.max() + 1, dtype=second.dtype)
    some[first] = second
    return bool((some[first] == second).all())


def naming_columns(table: pd.DataFrame, labels: list[str]) -> list[str]:
    """Those of the varying `labels` that name the series. Any others mark units, or describe."""
    for kind in (VARIABLE, INSTRUMENT):
        if called := [name for name in labels if is_called(name, kind)]:
            return independent(table, called)
    free = [name for name in labels if not is_called(name, TRIAL)]
    units = [name for name in labels if is_called(name, f"{PLACE}|{TRIAL}")]
    of_units = groups(table, units)
    others = [name for name in free if not determines(of_units, groups(table, [name]))]
    return independent(table, others or free)


def independent(table: pd.DataFrame, names: list[str]) -> list[str]:
    """These columns, less those that only describe another, as a code or a unit of measure does."""
    codes = {name: groups(table, [name]) for name in names}
    kept = list(names)
    for name in reversed(names):
        if any(determines(codes[other], codes[name]) for other in kept if other != name):
            kept.remove(name)
    return kept
