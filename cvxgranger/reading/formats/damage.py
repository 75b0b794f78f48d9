"""One message for every way in which a library fails on a broken file."""

from collections.abc import Iterator
from contextlib import contextmanager

from cvxgranger._base.errors import InputError


@contextmanager
def as_damaged(kind: str) -> Iterator[None]:
    """The readers fail on a broken file in ways too many to list, and all mean the same."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"It is truncated, damaged or no {kind} file ({str(error)[:200]}). Copy or export it again.",
            kind="file",
        ) from None


def absent(name: str) -> InputError:
    """For a format that is spread over several files."""
    return InputError(
        f"It needs the file {name!r}, which is absent. Put it in the same folder.", kind="file"
    )
