"""Run a command's work, and turn its outcome into an exit status."""

import io
import os
import sys
import warnings
from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any

import click

from cvxgranger._base.errors import InputError, SolverError, in_shell
from cvxgranger._base.flags import as_flags
from cvxgranger._base.wording import printable


def run(action: str, options: Mapping[str, Any]) -> None:
    """Exit 0 if the action succeeds, 1 if it is not solved or fails its check, 2 on bad input.

    `action` is "module:function" within this folder. Its imports are slow, so they wait until now.
    """
    work = resolve_name(f"{__package__}.{action}")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name must not crash a narrow encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            succeeded = work(options)
    except (InputError, SolverError) as error:
        paths = [options[name] for name in ("file", "first", "second", "out") if options.get(name)]
        message = as_flags(in_shell(error), [*paths, *map(os.path.basename, paths)])
        click.echo(f"Error: {printable(message)}", err=True)
        sys.exit(2 if isinstance(error, InputError) else 1)
    sys.exit(0 if succeeded else 1)


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """Without the line of our source that Python would print."""
    click.echo(f"warning: {printable(as_flags(str(message)))}", err=True)
