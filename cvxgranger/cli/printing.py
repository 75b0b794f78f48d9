"""Results on standard output, and everything else on standard error."""

import json
import math
import sys
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any, Literal

import click
import pandas as pd

from cvxgranger._base.diagnosis import Diagnosis, messages, warnings_first
from cvxgranger._base.wording import printable
from cvxgranger.cli import description
from cvxgranger.data.recording import Recording, diagnoses_of
from cvxgranger.models.fit import Fit, findings_as_text, internals_of
from cvxgranger.models.summary import labelled
from cvxgranger.solving.crosscheck import Report

Form = Literal["table", "csv", "json"]

_SCREEN = 20  # lines of findings, past which a warning above them has scrolled away


def aside(line: str) -> None:
    click.echo(printable(line), err=True)


def warnings(diagnoses: Iterable[Diagnosis]) -> None:
    for line in labelled(diagnoses, handled=False, shell=True):
        aside(line)


def notes(diagnoses: Iterable[Diagnosis]) -> None:
    for line in labelled(diagnoses, handled=True, shell=True):
        aside(line)


def _plain(record: dict[Any, Any]) -> dict[Any, Any]:
    """JSON has neither NaN nor infinity."""

    def is_missing(value: Any) -> bool:
        return not math.isfinite(value) if isinstance(value, float) else value is pd.NaT

    return {key: None if is_missing(value) else value for key, value in record.items()}


def _harmless(table: pd.DataFrame) -> pd.DataFrame:
    shown = table.map(lambda cell: printable(cell) if isinstance(cell, str) else cell)
    return shown.rename(columns=printable)


def _csv(whole: pd.DataFrame) -> None:
    """A program gets UTF-8, whatever the locale, for its own encoding may lack a name's letters."""
    if sys.stdout.isatty():
        click.echo(_harmless(whole).to_csv(index=False, lineterminator="\n"), nl=False)
    else:
        text = whole.to_csv(index=False, lineterminator="\n")
        click.echo(text.encode("utf-8", "backslashreplace"), nl=False)


def table(whole: pd.DataFrame, form: Form, summary: pd.DataFrame) -> None:
    """Programs get the whole table, and people its summary."""
    if form == "csv":
        _csv(whole)
    elif form == "json":
        click.echo(json.dumps(list(map(_plain, whole.to_dict("records"))), default=str))
    elif len(summary):
        click.echo(_harmless(summary).to_string(index=False, float_format="{:.4g}".format))
    else:
        click.echo("No edge is selected.")


def recording(read: Recording, form: Form) -> None:
    warnings(diagnoses_of(read))
    if form == "csv":
        _csv(description.whole_table(read))
    elif form == "json":
        click.echo(json.dumps(description.as_record(read), indent=2))
    else:
        click.echo(description.as_text(read))
    notes(diagnoses_of(read))


def network(fit: Fit, check: Report | None, form: Form) -> None:
    """The warnings, and then the edges."""
    diagnoses = internals_of(fit).diagnoses
    warnings(diagnoses)
    if form == "csv":
        _csv(fit.edges)
    elif form == "json":
        click.echo(json.dumps(_json_record(fit, check), indent=2))
    else:
        findings = findings_as_text(fit)
        click.echo(findings)
        doubts = dict.fromkeys(diagnosis.kind for diagnosis in diagnoses if not diagnosis.handled)
        if doubts and findings.count("\n") > _SCREEN:
            aside(f"Read the warnings above these edges: {', '.join(doubts)}.")


def _json_record(fit: Fit, check: Report | None) -> dict[str, Any]:
    diagnoses = internals_of(fit).diagnoses
    return {
        "model": fit.model,
        "names": fit.names,
        "order": fit.order,
        "rows": fit.rows,
        "placebo": fit.placebo,
        "diagnoses": [description.as_json(diagnosis) for diagnosis in warnings_first(diagnoses)],
        "edges": list(map(_plain, fit.edges.to_dict("records"))),
        "certificate": _plain(asdict(fit.certificate)),
        "stages": list(map(_plain, fit.stages.to_dict("records"))),
        "check": None if check is None else check.verdict,
        "notes": messages(diagnoses, shell=True),
    }


def verdict(report: Report) -> str:
    if not report.checks:
        return "oracle: nothing to check, since no program was solved"
    if not report.ok:
        return "\n".join([f"oracle: {report.verdict}", *(f"  {check}" for check in report.checks)])
    worst = max(abs(check.excess) for check in report.checks)
    programs = f"{len(report.checks)} program" + "s" * (len(report.checks) > 1)
    return f"oracle: ok, CVXPY agrees on {programs} to {worst:.1e}"
