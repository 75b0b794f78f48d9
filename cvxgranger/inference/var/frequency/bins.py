"""The places at which causality is measured and tested: single frequencies, or bands."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from cvxgranger._base.types import Floats

_NODES_A_CYCLE, _FEWEST_NODES = 256, 8


class Bins(NamedTuple):
    """Each of the `nodes` is a bin, unless `bands` groups them. A band of None is the total."""

    nodes: Floats
    bands: tuple[slice | None, ...] | None = None

    @classmethod
    def of_bands(cls, edges: Sequence[tuple[float, float] | None]) -> Self:
        nodes, bands = list[float](), list[slice | None]()
        for each in edges:
            if each is None:
                bands.append(None)
                continue
            low, high = each
            count = max(round(_NODES_A_CYCLE * (high - low)), _FEWEST_NODES)
            bands.append(slice(len(nodes), len(nodes) + count))
            nodes.extend(low + (high - low) * (np.arange(count) + 0.5) / count)
        return cls(np.array(nodes), tuple(bands))

    @property
    def size(self) -> int:
        return len(self.nodes if self.bands is None else self.bands)

    @property
    def has_total(self) -> bool:
        return None in (self.bands or ())

    def means(self, spectrum: Floats, total: Floats | None = None) -> Floats:
        """[..., bin], from the values [..., node] and their time-domain value [...]."""
        if self.bands is None:
            return spectrum
        means = [total if band is None else spectrum[..., band].mean(-1) for band in self.bands]
        return np.moveaxis(np.array(means), 0, -1)


TOTAL = Bins.of_bands([None])
