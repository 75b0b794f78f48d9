"""The one way that the package writes a file."""

import os
import secrets
from collections.abc import Callable
from pathlib import Path

from cvxgranger._errors import InputError


def refuse_foreign(path: Path, is_ours: Callable[[bytes], bool]) -> None:
    """Refuse a path that holds anything but a file whose content `is_ours` recognises."""
    try:
        taken = os.path.lexists(path) and (path.is_symlink() or not is_ours(path.read_bytes()))
    except OSError:
        taken = True
    if taken:
        raise InputError(
            f"{path} exists, and is not a file of this kind as cvxgranger wrote it, so it was left "
            "alone. Move it, or write elsewhere."
        )


def write_atomically(path: Path, content: bytes, is_ours: Callable[[bytes], bool]) -> None:
    """A reader sees the old file or the new one, never a part."""
    refuse_foreign(path, is_ours)
    draft = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        try:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Check its folder.") from None
