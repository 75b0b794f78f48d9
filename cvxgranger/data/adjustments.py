"""What a user asks to be done about seasons, shifts, trials and growth, before any lag is taken."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, TypeAlias, TypedDict, get_args

import numpy as np
import pandas as pd

from cvxgranger._base.checks import check_choice, check_count, check_positive, named, positions
from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Bools, Floats, Ints, Whole
from cvxgranger._base.wording import about
from cvxgranger.data.effects import Effects, effects_of, has_position_effects

Overlap = Literal["keep", "drop"]
Some: TypeAlias = bool | Collection[str]  # all the series, none, or those named
Rows: TypeAlias = Whole | Iterable[Whole]
Periods: TypeAlias = float | Iterable[float]
Term = Literal["trend", "season", "cycles"]
Terms: TypeAlias = Term | Iterable[Term]


class AdjustmentOptions(TypedDict, total=False):
    """`Adjustments` as a user gives them, for the functions that take them as `**options`."""

    season: Whole | None
    season_drift: Whole
    cycles: Periods
    steps: Rows
    outliers: Rows
    effects: Effects
    by_trial: Terms
    overlap: Overlap
    log: Some
    difference: Some


def _each(given: object) -> list:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


@dataclass(frozen=True, kw_only=True)
class Adjustments:
    """The arguments of those names, as `fit_var` describes them."""

    season: int | None = None
    season_drift: int = 0
    cycles: tuple[float, ...] = ()
    steps: tuple[int, ...] = ()
    outliers: tuple[int, ...] = ()
    effects: Effects = "none"
    by_trial: tuple[Term, ...] = ()
    overlap: Overlap = "keep"
    log: tuple[str, ...] | bool = ()
    difference: tuple[str, ...] | bool = ()

    @classmethod
    def checked(
        cls,
        season: Whole | None,
        season_drift: Whole,
        cycles: Periods,
        steps: Rows,
        outliers: Rows,
        effects: Effects,
        by_trial: Terms,
        overlap: Overlap,
        log: Some,
        difference: Some,
    ) -> Self:
        if season is not None:
            check_count("season", season, least=2)
        check_count("season_drift", season_drift, least=0)
        if season_drift and season is None:
            raise InputError("season_drift is for a season, and none was given. Set season too.")
        check_choice("effects", effects, get_args(Effects))
        check_choice("overlap", overlap, get_args(Overlap))
        periods = _periods(cycles)
        if terms := _terms(by_trial, {"season": season, "cycles": periods}):
            effects = effects_of(trial=True, position=has_position_effects(effects))
        return cls(
            season=None if season is None else int(season),
            season_drift=int(season_drift),
            cycles=periods,
            steps=_rows("steps", steps),
            outliers=_rows("outliers", outliers),
            effects=effects,
            by_trial=terms,
            overlap=overlap,
            log=_some(log),
            difference=_some(difference),
        )

    def changed(self, options: Mapping[str, Any]) -> Self:
        """The same with those of the options that are adjustments, checked."""
        return self.checked(**{name: options.get(name, old) for name, old in vars(self).items()})

    def for_data(self, names: tuple[str, ...], lengths: tuple[int, ...]) -> Self:
        """The same with each set of series spelt out, if all of it suits these data."""
        for argument, rows in (("steps", self.steps), ("outliers", self.outliers)):
            if rows and rows[-1] >= sum(lengths):
                raise InputError(
                    f"{argument} names row {rows[-1]}, but the rows run from 0 to {sum(lengths) - 1}."
                )
        if self.season is not None and (rounds := 2 + self.season_drift) * self.season > sum(
            lengths
        ):
            times = "twice" if rounds == 2 else f"{rounds} times"
            raise InputError(f"season={self.season} must come round at least {times} in the data.")
        if self.by_trial and self.shapes(np.arange(1)).size + 2 > max(lengths):
            raise InputError(
                f"by_trial names more terms than a trial of {max(lengths)} rows can bear. Name fewer."
            )
        if has_position_effects(self.effects) and len(lengths) < 2:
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

    def terms(self, clock: Ints, rows: Ints, phases: Ints | int, span: int) -> pd.DataFrame:
        """The regressors that all trials share, at these positions and rows.

        `phases` says how far into the season each row's trial began. Outside the `span` of
        positions that were fitted, a drift is held, for a polynomial would run away.
        """
        columns = {
            **({} if "season" in self.by_trial else self._season(clock + phases)),
            **self._drift(np.clip(clock, 0, span - 1), clock + phases),
            **({} if "cycles" in self.by_trial else self._cycles(clock)),
            **{f"step {step}": rows >= step for step in self.steps},
        }
        return pd.DataFrame(columns, index=range(len(rows)), dtype=float)

    def shapes(self, clock: Ints) -> Floats:
        """The regressors [position, shape] of which each trial has a mix of its own."""
        shapes = [
            np.ones(len(clock)),
            *([clock] if "trend" in self.by_trial else []),
            *(self._season(clock).values() if "season" in self.by_trial else []),
            *(self._cycles(clock).values() if "cycles" in self.by_trial else []),
        ]
        return np.column_stack(shapes)

    def _season(self, clock: Ints) -> dict[str, Bools]:
        season = self.season or 1
        return {f"season {place}": clock % season == place for place in range(1, season)}

    def _drift(self, clock: Ints, in_season: Ints) -> dict[str, Floats]:
        """They sum to nothing over a season, and so bring in no trend."""
        season = self.season or 1
        return {
            f"{name} drift {power}": (place - 1 / season) * (clock / season) ** power
            for power in range(1, self.season_drift + 1)
            for name, place in self._season(in_season).items()
        }

    def _cycles(self, clock: Ints) -> dict[str, Floats]:
        waves = {}
        for period in self.cycles:
            waves[f"cos {period:.9g}"] = np.cos(2 * np.pi * clock / period)
            if period > 2:
                waves[f"sin {period:.9g}"] = np.sin(2 * np.pi * clock / period)
        return waves

    def logged(self, values: Floats, names: tuple[str, ...]) -> Floats:
        values, chosen = values.astype(float), self.applies("log", names)
        if wrong := named(names, chosen & (values <= 0).any(axis=0)):
            raise InputError(
                about(
                    wrong, "log names {}, which [is|are] not always above 0. Leave [it|them] out."
                )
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


def _terms(by_trial: Terms, given: dict[str, object]) -> tuple[Term, ...]:
    terms = _each(by_trial)
    for term in terms:
        check_choice("by_trial", term, get_args(Term))
        if not given.get(term, True):
            raise InputError(f"by_trial names {term!r}, which was not given. Set {term} too.")
    return tuple(term for term in get_args(Term) if term in terms)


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
