"""From the bytes of a text file to its cells: the encoding, and the delimiter."""

import codecs
import csv
import gzip
import io
import re
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

from cvxgranger._diagnosis import Diagnosis, note
from cvxgranger._errors import InputError
from cvxgranger.data.reading import limits
from cvxgranger.data.reading.rows import HEAD, Cells, Row
from cvxgranger.data.reading.spelling import is_blank, is_number

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "cp949", "gb18030", "mac_roman"]
_DELIMITERS = "\t;|, "  # a tie goes to the one least likely inside a field
_BINARY = re.compile("[\x00-\x06\x0e-\x19]")
_WORD = re.compile(r'"((?:[^"]|"")*)"|([^ \t\r\n]+)')


def read_text(path: Path, encoding: str | None) -> Cells:
    text, notes = _decode(_bytes(path), encoding)
    hint = re.match(r'"?sep=(.)"?[,;\t]*\r?\n', text)  # Excel's own way to name the delimiter
    head = list(islice(_lines(text[: 2**22]), HEAD))
    delimiter = hint[1] if hint else _find_delimiter(head)
    return Cells(_rows(_lines(text), delimiter), delimiter, notes)


def _bytes(path: Path) -> bytes:
    limits.check_size(path.stat().st_size, limits.TEXT_BYTES, "bytes of text")
    content = path.read_bytes()
    if content.startswith(b"\x1f\x8b"):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(limits.TEXT_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise InputError("The gzip archive is truncated or damaged. Copy it again.") from None
        limits.check_size(len(content), limits.TEXT_BYTES, "bytes of text")
    return content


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
        raise InputError("It is binary, and of no kind that cvxgranger reads. Save it as CSV.")
    return None


def _decode(content: bytes, encoding: str | None) -> tuple[str, list[Diagnosis]]:
    chosen = _evident_encoding(content[:4096], encoding)
    notes = []
    try:
        try:
            text = content.decode(chosen or "utf-8")
        except UnicodeDecodeError as error:
            # Where most of the other characters are good UTF-8, a few bytes are damaged.
            lenient = content.decode("utf-8", "replace")
            if chosen or len(re.findall("[^\0-\x7f]", lenient)) >= 2 * lenient.count("\ufffd"):
                line = content.count(b"\n", 0, error.start) + 1
                raise UnicodeError(f"a bad byte in line {line}") from None
            chosen = _code_page(content)
            text = content.decode(chosen)
            message = (
                f"The text is not UTF-8, and was read as {chosen}. "
                "If names look wrong, set encoding."
            )
            notes.append(note("reading", message))
    except (UnicodeError, LookupError) as error:
        raise InputError(
            f"It cannot be read as {chosen or 'UTF-8'} ({error}), so it is truncated or in "
            "another encoding. Set encoding, or save it as UTF-8."
        ) from None
    if "\0" in text:
        raise InputError("It holds NUL bytes, so it is binary or damaged. Save it again as CSV.")
    return text.lstrip("\ufeff").rstrip("\x1a"), notes


def _code_page(content: bytes) -> str:
    """Western Windows text, unless the non-ASCII lines plainly say otherwise."""
    from charset_normalizer import from_bytes

    foreign = b"\n".join(islice((line for line in io.BytesIO(content) if not line.isascii()), 200))
    mess = {match.encoding: match.chaos for match in from_bytes(foreign, cp_isolation=_CODE_PAGES)}
    # Western words have a few accents among plain letters; other scripts have runs of high bytes.
    if not re.search(rb"[\x80-\xff]{3}", foreign):
        return "mac_roman" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", foreign) else "cp1252"
    return next(iter(mess), "latin-1")


def _lines(text: str) -> Iterator[str]:
    return (line[0] for line in re.finditer(r"[^\r\n]*(?:\r*\n|\r)|[^\r\n]+", text))


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    """Each record, with the number of the line on which it ends. "\\0" delimits nothing."""
    if delimiter == " ":
        for number, line in enumerate(lines, 1):
            words = [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]
            yield number, words
        return
    padding = re.compile(rf'"[ ]+(?={re.escape(delimiter)}|\r|\n|$)')
    unpadded = (padding.sub('"', line) if '" ' in line else line for line in lines)
    reader = csv.reader(unpadded, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(
            f"Line {reader.line_num} cannot be split into fields ({error}). The file is truncated, "
            "or has a stray quotation mark."
        ) from None


def _is_one_column(rows: list[list[str]], delimiter: str) -> bool:
    """One name above decimal commas, or above labels with spaces, only looks like several columns."""
    header, *body = rows
    firsts = [cells[0] for cells in body[:8]]
    numbered = any(firsts == [str(k + start) for k in range(len(firsts))] for start in (0, 1))
    if len(header) > 1 or numbered:
        return False
    if delimiter == ",":
        return all(is_number(cell) or is_blank(cell) for cell in map(",".join, body))
    return delimiter == " " and not any(is_number(cells[-1]) for cells in body[-9:])


def _find_delimiter(lines: list[str]) -> str:
    """The one that cuts most lines into equally many fields, and most of those into numbers."""
    scores = {"\0": -1.0}
    for delimiter in _DELIMITERS:
        try:
            rows = [cells for _, cells in _rows(lines, delimiter) if any(cells)]
            parsed = True
        except InputError:
            rows = [line.split(delimiter) for line in lines if line.strip()]
            parsed = False
        width, count = Counter(map(len, rows)).most_common(1)[0] if rows else (0, 0)
        regular = [cells for cells in rows if len(cells) == width]
        if width < 2 or count < len(rows) * (0.7 if delimiter == " " else 0.5):
            continue
        if _is_one_column(rows, delimiter):
            continue
        sample = [cell for cells in regular[-20:] for cell in cells[:50]]
        # Spaces also pad fields, and commas also split numbers, so those two must do clearly better.
        handicap = {" ": 0.6, ",": 0.4}.get(delimiter, 0)
        stray = sum(bool(re.search("[;\t]|^,|,$", cell.strip())) for cell in sample) / len(sample)
        scores[delimiter] = sum(map(is_number, sample)) / len(sample) - handicap - stray / 3
        scores[delimiter] += 3 * count / len(rows) + parsed
    return max(scores, key=scores.__getitem__)
