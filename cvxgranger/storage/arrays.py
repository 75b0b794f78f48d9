"""Arrays as text: their little-endian bytes, row by row, deflated by zlib and written in base64."""

import hashlib
import math
import zlib
from base64 import b64decode, b64encode
from typing import Any

import numpy as np


class ArrayList:
    """A file's arrays, which its fields refer to by position. Equal ones are written once."""

    def __init__(self) -> None:
        self.packed: list[dict[str, Any]] = []
        self._positions: dict[tuple[Any, ...], int] = {}

    def add(self, array: np.ndarray) -> int:
        content = array.astype(array.dtype.newbyteorder("<"), copy=False).tobytes()
        key = array.dtype.name, array.shape, hashlib.sha256(content).digest()
        if key not in self._positions:
            self._positions[key] = len(self.packed)
            data = b64encode(zlib.compress(content)).decode()
            self.packed.append({"dtype": array.dtype.name, "shape": array.shape, "data": data})
        return self._positions[key]


def unpack_array(packed: dict[str, Any]) -> np.ndarray:
    dtype, shape = np.dtype(packed["dtype"]), packed["shape"]
    if dtype.kind not in "biuf":
        raise ValueError(f"an array holds {dtype}")
    size = dtype.itemsize * math.prod(shape)
    content = zlib.decompressobj().decompress(b64decode(packed["data"]), size + 1)
    array = np.frombuffer(content, dtype.newbyteorder("<")).astype(dtype).reshape(shape)
    array.flags.writeable = False
    return array
