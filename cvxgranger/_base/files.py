"""The one way that the package writes a file."""

import os
import secrets
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from cvxgranger._base.errors import InputError

_ACCESS_LIST = "system.posix_acl_access"


def refuse_foreign(path: Path, is_ours: Callable[[bytes], bool]) -> None:
    """Refuse a path that holds anything but a file whose content `is_ours` recognises."""
    try:
        taken = os.path.lexists(path) and (path.is_symlink() or not is_ours(path.read_bytes()))
    except OSError:
        taken = True
    if taken:
        raise InputError(
            f"{path} exists, and is not a file of this kind as cvxgranger wrote it, so it was left "
            "alone. Move it, or write elsewhere.",
            kind="file",
        )


def write_atomically(path: Path, content: bytes, is_ours: Callable[[bytes], bool]) -> None:
    """A reader sees the old file or the new one, never a part. The new one is no more open."""
    refuse_foreign(path, is_ours)
    draft = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        try:
            _write_draft(draft, content, path)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Check its folder.", kind="file"
        ) from None


def _write_draft(draft: Path, content: bytes, path: Path) -> None:
    old = path.stat() if path.exists() else None
    # Whoever opens a file keeps it open, so a draft starts private and is widened afterwards.
    mode = 0o666 if old is None else old.st_mode & 0o600
    with open(draft, "xb", opener=partial(os.open, mode=mode)) as file:
        if old is not None and sys.platform != "win32":
            with suppress(OSError):  # not every file system has modes; the draft then stays private
                _copy_access(path, old, file.fileno())
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _copy_access(path: Path, old: os.stat_result, draft: int) -> None:
    """Give the draft the old file's group, owner and permissions, as far as we are allowed to."""
    with suppress(OSError):
        os.fchown(draft, -1, old.st_gid)
    mode = old.st_mode & 0o777
    access_list = _access_list(path)
    if _access_list(draft):  # inherited from the folder
        os.removexattr(draft, _ACCESS_LIST)
    if os.fstat(draft).st_gid != old.st_gid:
        # The group's rights would pass to other people, so keep only what everybody had.
        common = 0 if access_list else (mode >> 3) & mode & 0o7
        mode = (mode & 0o700) | (common << 3) | common
    elif access_list:
        os.setxattr(draft, _ACCESS_LIST, access_list)
    os.fchmod(draft, mode)
    os.fchown(draft, old.st_uid, -1)  # last, since only root may give a file away


def _access_list(file: Path | int) -> bytes | None:
    """Linux's rights for named users and groups, if the file has any."""
    if sys.platform == "linux":
        with suppress(OSError):
            return os.getxattr(file, _ACCESS_LIST)
    return None
