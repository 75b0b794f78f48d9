"""From the channels that a user groups to the components that are modelled."""

from collections.abc import Collection, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from cvxgranger._base.checks import check_count, positions
from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import InputError
from cvxgranger._base.memory import check_memory
from cvxgranger._base.types import Floats
from cvxgranger._base.wording import about, option, say
from cvxgranger.data.factor import Factor
from cvxgranger.inference.var.frequency.system import Region
from cvxgranger.models.var.sample import Sample

Regions: TypeAlias = Mapping[str, Collection[str]] | None

# Sizes of a weighted sum of series, in which each has size 1:
_DEPENDENT = 1e-5  # no more than the rounding of single precision
_NEARLY_DEPENDENT = 2e-3  # no more than the rounding of three or four digits


class Layout(NamedTuple):
    """Each region's channels, and whether the regions are modelled two at a time."""

    channels: dict[str, list[int]]
    grouped: bool  # by the user. Otherwise each series is a region
    rank: int | None
    pairwise: bool

    @property
    def systems(self) -> list[tuple[int, ...]]:
        everyone = range(len(self.channels))
        return list(combinations(everyone, 2)) if self.pairwise else [tuple(everyone)]

    @property
    def widest(self) -> int:
        """The most series that one model can hold."""
        sizes = sorted(min(len(each), self.rank or len(each)) for each in self.channels.values())
        return sum(sizes[-2:] if self.pairwise else sizes)


def layout_of(names: Sequence[str], regions: Regions, rank: int | None, pairwise: bool) -> Layout:
    if regions is None:
        if rank is not None:
            raise InputError(say("{rank} is for regions. Give {regions} too, or leave it out."))
        if len(names) < 2:
            raise InputError("Causality needs at least two series.", kind="few series")
        return Layout({name: [k] for k, name in enumerate(names)}, False, None, pairwise)
    if not isinstance(regions, Mapping) or len(regions) < 2:
        raise InputError(
            option("regions") + f" must map two or more names to their series, not {regions!r}."
        )
    if rank is not None:
        check_count("rank", rank)
    channels = {str(k): positions(f"The region {k!r}", each, names) for k, each in regions.items()}
    counts = np.bincount(np.concatenate(list(channels.values())))
    if twice := [names[k] for k in np.flatnonzero(counts > 1).tolist()]:
        raise InputError(
            say("Series {series} [is|are] in more than one region. Keep [it|each] in one."),
            series=twice,
        )
    return Layout(channels, True, rank, pairwise)


def components(
    layout: Layout, factor: Factor, names: Sequence[str]
) -> tuple[list[Floats], list[Diagnosis]]:
    """Each region's principal components [component, channel], as many as can be told apart.

    Ranks are read from the steps between rows, since a shared trend makes levels look alike.
    """
    channels, steps = list(layout.channels.values()), factor.Y - factor.H[: factor.series]
    steps = np.transpose(np.linalg.qr(steps.T, mode="r"))
    weights = []
    for own in channels:
        axes = np.linalg.svd(factor.Y[own], full_matrices=False).U.T
        rank = int(np.sum(_sizes(steps[own]) > _NEARLY_DEPENDENT))
        weights.append(axes[: min(rank, layout.rank or rank)])

    def are_distinct(most: int) -> bool:
        moves = [each[:most] @ steps[own] for each, own in zip(weights, channels, strict=True)]
        bases = [np.linalg.qr(each.T).Q.T for each in moves]
        least = min(_sizes(np.vstack([bases[k] for k in each]))[-1] for each in layout.systems)
        return bool(least > (_NEARLY_DEPENDENT if most > 1 else _DEPENDENT))

    asked = max(map(len, weights))
    most = next(filter(are_distinct, range(asked, 0, -1)), None)
    if most is None:
        raise InputError(
            "Some of these series or regions are weighted sums of the others, so their effects "
            "cannot be told apart.",
            advice=say("Use {remedy}, or regions that leave some series out."),
            kind="redundancy",
            remedy={"pairwise": True},
        )
    weights = [each[:most] for each in weights]
    return weights, _on_components(layout, weights, names, lowered=most < asked)


def _sizes(rows: Floats) -> Floats:
    return np.linalg.svd(rows / np.linalg.norm(rows, axis=1, keepdims=True), compute_uv=False)


def _on_components(
    layout: Layout, weights: list[Floats], names: Sequence[str], lowered: bool
) -> list[Diagnosis]:
    diagnoses = []
    used = {k for own in layout.channels.values() for k in own}
    if unused := [name for k, name in enumerate(names) if k not in used]:
        message = about(unused, "Series {} [is|are] in no region, and [is|are] not controlled for.")
        diagnoses.append(note("regions", message, unused))
    for name, (kept, channels) in zip(layout.channels, map(np.shape, weights), strict=True):
        if kept < channels:
            message = f"The region {name!r} is {kept} principal components of {channels} series."
            diagnoses.append(note("rank", message))
    if lowered:
        message = (
            "The regions' series add up to one another, as after an average reference or ICA, so "
            f"each region was cut to at most {max(map(len, weights))} components. What regions "
            "nearly share can still hide an edge. See whether a still lower rank agrees."
        )
        diagnoses.append(warning("rank", message))
    return diagnoses


def regions_in(
    sample: Sample, layout: Layout, weights: list[Floats]
) -> tuple[list[Region], Floats]:
    """The regions, and the leverage that the fixed terms give each row."""
    factor, used = sample.factor, np.concatenate(list(layout.channels.values()))
    lags, n = factor.order + 1, factor.series
    check_memory(
        8 * 4 * factor.rows * lags * len(used),
        "Causality by frequency, which holds every lag of every row,",
        "Use fewer rows or series, or a lower order.",
    )
    blocks, leverage = [], []
    for block in sample.columns.blocks():
        columns = factor.without_fixed(block).T.reshape(lags, n, -1)
        blocks.append(columns[:, used] / np.sqrt(factor.rows))
        leverage.append(factor.fixed_leverage(block))
    in_factor = factor.L[factor.fixed :, factor.fixed :].reshape(lags, n, -1)

    regions, first = [], 0
    for own, axes in zip(layout.channels.values(), weights, strict=True):
        in_rows = np.concatenate([each[:, first : first + len(own)] for each in blocks], axis=2)
        regions.append(Region.of(axes @ in_factor[:, own], axes @ in_rows))
        first += len(own)
    if min(np.abs(np.diag(each.R)).min() for each in regions) < 1e-12:
        raise InputError(
            f"A series is so smooth that its {factor.order} lags cannot be told apart in double "
            "precision. Downsample it, or lower the order.",
            kind="rounding",
        )
    return regions, np.concatenate(leverage)
