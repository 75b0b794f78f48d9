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


def _column(text: str) -> str | bool:
    return False if text == "none" else text


def _option(name: str, kind: Any, metavar: str | None, words: str) -> Callable[..., Any]:
    kind = click.Choice(kind.split()) if isinstance(kind, str) else kind
    return click.option(name, type=kind, metavar=metavar, help=words)


READING = ("columns", "drop", "trial", "time", "rate", "sheet", "decimal", "encoding", "transpose")
FITTING = (
    "order", "max_order", "alpha", "test", "permutations", "correction", "lam", "folds", "gamma",
    "stability", "radius", "trend", "exog", "integration", "penalty", "coding", "targets", "solver",
    "tol",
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
    _option("--rate", float, "HZ", "Samples a second."),
    _option("--sheet", str, "NAME", "A workbook's sheet, or a .mat or .npz file's variable."),
    _option("--decimal", ". ,", None, "The decimal mark."),
    _option("--encoding", str, "NAME", "The text's encoding, such as cp1250."),
    click.option("--transpose", is_flag=True, help="The array is (series, time)."),
    _option("--bins", int, "N", "Bin measurements into N states, for mtd or mltd."),
    _option("--alpha", _number_or_word, "X", "The level of the tests (0.05)."),
    _option(
        "--test",
        str,
        "NAME",
        "var: f, wald, robust, permutation. sparse-var: nested, paper. Others: score, none.",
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
    _option("--exog", _names, "A,B", "Columns that enter a VAR without lags."),
    _option("--integration", int, "N", "var: 1 for series with unit roots (Toda-Yamamoto)."),
    _option("--penalty", "l1 group", None, "mtd: the penalty."),
    _option("--coding", "symmetric baseline", None, "mltd: the coding."),
    _option("--targets", _names, "A,B", "mtd, mltd: the series to predict."),
    _option("--solver", str, "NAME", "fast, clarabel, scs, or a named algorithm."),
    _option("--tol", float, "X", "The solver's relative gap (1e-6)."),
    _option("--seed", int, "N", "For the permutation test (0)."),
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
        default=models.split()[0],
        show_default=True,
        help="var and sparse-var are for measurements, mtd and mltd for categories.",
    )

    def decorate(command: Any) -> Any:
        for option in reversed([click.argument("file"), model, *_OPTIONS]):
            command = option(command)
        return command

    return decorate
