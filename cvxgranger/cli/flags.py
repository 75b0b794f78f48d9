"""The flags that the commands share. Each is passed on under the name of its argument in Python."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, TypeAlias

import click

from cvxgranger._base.options import SPECS, parameters_of
from cvxgranger._base.wording import flag

Flag: TypeAlias = Callable[..., Any]  # a decorator of click's


def _number_or_word(text: str) -> int | float | str:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text


def names(text: str) -> list[str]:
    import csv

    return [name.strip() for name in next(csv.reader([text], skipinitialspace=True), [])]


def numbers(text: str) -> list[int | float | str]:
    return [_number_or_word(word) for word in names(text)]


def _column(text: str) -> str | bool:
    return False if text == "none" else text


def valued(name: str, kind: Any, metavar: str | None, words: str, **more: Any) -> Flag:
    """The flag of an argument. A string as its `kind` lists its choices."""
    kind = click.Choice(kind.split()) if isinstance(kind, str) else kind
    return click.option(flag(name), name, type=kind, metavar=metavar, help=words, **more)


def switch(name: str, words: str) -> Flag:
    return click.option(flag(name), name, is_flag=True, help=words)


_PARSERS = {"N": int, "X": float, "NAME": str, "N,M": numbers, "X,Y": numbers}


def _of_the_models(name: str, metavar: str | None, words: str) -> Flag:
    """Its value is None unless it is typed, since a default that is typed still names a model."""
    choices = parameters_of(None)[name].words
    if metavar is None and not choices:
        return click.option(f"{flag(name)}/{flag(f'no_{name}')}", name, default=None, help=words)
    if metavar is None:
        return valued(name, " ".join(choices), None, words)
    if metavar == "[all|A,B]":
        return valued(name, names, metavar, words, is_flag=False, flag_value="all")
    parser = _number_or_word if choices and metavar in ("N", "X") else _PARSERS.get(metavar, names)
    return valued(name, parser, metavar, words)


_OF_MODELS = {
    name: _of_the_models(name, spec.metavar, spec.help) for name, spec in SPECS.items() if spec.help
}
_OF_READING = {
    "columns": (names, "A,B", "The series to use."),
    "drop": (names, "A,B", "Series to leave out."),
    "trial": (_column, "COL", "The column or columns (A,B) that mark trials, or none."),
    "time": (_column, "COL", "The column or columns (A,B) of the time, or none."),
    "time_format": (str, "FORMAT", "How the time is written, such as %d/%m/%Y."),
    "rate": (float, "HZ", "Samples a second. In EDF, it takes the channels at this rate."),
    "sheet": (str, "NAME", "A workbook's sheet, or a .mat or .npz file's variable."),
    "decimal": (". ,", None, "The decimal mark."),
    "encoding": (str, "NAME", "The text's encoding, such as cp1250."),
    "shape": ("wide long across", None, "long: time, name, value. across: times in the header."),
    "names_from": (names, "A,B", "The columns that name the series, if it is not wide."),
    "values_from": (str, "COL", "The column that holds a long table's values."),
    "axes": (names, "A,B,C", "The array's axes, such as trial,series,time."),
    "events": (names, "A,B", "The annotations or trigger codes at which to cut trials."),
    "epoch": (numbers, "START,STOP", "Each trial's seconds from its event (the event's span)."),
}
_SHARED = {
    **{name: valued(name, *spec) for name, spec in _OF_READING.items()},
    "transpose": switch("transpose", "The array is (series, time)."),
    "states": valued(
        "states", int, "N", "Bin measurements into N states, for mtd or mltd. Labels are kept."
    ),
    **_OF_MODELS,
    "check": switch("check", "Add the verdict of the CVXPY oracle."),
    "format": valued("format", "table csv json", None, "Of the output.", default="table"),
    "out": valued("out", str, "DIR", "Write report.html, edges.csv and fit.json there."),
}

READING = (*_OF_READING, "transpose")
RUNNING = ("rng", "n_jobs")
FITTING = tuple(name for name in _OF_MODELS if name not in RUNNING)
FILE = click.argument("file")


def shared(*wanted: str) -> list[Flag]:
    """The flags of these arguments, in their usual order."""
    return [each for name, each in _SHARED.items() if name in wanted]


def of_a_fit(models: str) -> list[Flag]:
    """FILE, --model with these choices, and all the shared flags."""
    words = (
        "var and sparse-var are for measurements, mtd and mltd for categories, mixed for both "
        f"({models.split()[0]})."
    )
    return [FILE, valued("model", models, None, words), *_SHARED.values()]


def with_flags(function: Callable[..., Any], flags: Iterable[Flag]) -> Any:
    for each in reversed(list(flags)):
        function = each(function)
    return function
