"""How numbers and missing values are spelled in a cell."""

import re
import unicodedata

_SPREADSHEET_ERRORS = {
    "#n/a",
    "#na",
    "#nv",
    "#null!",
    "#div/0!",
    "#value!",
    "#ref!",
    "#num!",
    "#name?",
}
_ABBREVIATIONS = {"na", "n/a", "n.a.", "nan", "-nan", "nat", "null", "(null)", "<na>", "\\n"}
_DASHES = {"-", "--", "---", "\u2013", "\u2014"}
# Missing in any column. The wider set has fine names for categories, so it holds only among numbers.
MISSING = {"", "?", ".", "..", "..."} | _ABBREVIATIONS | _SPREADSHEET_ERRORS
NO_NUMBER = MISSING | _DASHES | {"none", "nil", "missing", "unknown", "n.d.", "nd", ":"}

_ORNAMENTS = re.compile(r"[$€£¥%]|^'|^=?\"|\"$|\b(?:USD|EUR|GBP|CHF)\b")
NUMBER = {  # by decimal mark
    point: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{2}})*(?:[{group} '\u2019]\d{{3}})+)"
        rf"(?:[{point}]\d*)?|[{point}]\d+)(?:[ed][+-]?\d+)?|[+-]?inf(?:inity)?",
        re.ASCII,
    )
    for point, group in (".,", ",.")
}


def bare(cell: str) -> str:
    """A number without its currency, and with a plain minus and plain spaces."""
    cell = _ORNAMENTS.sub("", unicodedata.normalize("NFKC", cell)).strip().lower()
    cell = cell.replace("\u2212", "-").replace("\u2013", "-")
    negative = re.fullmatch(r"\((.+)\)|(.*\d)-|- +(.+)", cell)
    return "-" + "".join(negative.groups("")).strip() if negative else cell


def is_number(cell: str) -> bool:
    return len(cell) < 400 and any(pattern.fullmatch(bare(cell)) for pattern in NUMBER.values())


def is_blank(cell: str) -> bool:
    """Whether, among numbers, this stands for a missing one."""
    return cell.strip().lower() in NO_NUMBER
