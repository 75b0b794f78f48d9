"""The one record of something that a user should know: facts first, and words last."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from cvxgranger._base.wording import Particulars, Words, either, plain, worded

Remedy = Mapping[str, Any]


@dataclass(frozen=True)
class Diagnosis:
    """A `finding`, and any `advice` on it. Code reads the other fields, and never those words.

    `kind` is one of the list in docs/diagnoses.md. `series` and `rows` are those concerned, if not all;
    rows count from 0. It is `handled` if it asks nothing of the user, and else it is a warning.
    `remedy` holds options: those that clear a warning, or those by which a note's matter was handled.
    """

    kind: str
    finding: Words
    series: tuple[str, ...] = ()
    handled: bool = False
    advice: Words = ""
    rows: tuple[int, ...] = ()
    remedy: Remedy | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        remedy = {name: plain(value) for name, value in (self.remedy or {}).items()}
        object.__setattr__(self, "remedy", remedy or None)
        object.__setattr__(self, "rows", tuple(map(int, self.rows)))
        object.__setattr__(self, "handled", bool(self.handled))

    @property
    def message(self) -> str:
        return self.worded()

    def worded(self, shell: bool = False) -> str:
        facts = Particulars(self.series, self.rows, self.remedy)
        return " ".join(worded(each, shell, facts) for each in (self.finding, self.advice) if each)

    @property
    def words(self) -> Words:
        """Both wordings as they are now, for use in a message with other facts."""
        python, shell = self.worded(), self.worded(shell=True)
        return python if python == shell else either(python, shell)

    def answered(self, how: Words) -> Self:
        """The same finding as a note, which says how it was dealt with."""
        return replace(self, advice=how, handled=True, remedy=None)

    def without_remedy(self) -> Self:
        """For a call that does not take those options. The words stay."""
        return replace(self, finding=self.words, advice="", remedy=None)

    def within(self, where: Words) -> Self:
        """As part of a larger work, led by the words that say which."""
        return replace(self, finding=where + " " + self.finding)

    def record(self) -> dict[str, Any]:
        """In plain values, to be stored."""
        message, shell = self.worded(), self.worded(shell=True)
        return {
            "kind": self.kind,
            "message": message,
            "series": self.series,
            "handled": self.handled,
            "rows": self.rows or None,
            "remedy": self.remedy,
            "shell": None if shell == message else shell,
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        """Older records have only the first four fields."""
        message, shell = record["message"], record.get("shell")
        return cls(
            kind=record["kind"],
            finding=message if shell is None else either(message, shell),
            series=tuple(record["series"]),
            handled=record["handled"],
            rows=record.get("rows") or (),
            remedy=record.get("remedy"),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A released pickle holds a record."""
        vars(self).update(vars(self.from_record(state)) if "message" in state else state)


def note(
    kind: str,
    finding: Words,
    series: Iterable[str] = (),
    *,
    advice: Words = "",
    rows: Iterable[int] = (),
    remedy: Remedy | None = None,
) -> Diagnosis:
    """A choice that was made, or a flaw that was dealt with."""
    return Diagnosis(kind, finding, tuple(series), True, advice, tuple(rows), remedy)


def warning(
    kind: str,
    finding: Words,
    series: Iterable[str] = (),
    *,
    advice: Words = "",
    rows: Iterable[int] = (),
    remedy: Remedy | None = None,
) -> Diagnosis:
    """A reason to doubt the result."""
    return Diagnosis(kind, finding, tuple(series), False, advice, tuple(rows), remedy)


def messages(diagnoses: Iterable[Diagnosis], shell: bool = False) -> tuple[str, ...]:
    return tuple(diagnosis.worded(shell) for diagnosis in diagnoses)


def warnings_first(diagnoses: Iterable[Diagnosis]) -> list[Diagnosis]:
    return sorted(diagnoses, key=lambda diagnosis: diagnosis.handled)


def prefixed(where: Words, diagnoses: Iterable[Diagnosis]) -> list[Diagnosis]:
    return [each.within(where) for each in diagnoses]
