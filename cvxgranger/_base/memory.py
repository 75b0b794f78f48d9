"""How much memory this process may ever hold."""

import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from cvxgranger._base.errors import InputError
from cvxgranger._base.wording import Words

_PROCESS = Path("/proc/self")
_LIMIT_FILES = {"cgroup": "memory.limit_in_bytes", "cgroup2": "memory.max"}  # by file system


class Limit(NamedTuple):
    size: int  # in bytes
    wording: str  # whose limit it is, to stand before the size in a message


def gigabytes(size: float) -> str:
    decimals = 1 if size < 1e10 else 0
    return f"{size / 1e9:,.{decimals}f} GB"


def tightest_limit() -> Limit:
    import psutil

    limits = [Limit(psutil.virtual_memory().total, "this machine has")]
    limits += [Limit(size, "this container or job (cgroup) is limited to") for size in _cgroups()]
    if sys.platform != "win32":
        import resource

        size, _ = resource.getrlimit(resource.RLIMIT_AS)
        if size != resource.RLIM_INFINITY:
            limits.append(Limit(size, "this process's address space (ulimit -v) is limited to"))
    return min(limits, key=lambda limit: limit.size)


def _cgroups() -> Iterator[int]:
    """The limits of our control group and of those around it, which all bind."""
    groups = _own_groups()
    for system, top, folder in _mounts():
        group = groups.get(system)
        if group is None or not group.is_relative_to(top) or ".." in group.parts:
            continue  # this mount shows other groups
        inner = group.relative_to(top)
        for level in (inner, *inner.parents):
            size = _text(folder / level / _LIMIT_FILES[system]).strip()
            if size.isdecimal():  # "max" is no limit
                yield int(size)


def _own_groups() -> dict[str, PurePosixPath]:
    """From lines such as "4:memory:/docker/abc" (version 1) and "0::/user.slice" (version 2)."""
    groups = {}
    for controllers, group in re.findall(r"(?m)^\d+:(.*?):(.*)$", _text(_PROCESS / "cgroup")):
        if not controllers:
            groups["cgroup2"] = PurePosixPath(group)
        elif "memory" in controllers.split(","):
            groups["cgroup"] = PurePosixPath(group)
    return groups


def _mounts() -> Iterator[tuple[str, str, Path]]:
    """Each mount of control groups: its file system, the group at its top, and its folder."""
    line = r"(?m)^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) "
    for top, folder, system in re.findall(line, _text(_PROCESS / "mountinfo")):
        yield system, _unescaped(top), Path(_unescaped(folder))


def _unescaped(path: str) -> str:
    """The kernel writes spaces and backslashes in octal."""
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), path)


def _text(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:  # not Linux, or no such limit
        return ""


def check_memory(needed: float, job: str, advice: Words) -> None:
    """Refuse a job of `needed` bytes at once if this process could never hold it."""
    if needed < 2**28:
        return
    limit = tightest_limit()
    if needed > limit.size:
        raise InputError(
            f"{job} needs about {gigabytes(needed)} of memory, and {limit.wording} "
            f"{gigabytes(limit.size)}.",
            advice=advice,
            kind="memory",
        )
