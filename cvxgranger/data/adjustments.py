"""What the options do about seasons, shifts, trials and growth, before any lag is taken."""

from collections.abc import Collection
from typing import Literal

import numpy as np
import pandas as pd

from cvxgranger._base.checks import named, positions
from cvxgranger._base.errors import InputError
from cvxgranger._base.options import Options
from cvxgranger._base.types import Bools, Floats, Ints
from cvxgranger._base.wording import either, given, option, say

PASS_TRIALS = either("Pass a list of trials", "Name the trials' column with --trial")


def for_data(options: Options, names: tuple[str, ...], lengths: tuple[int, ...]) -> Options:
    """The options with each set of series spelt out, if they all suit these data."""
    total = sum(lengths)
    for name, rows in (("steps", options.steps), ("outliers", options.outliers)):
        if rows and rows[-1] >= total:
            wrong = f" names row {rows[-1]}, but the rows run from 0 to {total - 1}."
            raise InputError(option(name) + wrong, rows=rows[-1:])
    if options.season and (rounds := 2 + options.season_drift) * options.season > total:
        times = "twice" if rounds == 2 else f"{rounds} times"
        wrong = f" must come round at least {times} in the data."
        raise InputError(given(season=options.season) + wrong, kind="few rows")
    if options.by_trial and terms_a_trial(options) + 2 > max(lengths):
        text = "{by_trial} names more terms than a trial of {} rows can bear. Name fewer."
        raise InputError(say(text, max(lengths)), kind="few rows")
    if options.position_effects and len(lengths) < 2:
        finding = given(effects=options.effects) + " compares trials, and there is one."
        raise InputError(finding, advice=PASS_TRIALS + ".")
    if not (options.log or options.difference):
        return options
    return options.changed(
        log=spelt_out(options, "log", names), difference=spelt_out(options, "difference", names)
    )


def spelt_out(
    options: Options, how: Literal["log", "difference"], names: tuple[str, ...]
) -> tuple[str, ...]:
    if (some := getattr(options, how)) is True:
        return names
    return tuple(names[k] for k in positions(how, some, names)) if some else ()


def applies(options: Options, how: Literal["log", "difference"], names: Collection[str]) -> Bools:
    chosen = getattr(options, how)
    return np.array([chosen is True or name in chosen for name in names], dtype=bool)


def terms(options: Options, clock: Ints, rows: Ints, phases: Ints | int, span: int) -> pd.DataFrame:
    """The regressors that all trials share, at these positions and rows.

    `phases` says how far into the season each row's trial began. Outside the `span` of positions that
    were fitted, a drift is held, for a polynomial would run away.
    """
    columns = {
        **({} if "season" in options.by_trial else _season(options, clock + phases)),
        **_drift(options, np.clip(clock, 0, span - 1), clock + phases),
        **({} if "cycles" in options.by_trial else _cycles(options, clock)),
        **{f"step {step}": rows >= step for step in options.steps},
    }
    return pd.DataFrame(columns, index=range(len(rows)), dtype=float)


def shapes(options: Options, clock: Ints) -> Floats:
    """The regressors [position, shape] of which each trial has a mix of its own."""
    columns = [
        np.ones(len(clock)),
        *([clock] if "trend" in options.by_trial else []),
        *(_season(options, clock).values() if "season" in options.by_trial else []),
        *(_cycles(options, clock).values() if "cycles" in options.by_trial else []),
    ]
    return np.column_stack(columns)


def terms_a_trial(options: Options) -> int:
    """In the effect of each trial, if it has one."""
    return shapes(options, np.arange(1)).size


def seasonal_terms(options: Options) -> tuple[list[str], list[str]]:
    """The names of the season's terms, and of its drift's."""
    clock = np.arange(1)
    return list(_season(options, clock)), list(_drift(options, clock, clock))


def absorbed(options: Options, idle: Collection[str]) -> list[str]:
    """The options that have terms, and all of them among the `idle` ones."""
    season, drift = seasonal_terms(options)
    terms = {
        "trend": ["trend"] * (options.trend == "linear"),
        "season": (season + drift) * (options.seasonal_lags == "none"),
        "cycles": list(_cycles(options, np.arange(1))),
    }
    shared = (name for name in terms if name not in options.by_trial)
    return [name for name in shared if terms[name] and set(terms[name]) <= set(idle)]


def _season(options: Options, clock: Ints) -> dict[str, Bools]:
    season = options.season or 1
    return {f"season {place}": clock % season == place for place in range(1, season)}


def _drift(options: Options, clock: Ints, in_season: Ints) -> dict[str, Floats]:
    """They sum to nothing over a season, and so bring in no trend."""
    season = options.season or 1
    return {
        f"{name} drift {power}": (place - 1 / season) * (clock / season) ** power
        for power in range(1, options.season_drift + 1)
        for name, place in _season(options, in_season).items()
    }


def _cycles(options: Options, clock: Ints) -> dict[str, Floats]:
    waves = {}
    for period in options.cycles:
        waves[f"cos {period:.9g}"] = np.cos(2 * np.pi * clock / period)
        if period > 2:
            waves[f"sin {period:.9g}"] = np.sin(2 * np.pi * clock / period)
    return waves


def logged(options: Options, values: Floats, names: tuple[str, ...]) -> Floats:
    values, chosen = values.astype(float), applies(options, "log", names)
    if wrong := named(names, chosen & (values <= 0).any(axis=0)):
        text = "{log} names {series}, which [is|are] not always above 0. Leave [it|them] out."
        raise InputError(say(text), kind="values", series=wrong)
    values[:, chosen] = np.log(values[:, chosen])
    return values


def transformed(options: Options, values: Floats, names: tuple[str, ...], borders: Ints) -> Floats:
    """Logs, and then differences, which leave the first row of each trial missing."""
    values, chosen = logged(options, values, names), applies(options, "difference", names)
    steps = np.diff(values[:, chosen], axis=0, prepend=np.nan)
    steps[borders[borders < len(values)]] = np.nan
    values[:, chosen] = steps
    return values


def barred(options: Options, rows: int) -> Bools:
    """The outliers. A difference spreads each over two rows, and makes one of a step."""
    barred = np.zeros(rows + 1, dtype=bool)
    barred[list(options.outliers)] = True
    if options.difference:
        barred[[*options.steps, *(row + 1 for row in options.outliers)]] = True
    return barred[:rows]
