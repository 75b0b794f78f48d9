"""Results on standard output, and everything else on standard error."""

import json
import math
import sys
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import click
import pandas as pd

from cvxgranger._text import printable
from cvxgranger.models.fit import Fit
from cvxgranger.solving.crosscheck import Report


def notes(sentences: Iterable[str]) -> None:
    for sentence in sentences:
        click.echo(f"note: {printable(sentence)}", err=True)


def _plain(record: dict[Any, Any]) -> dict[Any, Any]:
    """JSON has neither NaN nor infinity."""
    return {
        k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in record.items()
    }


def _harmless(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(
        source=table["source"].map(printable), target=table["target"].map(printable)
    )


def table(whole: pd.DataFrame, form: str, summary: pd.DataFrame) -> None:
    """Programs get the whole table, and people its summary."""
    if form == "csv":
        shown = _harmless(whole) if sys.stdout.isatty() else whole
        click.echo(shown.to_csv(index=False, lineterminator="\n"), nl=False, color=True)
    elif form == "json":
        click.echo(json.dumps(list(map(_plain, whole.to_dict("records")))))
    elif len(summary):
        click.echo(_harmless(summary).to_string(index=False, float_format="{:.4g}".format))
    else:
        click.echo("No edge is selected.")


def network(fit: Fit, report: Report | None, form: str) -> None:
    if form == "csv":
        table(fit.edges, form, fit.edges)
    elif form == "json":
        record = {
            "model": fit.model,
            "names": fit.names,
            "order": fit.order,
            "rows": fit.rows,
            "edges": list(map(_plain, fit.edges.to_dict("records"))),
            "certificate": _plain(asdict(fit.certificate)),
            "check": None if report is None else report.verdict,
            "notes": fit.notes,
        }
        click.echo(json.dumps(record, indent=2))
    else:
        click.echo(fit._describe())


def verdict(report: Report) -> str:
    if not report.checks:
        return "oracle: nothing to check, since no program was solved"
    if not report.ok:
        return "\n".join([f"oracle: {report.verdict}", *(f"  {check}" for check in report.checks)])
    worst = max(abs(check.excess) for check in report.checks)
    programs = f"{len(report.checks)} program" + "s" * (len(report.checks) > 1)
    return f"oracle: ok, CVXPY agrees on {programs} to {worst:.1e}"
