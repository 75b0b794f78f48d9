"""What a user asks to be done about seasons, shifts, trials and growth, before any lag is taken."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias, get_args

import numpy as np
import pandas as pd

from cvxgranger._checks import check_choice, check_count, check_positive, listed, named, positions
from cvxgranger._errors import InputError
from cvxgranger._types import Bools, Floats, Ints, Whole
from cvxgranger.data.effects import Effects

Overlap = Literal["keep", "drop"]
Some: TypeAlias = bool | Collection[str]  # all the series, none, or those named
Rows: TypeAlias = Whole | Iterable[Whole]
Periods: TypeAlias = float | Iterable[float]


def _each(given: object) -> list:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


@dataclass(frozen=True, kw_only=True)
class Adjustments:
    """The arguments of those names, as `fit_var` describes them."""

    season: int | None = None
    cycles: tuple[float, ...] = ()
    steps: tuple[int, ...] = ()
    outliers: tuple[int, ...] = ()
    effects: Effects = "none"
    overlap: Overlap = "keep"
    log: tuple[str, ...] | bool = ()
    difference: tuple[str, ...] | bool = ()

    @classmethod
    def checked(
        cls,
        season: Whole | None,
        cycles: Periods,
        steps: Rows,
        outliers: Rows,
        effects: Effects,
        overlap: Overlap,
        log: Some,
        difference: Some,
    ) -> Self:
        if season is not None:
            check_count("season", season, least=2)
        check_choice("effects", effects, get_args(Effects))
        check_choice("overlap", overlap, get_args(Overlap))
        return cls(
            season=None if season is None else int(season),
            cycles=_periods(cycles),
            steps=_rows("steps", steps),
            outliers=_rows("outliers", outliers),
            effects=effects,
            overlap=overlap,
            log=_some(log),
            difference=_some(difference),
        )

    def for_data(self, names: tuple[str, ...], lengths: tuple[int, ...]) -> Self:
        """The same with each set of series spelt out, if all of it suits these data."""
        for argument, rows in (("steps", self.steps), ("outliers", self.outliers)):
            if rows and rows[-1] >= sum(lengths):
                raise InputError(
                    f"{argument} names row {rows[-1]}, but the rows run from 0 to {sum(lengths) - 1}."
                )
        if self.season is not None and 2 * self.season > sum(lengths):
            raise InputError(f"season={self.season} must come round at least twice in the data.")
        if self.effects in ("position", "both") and len(lengths) < 2:
            raise InputError(
                f"effects={self.effects!r} compares trials, and there is one. Pass a list of trials."
            )
        return replace(
            self,
            log=_spelt_out("log", self.log, names),
            difference=_spelt_out("difference", self.difference, names),
        )

    def applies(self, how: Literal["log", "difference"], names: Collection[str]) -> Bools:
        chosen = getattr(self, how)
        return np.array([chosen is True or name in (chosen or ()) for name in names], dtype=bool)

    def terms(self, clock: Ints, rows: Ints) -> pd.DataFrame:
        """The regressors of the season, the cycles and the steps, at these positions and rows."""
        columns = {}
        if self.season is not None:
            for phase in range(1, self.season):
                columns[f"season {phase}"] = clock % self.season == phase
        for period in self.cycles:
            columns[f"cos {period:.9g}"] = np.cos(2 * np.pi * clock / period)
            if period > 2:
                columns[f"sin {period:.9g}"] = np.sin(2 * np.pi * clock / period)
        for step in self.steps:
            columns[f"step {step}"] = rows >= step
        return pd.DataFrame(columns, index=range(len(rows)), dtype=float)

    def logged(self, values: Floats, names: tuple[str, ...]) -> Floats:
        values, chosen = values.astype(float), self.applies("log", names)
        if wrong := named(names, chosen & (values <= 0).any(axis=0)):
            raise InputError(
                f"log names {listed(wrong)}, which is not always above 0. Leave it out."
            )
        values[:, chosen] = np.log(values[:, chosen])
        return values

    def transformed(self, values: Floats, names: tuple[str, ...], borders: Ints) -> Floats:
        """Logs, and then differences, which leave the first row of each trial missing."""
        values, chosen = self.logged(values, names), self.applies("difference", names)
        steps = np.diff(values[:, chosen], axis=0, prepend=np.nan)
        steps[borders[borders < len(values)]] = np.nan
        values[:, chosen] = steps
        return values

    def barred(self, rows: int) -> Bools:
        """The outliers. A difference spreads each over two rows, and makes one of a step."""
        barred = np.zeros(rows + 1, dtype=bool)
        barred[list(self.outliers)] = True
        if self.difference:
            barred[[*self.steps, *(row + 1 for row in self.outliers)]] = True
        return barred[:rows]


def _periods(cycles: Periods) -> tuple[float, ...]:
    periods = _each(cycles)
    for period in periods:
        check_positive("each of cycles", period)
        if period < 2:
            raise InputError(f"cycles must be periods of at least 2 rows, not {period!r}.")
    return tuple(dict.fromkeys(map(float, periods)))


def _rows(argument: str, given: Rows) -> tuple[int, ...]:
    rows = _each(given)
    for row in rows:
        check_count(f"{argument}, a list of rows,", row, least=int(argument == "steps"))
    return tuple(sorted(set(map(int, rows))))


def _some(given: Some) -> tuple[str, ...] | bool:
    return bool(given) if isinstance(given, bool | np.bool_) else tuple(_each(given))


def _spelt_out(
    argument: str, some: tuple[str, ...] | bool, names: tuple[str, ...]
) -> tuple[str, ...]:
    if some is True:
        return names
    return tuple(names[k] for k in positions(argument, some, names)) if some else ()
