"""Make a command of a function, and turn its outcome into an exit status."""

import io
import sys
import warnings
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import click

from cvxgranger._base.errors import InputError, SolverError, in_shell
from cvxgranger._base.wording import printable
from cvxgranger.cli.flags import Flag, with_flags

Typed: TypeAlias = Mapping[
    str, Any
]  # each flag's value under its argument's name; None if not typed


def command(name: str, work: Callable[[Typed], bool], words: str, *flags: Flag) -> click.Command:
    """It exits with 0 if the work returns True, 1 if not or if a solver fails, and 2 on bad input."""

    def run(**typed: Any) -> None:
        if isinstance(sys.stdout, io.TextIOWrapper):  # a name must not crash a narrow encoding
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            with warnings.catch_warnings():
                warnings.showwarning = _show_warning
                succeeded = work(typed)
        except (InputError, SolverError) as error:
            click.echo(f"Error: {printable(in_shell(error))}", err=True)
            sys.exit(2 if isinstance(error, InputError) else 1)
        sys.exit(0 if succeeded else 1)

    return click.command(name, help=words)(with_flags(run, flags))


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Without the line of our source that Python would print."""
    click.echo(f"warning: {printable(in_shell(message))}", err=True)
