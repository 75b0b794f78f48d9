"""The command line: parse, call, print."""

from cvxgranger.cli.commands import main

__all__ = ["main"]
