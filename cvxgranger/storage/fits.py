"""The file of a saved fit: JSON with a label, a version and a checksum. Reading runs no code."""

import hashlib
import json
import zlib
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

from cvxgranger._base.errors import InputError
from cvxgranger._base.files import write_atomically
from cvxgranger._base.types import FilePath
from cvxgranger.storage import format1, format2
from cvxgranger.storage.schema import Record, UnknownField

FORMAT = 2
_LABEL = "cvxgranger-fit"
_DECODERS = {1: format1.decode, 2: format2.decode}
_DAMAGE = (ValueError, LookupError, TypeError, AttributeError, RecursionError, zlib.error)

_Built = TypeVar("_Built")


def _checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def dumps(fit: Record) -> bytes:
    content = format2.encode(fit)
    head = {
        "format": _LABEL,
        "version": FORMAT,
        "written_by": version("cvxgranger"),
        "sha256": _checksum(content),
    }
    return json.dumps(head | content, separators=(",", ":"), allow_nan=False).encode()


def write(fit: Record, path: FilePath) -> None:
    write_atomically(Path(path), dumps(fit), lambda old: not old or _LABEL.encode() in old[:40])


def read(path: FilePath, build: Callable[[Record], _Built]) -> _Built:
    """What `build` makes of the file's record, which follows the newest format whatever its age."""
    try:
        file = json.loads(Path(path).read_bytes())
        if file["format"] != _LABEL:
            raise ValueError("it has another format")
        if file["version"] <= FORMAT:
            return build(_decode(file))
        novelty = f"has the newer format {file['version']}; this version reads {FORMAT}"
    except UnknownField as field:
        novelty = f"holds {field.args[0]!r}, which only a newer version knows"
    except OSError as error:
        raise InputError(
            f"Cannot open {path}: {error.strerror}. Check the path.", kind="file"
        ) from None
    except _DAMAGE as error:
        raise InputError(
            f"{path} is damaged, or is not a saved fit ({error}). Save the fit again.", kind="file"
        ) from None
    raise InputError(f"{path} {novelty}. Upgrade cvxgranger.", kind="file")


def _decode(file: dict[str, Any]) -> Record:
    if file["version"] not in _DECODERS:
        raise ValueError(f"there is no format {file['version']}")
    content = {"fit": file["fit"], "arrays": file["arrays"]}
    if _checksum(content) != file["sha256"]:
        raise ValueError("its checksum does not match")
    return _DECODERS[file["version"]](content)
