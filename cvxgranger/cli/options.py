"""The options that the commands share. Each is passed on under its own name."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import click


def _number_or_word(text: str) -> int | float | str:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text


def _names(text: str) -> list[str]:
    import csv

    return [name.strip() for name in next(csv.reader([text], skipinitialspace=True), [])]


def _numbers(text: str) -> list[int | float | str]:
    return [_number_or_word(word) for word in _names(text)]


def _column(text: str) -> str | bool:
    return False if text == "none" else text


def _option(name: str, kind: Any, metavar: str | None, words: str) -> Callable[..., Any]:
    kind = click.Choice(kind.split()) if isinstance(kind, str) else kind
    return click.option(name, type=kind, metavar=metavar, help=words)


def _some_series(name: str, words: str) -> Callable[..., Any]:
    return click.option(
        name, type=_names, is_flag=False, flag_value="all", metavar="[all|A,B]", help=words
    )


def _switch(name: str, words: str) -> Callable[..., Any]:
    """None unless it is given, since a default that is typed still names a model."""
    return click.option(f"--{name}/--no-{name}", default=None, help=words)


READING = (
    "columns", "drop", "trial", "time", "rate", "sheet", "decimal", "encoding", "transpose", "axes",
    "events", "epoch",
)  # fmt: skip
FITTING = (
    "order", "max_order", "alpha", "test", "permutations", "correction", "lam", "folds", "gamma",
    "stability", "radius", "trend", "exog", "integration", "penalty", "coding", "targets", "solver",
    "tol", "season", "season_drift", "cycles", "steps", "outliers", "effects", "by_trial", "overlap",
    "log", "difference", "own_order", "pairwise", "placebo", "zeros", "standardize", "refit",
    "threshold",
    "labels",
)  # fmt: skip

_OPTIONS = [
    _option(
        "--order",
        _number_or_word,
        "N",
        "The number of lags, or bic, aic or hq; for sparse-var, their bound.",
    ),
    _option("--max-order", int, "N", "The most lags that a search may choose."),
    _option("--columns", _names, "A,B", "The series to use."),
    _option("--drop", _names, "A,B", "Series to leave out."),
    _option("--trial", _column, "COL", "The column that marks trials, or none."),
    _option("--time", _column, "COL", "The column that orders the rows, or none."),
    _option("--rate", float, "HZ", "Samples a second. In EDF, it takes the channels at this rate."),
    _option("--sheet", str, "NAME", "A workbook's sheet, or a .mat or .npz file's variable."),
    _option("--decimal", ". ,", None, "The decimal mark."),
    _option("--encoding", str, "NAME", "The text's encoding, such as cp1250."),
    click.option("--transpose", is_flag=True, help="The array is (series, time)."),
    _option("--axes", _names, "A,B,C", "The array's axes, such as trial,series,time."),
    _option("--events", _names, "A,B", "The annotations or trigger codes at which to cut trials."),
    _option(
        "--epoch", _numbers, "START,STOP", "Each trial's seconds from its event (the event's span)."
    ),
    _option(
        "--bins", int, "N", "Bin measurements into N states, for mtd or mltd. Labels are kept."
    ),
    _option("--alpha", _number_or_word, "X", "The level of the tests (0.05)."),
    _option(
        "--test",
        str,
        "NAME",
        "var: f, wald, robust, reversed, permutation. sparse-var: nested, robust, reversed, paper. "
        "mtd, mltd: score, robust, clustered, none.",
    ),
    _option("--permutations", int, "N", "var: for --test permutation (999)."),
    _option("--correction", "fdr holm none", None, "For the number of pairs."),
    _option("--lam", _number_or_word, "X", "The penalty's weight, or bic or cv."),
    _option("--folds", int, "N", "For --lam cv (5)."),
    _option("--gamma", float, "X", "sparse-var: the spectral penalty's weight."),
    _option(
        "--stability", "lyapunov infinity spectral none", None, "The bound on an unstable VAR."
    ),
    _option("--radius", float, "X", "The largest spectral radius (0.999)."),
    _option("--trend", "constant linear none", None, "A VAR's fixed terms."),
    _option("--exog", _names, "A,B", "Columns that enter without lags."),
    _option("--season", int, "N", "The rows in a season, each with its own intercept."),
    _option("--season-drift", int, "N", "The degree of the season's change over time (0)."),
    _option("--cycles", _numbers, "X,Y", "Periods in rows, each with a sine and a cosine."),
    _option("--steps", _numbers, "N,M", "Rows of the data, from 0, at which levels may shift."),
    _option("--outliers", _numbers, "N,M", "Rows of the data, from 0, to treat as missing."),
    _option("--effects", "none trial position both", None, "An intercept for each of these."),
    _option("--by-trial", _names, "A,B", "Of trend, season and cycles: each trial has its own."),
    _option("--overlap", "keep drop", None, "The rows that an earlier trial holds too."),
    _some_series("--log", "The series to model in logs."),
    _some_series("--difference", "The series to model by their changes, after any logs."),
    _option("--own-order", int, "N", "The lags of each target's own past, if it needs more."),
    _switch("pairwise", "Test each pair alone, not given the other series (no)."),
    _option("--placebo", "none check calibrate", None, "Test series moved apart in time."),
    _option("--zeros", _names, "A:B,C:D", "SOURCE:TARGET pairs held at 0, or none, or test."),
    _switch("standardize", "Scale a VAR's series (yes). The published PDC and DTF do not."),
    _switch("refit", "Undo the penalty's shrinkage (sparse-var: yes; mtd, mltd: if BIC chose)."),
    _option("--threshold", float, "X", "mtd, mltd: drop the edges no stronger than this (0)."),
    _option("--integration", int, "N", "1 for series with unit roots (Toda-Yamamoto)."),
    _option("--penalty", "l1 group", None, "mtd: the penalty."),
    _option("--coding", "symmetric baseline", None, "mltd: the coding."),
    _option("--targets", _names, "A,B", "mtd, mltd: the series to predict."),
    _option("--labels", _names, "A,B", "mixed: the series that hold labels, or none."),
    _option("--solver", str, "NAME", "fast, clarabel, scs, or a named algorithm."),
    _option("--tol", float, "X", "The solver's relative gap (1e-6)."),
    _option("--seed", int, "N", "For the placebo and the permutation test (0)."),
    _option("--jobs", int, "N", "The cores to use (all)."),
    click.option("--check", is_flag=True, help="Add the verdict of the CVXPY oracle."),
    click.option(
        "--format",
        "form",
        type=click.Choice(["table", "csv", "json"]),
        default="table",
        help="Of the output.",
    ),
    _option("--out", str, "DIR", "Write report.html, edges.csv and fit.json there."),
]


def file_options(models: str) -> Callable[[Any], Any]:
    """The FILE argument, --model with these choices, and all the shared options."""
    model = click.option(
        "--model",
        type=click.Choice(models.split()),
        help="var and sparse-var are for measurements, mtd and mltd for categories, mixed for both "
        f"({models.split()[0]}).",
    )

    def decorate(command: Any) -> Any:
        for option in reversed([click.argument("file"), model, *_OPTIONS]):
            command = option(command)
        return command

    return decorate
