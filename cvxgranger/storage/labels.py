"""Categories and settings as JSON. A value that JSON lacks is {"$": its kind, "value": its parts}."""

import math
from collections.abc import Callable, Mapping
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cvxgranger._base.errors import InputError


class Kind(NamedTuple):
    python_type: type
    take_apart: Callable[[Any], Any]
    put_together: Callable[[Any], Any]


KINDS = {
    "float": Kind(float, repr, float),
    "tuple": Kind(tuple, list, tuple),
    "mapping": Kind(Mapping, lambda v: [list(item) for item in v.items()], dict),
    "bytes": Kind(bytes, bytes.hex, bytes.fromhex),
    "decimal": Kind(Decimal, str, Decimal),
    "datetime": Kind(datetime, lambda v: v.isoformat(), pd.Timestamp),
    "date": Kind(date, date.isoformat, date.fromisoformat),
    "time": Kind(time, time.isoformat, time.fromisoformat),
    "timedelta": Kind(timedelta, str, pd.Timedelta),
    "period": Kind(pd.Period, lambda v: [str(v), v.freqstr], lambda parts: pd.Period(*parts)),
    "interval": Kind(
        pd.Interval, lambda v: [v.left, v.right, v.closed], lambda parts: pd.Interval(*parts)
    ),
}


def pack_label(value: Any) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    finite = isinstance(value, float) and math.isfinite(value)
    if value is None or isinstance(value, str | int) or finite:
        return value
    if isinstance(value, list):
        return [pack_label(item) for item in value]
    for name, kind in KINDS.items():
        if isinstance(value, kind.python_type):
            return {"$": name, "value": pack_label(kind.take_apart(value))}
    raise InputError(
        f"The category {value!r} is of a type that cannot be saved. Make it text.", kind="values"
    )


def unpack_label(packed: Any) -> Any:
    if isinstance(packed, list):
        return [unpack_label(item) for item in packed]
    if isinstance(packed, dict):
        return KINDS[packed["$"]].put_together(unpack_label(packed["value"]))
    return packed
