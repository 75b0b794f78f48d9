"""Checks of arguments, worded once."""

import math
from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches
from importlib import import_module
from numbers import Integral, Real
from types import ModuleType

import numpy as np

from cvxgranger._base.errors import InputError
from cvxgranger._base.types import Seed
from cvxgranger._base.wording import listed


def named(names: Sequence[str], chosen: Iterable[object]) -> tuple[str, ...]:
    """The names at which a mask is true."""
    return tuple(name for name, wanted in zip(names, chosen, strict=True) if wanted)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not (isinstance(value, str) and value in choices):
        raise InputError(f"{name} must be one of {listed(choices)}, not {value!r}.")


def check_flag(name: str, value: object) -> None:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")


def check_count(name: str, value: object, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, int | Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def _as_number(value: object) -> float:
    if isinstance(value, float | Real) and not isinstance(value, bool):  # float is the quick test
        return float(value)
    return math.nan


def check_positive(name: str, value: object, below: float = math.inf) -> None:
    if not 0 < _as_number(value) < below:
        limit = "" if below == math.inf else f" and below {below:g}"
        raise InputError(f"{name} must be a finite number above 0{limit}, not {value!r}.")


def check_weight(name: str, value: object, rules: Collection[str] = ()) -> None:
    """Accept a penalty's weight, or the name of a rule that chooses it."""
    if not (value in rules if isinstance(value, str) else 0 <= _as_number(value) < math.inf):
        alternative = f", or one of {listed(rules)}" if rules else ""
        raise InputError(
            f"{name} must be a finite number of at least 0{alternative}, not {value!r}."
        )


def position(argument: str, name: object, names: Sequence[str]) -> int:
    """Find a series by name, or say which argument asked for one that does not exist."""
    if str(name) in names:
        return names.index(str(name))
    near = get_close_matches(str(name), names, n=1)
    hint = f"Did you mean {near[0]!r}?" if near else f"Choose from {listed(names)}."
    raise InputError(f"{argument} names {name!r}, which is not in the data. {hint}")


def positions(argument: str, wanted: object, names: Sequence[str]) -> list[int]:
    """Find one series or several by name."""
    each = wanted if isinstance(wanted, Collection) and not isinstance(wanted, str) else [wanted]
    found = [position(argument, name, names) for name in each]
    if not found or len(set(found)) < len(found):
        raise InputError(f"{argument} must name at least one series, each once, not {wanted!r}.")
    return found


def check_rng(rng: Seed) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"rng must be a seed of at least 0 or a NumPy Generator, not {rng!r}."
        ) from None


def forced_zeros(pairs: object, names: tuple[str, ...]) -> np.ndarray:
    """The matrix [target, source] of a list of (source, target) pairs."""
    forced = np.zeros((len(names), len(names)), dtype=bool)
    each = pairs if isinstance(pairs, Iterable) and not isinstance(pairs, str) else [pairs]
    for pair in each:
        if not isinstance(pair, list | tuple | np.ndarray) or len(pair) != 2:
            raise InputError(f"zeros must list (source, target) pairs of names, not {pair!r}.")
        source, target = pair
        forced[position("zeros", target, names), position("zeros", source, names)] = True
    return forced


def named_pairs(matrix: np.ndarray, names: Sequence[str]) -> list[tuple[str, str]]:
    """The inverse of `forced_zeros`."""
    return [(names[source], names[target]) for target, source in np.argwhere(matrix)]


def optional(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f'This needs {module}. Install cvxgranger\'s {extra!r} extra: pip install ".[{extra}]" in '
            "its folder."
        ) from None
