"""From the bytes of a text file, gzipped or not, to its characters."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from cvxgranger._base.diagnosis import Diagnosis, note
from cvxgranger._base.errors import InputError
from cvxgranger._base.wording import say
from cvxgranger.reading import limits

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "cp949", "gb18030", "mac_roman"]
_BINARY = re.compile("[\x00-\x06\x0e-\x19]")
_CHUNK = 2**20


def find_encoding(path: Path, asked: str | None) -> tuple[str, list[Diagnosis]]:
    """An encoding in which the whole file can be read."""
    limits.check_size(path.stat().st_size, limits.TEXT_BYTES, "bytes of text")
    with _opened(path) as file:
        chosen = _evident_encoding(file.read(4096), asked)
    notes = []
    try:
        line = _first_bad_line(path, chosen or "utf-8")
        if line and not chosen and (chosen := _code_page(path)):
            line = _first_bad_line(path, chosen)
            finding = f"The text is not UTF-8, and was read as {chosen}."
            advice = say("If names look wrong, set {encoding}.")
            notes.append(note("reading", finding, advice=advice))
        if line:
            raise UnicodeError(f"a bad byte in line {line}")
    except (UnicodeError, LookupError) as error:
        raise InputError(
            f"It cannot be read as {chosen or 'UTF-8'} ({error}), so it is truncated or in "
            "another encoding.",
            advice=say("Set {encoding}, or save it as UTF-8."),
            kind="file",
        ) from None
    return chosen or "utf-8", notes


def chunks_of(path: Path, encoding: str) -> Iterator[str]:
    """The text in runs of whole lines, each of which ends in a plain newline."""
    rest = ""
    for k, chunk in enumerate(_decoded(path, encoding)):
        text = rest + (chunk if k else chunk.lstrip("\ufeff"))
        ended = text.rstrip("\r")  # a last \r may be half of a \r\n
        end = (ended.rfind("\n") + 1) or (ended.rfind("\r") + 1)
        rest = text[end:]
        if end:
            yield _with_newlines(text[:end])
    if rest := rest.rstrip("\x1a"):
        yield _with_newlines(rest + "\n")


def _with_newlines(text: str) -> str:
    if "\r" not in text:
        return text
    plain = text.replace("\r\n", "\n")
    return re.sub(r"\r*\n|\r", "\n", text) if "\r" in plain else plain


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    with path.open("rb") as file:
        try:
            yield gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise InputError(
                "The gzip archive is truncated or damaged. Copy it again.", kind="file"
            ) from None


def _bytes(path: Path) -> Iterator[bytes]:
    with _opened(path) as file:
        while chunk := file.read(_CHUNK):
            limits.check_size(file.tell(), limits.TEXT_BYTES, "bytes of text")
            yield chunk


def _decoded(path: Path, encoding: str) -> Iterator[str]:
    io.TextIOWrapper(io.BytesIO(), encoding)  # refuses a codec that is not for text
    return codecs.iterdecode(_bytes(path), encoding)


def _first_bad_line(path: Path, encoding: str) -> int | None:
    good = 0  # chunks
    try:
        for chunk in _decoded(path, encoding):
            if "\0" in chunk:
                raise InputError(
                    "It holds NUL bytes, so it is binary or damaged. Save it again as CSV.",
                    kind="file",
                )
            good += 1
    except UnicodeDecodeError as error:
        before = sum(chunk.count(b"\n") for chunk in islice(_bytes(path), good))
        return before + error.object.count(b"\n", 0, error.start) + 1
    return None


def _evident_encoding(start: bytes, asked: str | None) -> str | None:
    """That of a byte-order mark, else the one asked for, else UTF-16 if every other byte is zero."""
    for mark, name in _MARKS.items():
        if start.startswith(mark):
            return name
    if asked is not None:
        return asked
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > 0.3 * len(start) > 9 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    if _BINARY.search(start.decode("latin-1")):
        raise InputError(
            "It is binary, and of no kind that cvxgranger reads. Save it as CSV.", kind="file"
        )
    return None


def _code_page(path: Path) -> str | None:
    """Western Windows text, unless the non-ASCII lines plainly say otherwise."""
    from charset_normalizer import from_bytes

    chunks = (chunk for chunk in _bytes(path) if not chunk.isascii())
    lines = (line for chunk in chunks for line in chunk.splitlines() if not line.isascii())
    foreign = b"\n".join(islice(lines, 2000))
    lenient = foreign.decode("utf-8", "replace")
    if len(re.findall("[^\0-\x7f]", lenient)) >= 2 * lenient.count("\ufffd"):
        return None  # it is UTF-8, with a few damaged bytes
    # Western words have a few accents among plain letters; other scripts have runs of high bytes.
    if not re.search(rb"[\x80-\xff]{3}", foreign):
        return "mac_roman" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", foreign) else "cp1252"
    matches = from_bytes(foreign, cp_isolation=_CODE_PAGES)
    return next((match.encoding for match in matches), "latin-1")
