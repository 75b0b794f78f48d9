"""Values that cannot be changed, for the attributes of a fit."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np


class ReadOnly(Mapping[Any, Any]):
    """A dictionary that cannot be changed. Unlike a mapping proxy, it can be pickled."""

    def __init__(self, items: Mapping[Any, Any]) -> None:
        self._items = {key: frozen(value) for key, value in items.items()}

    def __getitem__(self, key: Any) -> Any:
        return self._items[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


def frozen(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.flags.writeable:
        value = value.copy()
        value.flags.writeable = False
    elif isinstance(value, Mapping):
        return ReadOnly(value)
    elif isinstance(value, list):
        return tuple(value)
    return value
