"""One run of a command: from its flags to a recording and a model's arguments, and to its output."""

import shlex
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import click
import pandas as pd

import cvxgranger as cg
from cvxgranger._base.diagnosis import Diagnosis, note, warning
from cvxgranger._base.errors import words_of
from cvxgranger._base.options import MODELS, Options, parameters_of
from cvxgranger._base.wording import flag
from cvxgranger.cli import printing, source
from cvxgranger.cli.flags import FITTING, RUNNING
from cvxgranger.cli.running import Typed
from cvxgranger.data.recording import diagnoses_of
from cvxgranger.models.fit import internals_of
from cvxgranger.models.inputs import modelled, with_exog
from cvxgranger.models.summary import labelled
from cvxgranger.models.table_notes import diagnoses_in
from cvxgranger.network.measure import family_of
from cvxgranger.network.search import search
from cvxgranger.report.folder import REPORT_FILES, check_folder, table_files, write_table

_MOST_ROWS = 200


@dataclass(frozen=True)
class Job:
    """A file, and the model to fit to it."""

    typed: Typed
    recording: cg.Recording
    model: str | None  # None leaves it to find_network
    choices: Sequence[Diagnosis]  # what the command decided by itself
    arguments: Mapping[str, Any]  # of the model's fit function

    @classmethod
    def of(cls, typed: Typed, extra_files: Sequence[str] = (), default_model: str = "auto") -> Self:
        if typed["out"] is not None:  # before the work, not after it
            check_folder(Path(typed["out"]), [*REPORT_FILES, *extra_files])
        recording = source.read(typed)
        model, choices = typed["model"] or default_model, []
        searched = model == "auto" and not _names_a_model(typed)
        if model == "auto":
            with _explained_by(diagnoses_of(recording)):
                model, reason = family_of(modelled(*with_exog(recording, typed["exog"] or None)))
            if typed["labels"] is not None:
                model, reason = "mixed", "--labels was given"
            choices.append(note("model", f"Chose --model {model}, because {reason}."))
        if model == "sparse-var" and None not in (typed["order"], typed["max_order"]):
            choices.append(
                note("order", "The bound is --max-order, which takes the place of --order.")
            )
        if typed["states"] is not None and model in ("var", "sparse-var"):
            finding = f"--bins is for categories, and --model {model} takes their codes for values."
            choices.append(warning("option", finding, advice="Leave it out, or use --model mtd."))
        with _explained_by(choices):
            arguments = _arguments_for(model, typed, recording.names)
        if searched:
            return cls(typed, recording, None, [], arguments)
        return cls(typed, recording, model, choices, arguments)

    def fit(self) -> Any:
        with _explained_by([*self.choices, *diagnoses_of(self.recording)]):
            if self.model is not None:
                return getattr(cg, MODELS[self.model])(self.recording, **self.arguments)
            asked = Options.of(cg.find_network, self.arguments)
            return search(self.recording, asked, source.command_to_read(self.typed))

    def checked(self, fit: cg.Fit) -> cg.Report | None:
        return cg.crosscheck(fit) if self.typed["check"] else None

    def finish(self, fit: cg.Fit, check: cg.Report | None, **tables: Any) -> bool:
        """What follows the findings: the oracle's verdict, the notes and the report."""
        if check is not None:
            click.echo(printing.verdict(check), err=self.typed["format"] != "table")
        printing.warnings(self.choices)
        printing.notes([*self.choices, *said_by(fit)])
        if (out := self.typed["out"]) is not None:
            title = f"Which series drive which in {Path(self.typed['file']).name}"
            page = cg.write_report(
                fit, out, title=title, check=check, command=_as_typed(), **tables
            )
            printing.aside(f"note: Wrote {page}.")
        return succeeded(fit, check)


class Analysis:
    """A table's command. It gathers what the reader and any fit say, to print that with the table."""

    def __init__(self, name: str, typed: Typed) -> None:
        absent = dict.fromkeys((*FITTING, *RUNNING, "model", "states", "check"))
        self.name = name
        self.typed: dict[str, Any] = absent | dict(typed)
        self._diagnoses: list[Diagnosis] = []
        self._series: tuple[str, ...] = ()
        self._solved = True
        if typed["out"] is not None:  # before the work, not after it
            check_folder(Path(typed["out"]), table_files(name))

    def given(self, *names: str) -> dict[str, Any]:
        """Those of these arguments that were typed. All cores are the default."""
        found = {name: self.typed[name] for name in names if self.typed[name] is not None}
        return ({"n_jobs": -1} if "n_jobs" in names else {}) | _with_all_as_true(
            found, self._series
        )

    def for_a_var(self) -> dict[str, Any]:
        """The `model` and its arguments, for a function that does the fitting itself."""
        model = self.typed["model"] or "auto"
        if model == "auto" and _names_a_model(self.typed):
            model = "var"
        taking = "var" if model == "auto" else model
        return {"model": model} | _arguments_for(taking, self.typed, self._series)

    def read(self, **changes: Any) -> cg.Recording:
        recording = source.read(self.typed | changes)
        self._series = recording.names
        self._diagnoses += diagnoses_of(recording)
        return recording

    def subjects(self, pattern: str, **changes: Any) -> cg.Recording | dict[str, cg.Recording]:
        """One file's data, or each subject's."""
        if (files := source.matching(pattern)) is None:
            return self.read(file=pattern, **changes)
        self._diagnoses.append(note("reading", f"{pattern!r} gave {len(files)} subjects."))
        return {name: self.read(file=file, **changes) for name, file in files.items()}

    def fit(self) -> cg.VarFit:
        job = Job.of(self.typed | {"out": None})
        fit = job.fit()
        self._diagnoses += [*job.choices, *said_by(fit)]
        if not isinstance(fit, cg.VarFit):
            raise cg.InputError(
                f"{self.name} needs a VAR, and some series look like categories. Leave those out with "
                "--drop, or give --model var if they are measurements.",
                kind="model",
            )
        self._solved = succeeded(fit, None)
        return fit

    def show(
        self,
        make: Callable[[Self], pd.DataFrame],
        summarise: Callable[[pd.DataFrame], pd.DataFrame] | None,
    ) -> bool:
        """Make the table, and print it between its warnings and its notes."""
        with _explained_by(self._diagnoses):
            table, of_table, solved = listening(lambda: make(self))
        # Each of many fits has a call of its own, which no command would repeat.
        said = _once_each([*self._diagnoses, *(each for each in of_table if each.kind != "call")])
        summary, form = summarise(table) if summarise else table, self.typed["format"]
        printing.warnings(said)
        printing.table(table, form, summary.head(_MOST_ROWS))
        if form == "table" and len(summary) > _MOST_ROWS:
            printing.aside(
                f"note: These are {_MOST_ROWS} of {len(summary)} rows. Use --format csv."
            )
        printing.notes(said)
        if self.typed["out"] is not None:
            lines = [
                line for handled in (False, True) for line in labelled(said, handled, shell=True)
            ]
            written = write_table(table, Path(self.typed["out"]), self.name, [_as_typed(), *lines])
            printing.aside(f"note: Wrote {', '.join(map(str, written))}.")
        return self._solved and solved


def listening(make: Callable[[], pd.DataFrame]) -> tuple[pd.DataFrame, list[Diagnosis], bool]:
    """A table, all that was said or raised in making it, and whether every solver converged."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = make()
    short = [each for each in caught if each.category is cg.ConvergenceWarning]
    raised = [warning("solver" if w in short else "model", words_of(w.message)) for w in caught]
    return table, _once_each([*raised, *diagnoses_in(table)]), not short


def _once_each(diagnoses: Sequence[Diagnosis]) -> list[Diagnosis]:
    """Of those that would print alike, the first."""
    by_message: dict[str, Diagnosis] = {}
    for each in diagnoses:
        by_message.setdefault(each.message, each)
    return list(by_message.values())


def said_by(fit: cg.Fit) -> Sequence[Diagnosis]:
    return internals_of(fit).diagnoses


def succeeded(fit: cg.Fit, check: cg.Report | None) -> bool:
    return fit.certificate.status == "optimal" and (check is None or check.ok)


def _as_typed() -> str:
    return shlex.join(["cvxgranger", *sys.argv[1:]])


@contextmanager
def _explained_by(diagnoses: Sequence[Diagnosis]) -> Iterator[None]:
    """How the file was read, and which model was chosen, often explain an error."""
    try:
        yield
    except cg.InputError:
        printing.warnings(diagnoses)
        printing.notes(diagnoses)
        raise


def _names_a_model(typed: Typed) -> bool:
    """Whether any flag that find_network does not take was given, even at its default value."""
    about_model = [
        "model",
        *(name for name in FITTING if name not in parameters_of(cg.find_network)),
    ]
    tuned = isinstance(typed["alpha"], str)  # a level chosen by BIC is fit_var's alone
    return tuned or any(typed[name] is not None for name in about_model)


def _arguments_for(model: str, typed: Typed, names: Sequence[str]) -> dict[str, Any]:
    arguments = {name: typed[name] for name in FITTING if typed[name] is not None}
    if model == "sparse-var" and "order" in arguments:
        arguments.setdefault("max_order", arguments.pop("order"))
    if foreign := [k for k in arguments if k not in parameters_of(getattr(cg, MODELS[model]))]:
        spelt = flag("no_" * (arguments[foreign[0]] is False) + foreign[0])
        raise cg.InputError(f"{spelt} is not an option of --model {model}. Leave it out.")
    arguments = _with_all_as_true(arguments, names)
    if arguments.get("labels") == ["none"] and "none" not in names:
        arguments["labels"] = []
    if "zeros" in arguments:
        arguments["zeros"] = _zeros(arguments["zeros"], model, names)
    cores = -1 if typed["n_jobs"] is None else typed["n_jobs"]
    return arguments | {"n_jobs": cores, "rng": typed["rng"] or 0}


def _with_all_as_true(arguments: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
    """`--log all` means every series, unless one of them has that name."""
    every = [k for k in ("log", "difference") if arguments.get(k) == ["all"] and "all" not in names]
    return {**arguments, **dict.fromkeys(every, True)}


def _zeros(words: list[str], model: str, names: Sequence[str]) -> str | list[tuple[str, str]]:
    if model != "sparse-var" and words in (["test"], ["none"]):
        return words[0]
    return [] if words == ["none"] else [_pair(word, names) for word in words]


def _pair(word: str, names: Sequence[str]) -> tuple[str, str]:
    """A name may hold a colon too, so the split into two known names is preferred."""
    splits = [(word[:k], word[k + 1 :]) for k, letter in enumerate(word) if letter == ":"]
    if not splits:
        raise cg.InputError(
            f"--zeros takes pairs SOURCE:TARGET, or none, or test with --model var, not {word!r}."
        )
    return max(splits, key=lambda pair: sum(name in names for name in pair))
