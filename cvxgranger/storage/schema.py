"""The words in which a format is written down, and how a record that follows one becomes JSON.

A schema is one of the `Plain` types, a dict for a record with those fields, a list of one schema for
any number of such values, or a `Maybe` or `OneOf`.
"""

from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cvxgranger.storage.arrays import ArrayList
from cvxgranger.storage.labels import pack_label, unpack_label

Record = dict[str, Any]


class Plain(Enum):
    TEXT = auto()
    FLAG = auto()
    INTEGER = auto()
    NUMBER = auto()  # one that is not finite is tagged, as a label is
    LABEL = auto()  # see labels.py
    ARRAY = auto()  # a position in the file's list of arrays
    TABLE = auto()  # by column: an array, or {"labels": the distinct values, "codes": an array}


class Maybe(NamedTuple):
    """A field that may be null or absent."""

    schema: Any


class OneOf(NamedTuple):
    """A record whose field "kind" names the rest of its fields."""

    kinds: dict[str, dict[str, Any]]

    def fields_of(self, record: Record) -> dict[str, Any]:
        if record["kind"] not in self.kinds:
            raise UnknownField(record["kind"])
        return {"kind": Plain.TEXT, **self.kinds[record["kind"]]}


class UnknownField(Exception):
    """A record holds something that the schema lacks, and which would be lost."""


def _check_fields(record: Record, schema: dict[str, Any]) -> None:
    for name in record:
        if name not in schema:
            raise UnknownField(name)
    for name, field in schema.items():
        if record.get(name) is None and not isinstance(field, Maybe):
            raise ValueError(f"it lacks {name!r}")


def pack(value: Any, schema: Any, arrays: ArrayList) -> Any:
    match schema:
        case Maybe():
            return None if value is None else pack(value, schema.schema, arrays)
        case OneOf():
            return pack(value, schema.fields_of(value), arrays)
        case dict():
            _check_fields(value, schema)
            return {name: pack(value.get(name), field, arrays) for name, field in schema.items()}
        case [each]:
            return [pack(item, each, arrays) for item in value]
        case Plain.ARRAY:
            return arrays.add(value)
        case Plain.TABLE:
            return {name: _pack_column(column, arrays) for name, column in value.items()}
    return pack_label(value)


def unpack(value: Any, schema: Any, arrays: list[np.ndarray]) -> Any:
    """The inverse of `pack`. Lists come back as tuples."""
    match schema:
        case Maybe():
            return None if value is None else unpack(value, schema.schema, arrays)
        case OneOf():
            return unpack(value, schema.fields_of(value), arrays)
        case dict():
            _check_fields(value, schema)
            return {name: unpack(value.get(name), field, arrays) for name, field in schema.items()}
        case [each]:
            return tuple(unpack(item, each, arrays) for item in value)
        case Plain.ARRAY:
            return arrays[value]
        case Plain.TABLE:
            columns = {name: _unpack_column(column, arrays) for name, column in value.items()}
            return pd.DataFrame(columns)
    return unpack_label(value)


def _pack_column(column: pd.Series, arrays: ArrayList) -> Any:
    if column.dtype.kind in "biuf":
        return arrays.add(column.to_numpy())
    codes, labels = pd.factorize(column.to_numpy(dtype=object), use_na_sentinel=False)
    return {"labels": pack_label(list(labels)), "codes": arrays.add(codes)}


def _unpack_column(packed: Any, arrays: list[np.ndarray]) -> np.ndarray:
    if isinstance(packed, int):
        return arrays[packed]
    labels = np.fromiter(unpack_label(packed["labels"]), dtype=object)
    return labels[arrays[packed["codes"]]]
