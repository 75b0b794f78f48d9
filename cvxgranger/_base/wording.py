"""Words for a message, in Python's terms and in the command line's.

Plain strings suit both. A `Text` holds what differs, such as an option and its flag, and what is
filled in last: a diagnosis' series, rows and remedy. Join either kind with `+`, never in an f-string.
"""

import re
import shlex
from collections import UserDict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from string import Formatter
from typing import Any, NamedTuple, SupportsInt, TypeAlias

_FORMS = re.compile(r"\[([^][|]*)\|([^][|]*)\]")
_BEFORE_ROWS = re.compile(_FORMS.pattern + "(?= {rows})")
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
# Those that are not named as their arguments.
_FLAGS = {
    "rng": "--seed",
    "n_jobs": "--jobs",
    "states": "--bins",
    "first": "--group",
    "second": "--against",
}


class Particulars(NamedTuple):
    series: Sequence[str] = ()
    rows: Sequence[int] = ()
    remedy: Mapping[str, Any] | None = None


class _Either(NamedTuple):
    python: str
    shell: str


class _Template(NamedTuple):
    text: str
    values: tuple["Words", ...]


@dataclass(frozen=True)
class Text:
    parts: tuple[str | _Either | _Template, ...]

    def __add__(self, other: "Words") -> "Text":
        return Text(self.parts + (other.parts if isinstance(other, Text) else (other,)))

    def __radd__(self, other: str) -> "Text":
        return Text((other, *self.parts))

    def __str__(self) -> str:
        return worded(self)


Words: TypeAlias = str | Text


def say(template: str, *values: object) -> Text:
    """A template, which must hold no text of the user's: that goes among the `values`, one a `{}`.

    `{max_order}` names an option, or its flag. `{series}`, `{rows}` and `{remedy}` are the facts of
    the diagnosis, and each `[singular|plural]` agrees with the series, or with `{rows}` right after it.
    """
    words = tuple(each if isinstance(each, Text) else str(each) for each in values)
    return Text((_Template(template, words),))


def either(python: str, shell: str) -> Text:
    """For what the command line does by other means."""
    return Text((_Either(python, shell),))


def option(name: str) -> Text:
    """An argument's name, or its flag. For a name that is not known until the program runs."""
    return either(name, flag(name))


def given(**options: Any) -> Text:
    """Options as one would type them: `test='f'`, or `--test f`."""
    in_python = (f"{name}={plain(value)!r}" for name, value in options.items())
    return either(", ".join(in_python), " ".join(typed(*each) for each in options.items()))


def worded(words: Words, shell: bool = False, facts: Particulars = Particulars()) -> str:  # noqa: B008
    def of_part(part: str | _Either | _Template) -> str:
        if isinstance(part, str):
            return part
        if isinstance(part, _Either):
            return part.shell if shell else part.python
        text = _BEFORE_ROWS.sub(r"\1" if len(facts.rows) == 1 else r"\2", part.text)
        values = [worded(each, shell, facts) for each in part.values]
        return Formatter().vformat(_in_number(text, len(facts.series)), values, fields)

    if isinstance(words, str):
        return words
    fields = _Fields(facts, shell)
    return "".join(map(of_part, words.parts))


class _Fields(UserDict[str, str]):
    """What stands for each name in a template."""

    def __init__(self, facts: Particulars, shell: bool) -> None:
        super().__init__()
        self.facts, self.shell = facts, shell

    def __missing__(self, name: str) -> str:
        if name == "remedy":
            return worded(given(**(self.facts.remedy or {})), self.shell)
        if name in ("series", "rows"):
            return listed(getattr(self.facts, name), 6)
        return flag(name) if self.shell else name


def plain(value: Any) -> Any:
    """In Python's own numbers and lists, which print as one would type them."""
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    return value.tolist() if type(value).__module__ == "numpy" else value


def flag(option: str) -> str:
    return _FLAGS.get(option, "--" + option.replace("_", "-"))


def typed(option: str, value: Any) -> str:
    """An option as one would type it in a shell."""
    name, value = flag(option), plain(value)
    if value is True:
        return f"{name} all" if option in ("log", "difference") else name
    if value is False:
        return f"{name} none" if option in ("time", "trial") else flag(f"no_{option}")
    if isinstance(value, list):
        value = ",".join(map(_cell, value)) or "none"
    elif option == "exog":
        value = _cell(value)
    text = "none" if value is None else str(value)
    return f"{name}{'=' if text.startswith('-') else ' '}{shlex.quote(text)}"


def _cell(item: Any) -> str:
    """One item of a list, which is read as a line of CSV."""
    text = ":".join(item) if isinstance(item, list) else str(item)
    return '"' + text.replace('"', '""') + '"' if re.search('[,"]', text) else text


def listed(items: Collection[object], most: int = 12) -> str:
    """Quote items for a message, and count those past the first few."""
    shown = ", ".join(repr(item) for item in list(items)[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def arrows(pairs: Collection[Sequence[str]], most: int = 6) -> str:
    """Quote pairs (source, target)."""
    return listed([f"{source} -> {target}" for source, target in pairs], most)


def about(items: Collection[object], template: str, most: int = 12) -> str:
    """The items go in at {}, and choose between each [singular|plural].

    A template must hold no text of the user's, which could look like either mark.
    """
    return _in_number(template, len(items)).replace("{}", listed(items, most))


def counting(count: SupportsInt, template: str) -> str:
    """As `about`, with a count at {}."""
    return _in_number(template, int(count)).replace("{}", str(count))


def _in_number(template: str, count: int) -> str:
    return _FORMS.sub(r"\1" if count == 1 else r"\2", template)


def printable(text: object) -> str:
    """Spell out the characters that would move a cursor, or turn the writing round."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], str(text))


def inert(cell: object) -> object:
    """A leading apostrophe stops a spreadsheet from running a cell as a formula."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky else cell
