"""What a user asks for by `frequencies` and `bands`, as cells and as the columns that name them."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from cvxgranger._base.checks import check_choice, check_positive
from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.errors import InputError
from cvxgranger._base.options import unused_option
from cvxgranger._base.types import Floats
from cvxgranger._base.wording import either, option, say
from cvxgranger.inference.var.frequency.bins import Bins
from cvxgranger.inference.var.spectra import frequency_grid

Frequencies: TypeAlias = int | Sequence[float] | Floats
Bands: TypeAlias = bool | str | Sequence[str] | Mapping[str, Sequence[float]] | None

_RHYTHMS = {"delta": (1, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 80)}
_Edges: TypeAlias = dict[str, tuple[float, float] | None]  # None is the total


class Axis(NamedTuple):
    cells: Bins
    columns: dict[str, Floats]  # a value for each cell
    diagnoses: list[Diagnosis]

    @property
    def is_total(self) -> bool:
        return not len(self.cells.nodes)


def axis_of(frequencies: Frequencies, bands: Bands, rate: float | None) -> Axis:
    if rate is not None:
        check_positive("rate", rate)
    unit, diagnoses = rate or 1.0, list[Diagnosis]()
    if bands is None or bands is False:
        grid = frequency_grid(frequencies, unit)
        return Axis(Bins(grid / unit), {"frequency": grid}, [])
    if isinstance(bands, Mapping):
        edges: _Edges = {str(name): _checked(name, ends, unit) for name, ends in bands.items()}
    else:
        edges, diagnoses = _by_name(bands, rate)
    if not edges:
        raise InputError(
            option("bands") + f" must hold at least one band below {unit / 2:g}, half the rate."
        )
    cells = Bins.of_bands([ends and (ends[0] / unit, ends[1] / unit) for ends in edges.values()])
    low, high = np.array([ends or (0, unit / 2) for ends in edges.values()], dtype=float).T
    names = np.array(list(edges), dtype=object)
    return Axis(cells, {"band": names, "low": low, "high": high}, diagnoses)


def unused_frequencies(function: Any, frequencies: Frequencies, axis: Axis) -> list[Diagnosis]:
    if "frequency" in axis.columns:
        return []
    return unused_option(
        function, "frequencies", frequencies, say("a grid, which {bands} replaces")
    )


def _checked(name: str, ends: object, rate: float) -> tuple[float, float]:
    pair = list(ends) if isinstance(ends, list | tuple | np.ndarray) else []
    if len(pair) == 2 and all(isinstance(end, Real) for end in pair):
        low, high = map(float, pair)
        if 0 <= low < high <= rate / 2:
            return low, high
    raise InputError(
        f"The band {name!r} must be a low and a higher frequency, from 0 to {rate / 2:g}, half the "
        f"rate, not {ends!r}.",
        advice=say("Give {rate} if the data have none."),
    )


def _by_name(bands: object, rate: float | None) -> tuple[_Edges, list[Diagnosis]]:
    asked: Sequence[Any] = bands if isinstance(bands, list | tuple) else [bands]
    edges: _Edges = {}
    diagnoses = []
    for name in _RHYTHMS if bands is True else asked:
        check_choice(
            either("bands, if not True or a dict,", "--bands, if not all,"),
            name,
            [*_RHYTHMS, "total"],
        )
        if name == "total":
            edges[name] = None
            continue
        if rate is None:
            raise InputError(
                f"The band {name!r} is in Hz, and the data have no rate.",
                advice=say("Give {rate}."),
            )
        low, high = _RHYTHMS[name]
        if low < rate / 2:
            edges[name] = low, min(high, rate / 2)
        if high > rate / 2:
            fate = "ends there" if name in edges else "is left out"
            message = f"Half the rate is {rate / 2:g} Hz, so the band {name!r} {fate}."
            diagnoses.append(note("bands", message))
    return edges, diagnoses
