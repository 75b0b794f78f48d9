"""The times of a fit's rows as a record. Even steps deflate to almost nothing."""

from contextlib import suppress

import numpy as np
import pandas as pd

from cvxgranger.storage.schema import Record


def pack_times(times: pd.Index) -> Record:
    zone = None
    if isinstance(times, pd.DatetimeIndex) and times.tz is not None:
        zone, times = str(times.tz), times.tz_convert(None)
    values = times.asi8 if isinstance(times, pd.PeriodIndex) else times.to_numpy()
    if values.dtype.kind != "f":
        values = np.diff(values.astype(np.int64), prepend=0)
    return {"dtype": str(times.dtype), "zone": zone, "values": values}


def unpack_times(record: Record) -> pd.Index:
    dtype, values = pd.api.types.pandas_dtype(record["dtype"]), record["values"]
    if values.dtype.kind != "f":
        values = np.cumsum(values)
    if isinstance(dtype, pd.PeriodDtype):
        return pd.PeriodIndex(pd.arrays.PeriodArray(values, dtype=dtype))
    times = pd.Index(values.astype(dtype))
    if record["zone"] is not None:
        times = pd.DatetimeIndex(times).tz_localize("UTC")
        with suppress(KeyError, ValueError):  # in a zone that is unknown here, they stay in UTC
            times = times.tz_convert(record["zone"])
    return times
