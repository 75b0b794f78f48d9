"""Checks of arguments, worded once. Most return the value in its plain form.

NumPy is imported late, so that `cvxgranger --help` can list the options without it.
"""

import math
from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches
from importlib import import_module
from numbers import Integral, Real
from types import ModuleType
from typing import TYPE_CHECKING, Any, NoReturn

from cvxgranger._base.errors import InputError
from cvxgranger._base.wording import Words, either, listed, option, say

if TYPE_CHECKING:
    from numpy.random import Generator

    from cvxgranger._base.types import Bools, Seed


def _subject(name: Words) -> Words:
    """An argument's own name becomes its flag in a shell."""
    return option(name) if isinstance(name, str) and name.isidentifier() else name


def refuse_value(name: Words, value: object, wanted: Words) -> NoReturn:
    raise InputError(say("{} must be {}, not {}.", _subject(name), wanted, repr(value)))


def check_choice(name: Words, value: object, choices: Collection[str]) -> None:
    if not (isinstance(value, str) and value in choices):
        refuse_value(name, value, f"one of {listed(choices)}")


def _is_flag(value: object) -> bool:
    import numpy as np

    return isinstance(value, bool | np.bool_)


def check_flag(name: Words, value: object) -> bool:
    if not _is_flag(value):
        refuse_value(name, value, "True or False")
    return bool(value)


def _is_whole(value: object) -> bool:
    return isinstance(value, int | Integral) and not isinstance(value, bool)


def check_count(name: Words, value: Any, least: int = 1) -> int:
    if not _is_whole(value) or value < least:
        refuse_value(name, value, f"a whole number of at least {least}")
    return int(value)


def _as_number(value: object) -> float:
    if isinstance(value, float | Real) and not isinstance(value, bool):  # float is the quick test
        return float(value)
    return math.nan


def check_positive(name: Words, value: object, below: float = math.inf) -> float:
    if not 0 < (number := _as_number(value)) < below:
        limit = "" if below == math.inf else f" and below {below:g}"
        refuse_value(name, value, f"a finite number above 0{limit}")
    return number


def check_weight(name: Words, value: object) -> float:
    if not 0 <= (number := _as_number(value)) < math.inf:
        refuse_value(name, value, "a finite number of at least 0")
    return number


def check_weights(name: str, value: Any) -> float | tuple[float, ...]:
    """One weight, or distinct ones from the largest down."""
    if (isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1) and len(value):
        weights = {check_weight("each " + option(name), each) for each in value}
        return tuple(sorted(weights, reverse=True))
    return check_weight(name, value)


def each_of(given: object) -> list[Any]:
    """A lone value is a list of one."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def check_rows(name: str, value: object, least: int = 0) -> tuple[int, ...]:
    subject = option(name) + ", a list of rows,"
    return tuple(sorted({check_count(subject, row, least) for row in each_of(value)}))


def check_periods(name: str, value: object) -> tuple[float, ...]:
    periods = [check_positive("each of " + option(name), each) for each in each_of(value)]
    if periods and min(periods) < 2:
        refuse_value(name, min(periods), "periods of at least 2 rows")
    return tuple(dict.fromkeys(periods))


def check_some(_: str, value: object) -> tuple[str, ...] | bool:
    """True for every series, or else the names."""
    return (bool(value) or ()) if _is_flag(value) else tuple(each_of(value))


def check_pairs(name: str, value: object) -> tuple[tuple[Any, Any], ...]:
    pairs = each_of(value)
    for pair in pairs:
        if not (isinstance(pair, list | tuple) or getattr(pair, "ndim", 0) > 0) or len(pair) != 2:
            wanted = f" must list (source, target) pairs of names, not {pair!r}."
            raise InputError(option(name) + wanted)
    return tuple((source, target) for source, target in pairs)


def check_cores(name: str, value: Any) -> int:
    if not _is_whole(value) or value == 0:
        refuse_value(name, value, "a number of cores, or -1 for all")
    return int(value)


def check_rng(rng: "Seed") -> "Generator":
    import numpy as np

    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        pass
    refuse_value("rng", rng, either("a seed of at least 0 or a NumPy Generator", "at least 0"))


def named(names: Sequence[str], chosen: Iterable[object]) -> tuple[str, ...]:
    """The names at which a mask is true."""
    return tuple(name for name, wanted in zip(names, chosen, strict=True) if wanted)


def position(argument: Words, name: object, names: Sequence[str]) -> int:
    """Find a series by name, or say which argument asked for one that does not exist."""
    if str(name) in names:
        return names.index(str(name))
    near = get_close_matches(str(name), names, n=1)
    hint = f"Did you mean {near[0]!r}?" if near else f"Choose from {listed(names)}."
    finding = _subject(argument) + f" names {name!r}, which is not in the data."
    raise InputError(finding, advice=hint, kind="unknown name", series=[str(name)])


def positions(argument: Words, wanted: object, names: Sequence[str]) -> list[int]:
    """Find one series or several by name."""
    each = wanted if isinstance(wanted, Collection) and not isinstance(wanted, str) else [wanted]
    found = [position(argument, name, names) for name in each]
    if not found or len(set(found)) < len(found):
        wrong = f" must name at least one series, each once, not {wanted!r}."
        raise InputError(_subject(argument) + wrong)
    return found


def forced_zeros(pairs: object, names: Sequence[str]) -> "Bools":
    """The matrix [target, source] of a list of (source, target) pairs."""
    import numpy as np

    forced = np.zeros((len(names), len(names)), dtype=bool)
    for source, target in check_pairs("zeros", pairs):
        forced[position("zeros", target, names), position("zeros", source, names)] = True
    return forced


def optional(module: str, extra: str) -> ModuleType:
    """A library that only an extra installs."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"This needs {module}.",
            advice=f'Install cvxgranger\'s {extra!r} extra: pip install ".[{extra}]" in its folder.',
            kind="dependency",
        ) from None
