"""The commands and their options. Nothing heavy is imported until one of them runs."""

import sys
from collections.abc import Callable
from typing import Any

import click

from cvxgranger._errors import InputError, SolverError


def _exit_with(work: Callable[[], bool]) -> None:
    """Exit 0 if the work succeeds, 1 if it is not solved or fails its check, 2 on bad input."""
    try:
        sys.exit(0 if work() else 1)
    except (InputError, SolverError) as error:
        click.echo(f"Error: {error}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="cvxgranger")
def main() -> None:
    """Find which time series drive which, by certified convex programs."""


@main.command()
def demo() -> None:
    """Fit all four models to real examples, and check each against CVXPY."""
    from cvxgranger.cli import actions

    _exit_with(actions.demo)


@main.command()
@click.argument("file")
@click.option(
    "--model",
    type=click.Choice(["auto", "var", "sparse-var", "mtd", "mltd"]),
    default="auto",
    help="By default var for measurements, and mtd for categories.",
)
@click.option("--order", type=int, help="The number of lags; for sparse-var, the bound on them.")
@click.option("--columns", help="The series to use, separated by commas.")
@click.option("--trial", metavar="COL", help="The column that says which trial a row belongs to.")
@click.option("--time", metavar="COL", help="The column that orders the rows.")
@click.option("--check", is_flag=True, help="Add the verdict of the CVXPY oracle.")
@click.option("--format", "form", type=click.Choice(["table", "csv", "json"]), default="table")
def fit(**options: Any) -> None:
    """Fit a model to FILE and print its network.

    The result goes to standard output, and notes to standard error. The exit status is 0 when done,
    1 if a program was not solved or the check failed, and 2 on bad input.
    """
    from cvxgranger.cli import actions

    _exit_with(lambda: actions.fit(**options))
