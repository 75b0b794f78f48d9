"""The files that are refused whatever their format: too large, damaged, or with a part absent."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cvxgranger._base.errors import InputError

TEXT_BYTES = 10**9
WORKBOOK_BYTES = 10**9  # unpacked
CELLS = 10**9  # of Parquet, EDF, .mat and .npz; a .npy file is mapped, and has no limit
COLUMNS = 20_000


def check_size(size: float, limit: float, unit: str) -> None:
    if size > limit:
        raise InputError(
            f"It holds over {limit:,} {unit}, the reader's limit. Use a part of it, or save it as a "
            ".npy array (time, series), which may have any length.",
            kind="file",
        )


def check_unpacked_size(path: Path, limit: float) -> None:
    """A small zip archive can hold a vast file."""
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            check_size(sum(member.file_size for member in archive.infolist()), limit, "bytes")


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
