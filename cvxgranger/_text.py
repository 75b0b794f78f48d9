"""Names are text, whatever they hold. These keep them so in a terminal and in a spreadsheet."""

import re

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: object) -> str:
    """Spell out the characters that would move a cursor, or turn the writing round."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], str(text))


def inert(cell: object) -> object:
    """A leading apostrophe stops a spreadsheet from running a cell as a formula."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky else cell
