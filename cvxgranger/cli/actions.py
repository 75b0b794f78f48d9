"""What the commands do. Each returns whether all was solved and every check passed."""

import json
from dataclasses import asdict
from typing import Any

import click

import cvxgranger as cg
from cvxgranger.data import examples
from cvxgranger.models.choice import MODELS, choose_model
from cvxgranger.models.fit import Fit
from cvxgranger.solving.crosscheck import Report


def demo() -> bool:
    click.echo("The first run compiles the solvers, which takes about a minute.", err=True)
    economy = "US economy, quarterly changes, 1959 to 2009", examples.us_macro()
    weather = "Seattle weather, daily states, 2012 to 2015", examples.seattle_weather()
    passed = True
    for model, (title, data) in zip(MODELS, (economy, economy, weather, weather), strict=True):
        click.echo(f"\n== {title} ==")
        result = getattr(cg, MODELS[model])(data)
        passed &= _show(result, cg.crosscheck(result), "table")
    return passed


def fit(
    file: str,
    model: str,
    order: int | None,
    columns: str | None,
    trial: str | None,
    time: str | None,
    check: bool,
    form: str,
) -> bool:
    names = None if columns is None else [name.strip() for name in columns.split(",")]
    recording = cg.read(file, columns=names, trial=trial, time=time)
    if model == "auto":
        model, reason = choose_model(recording)
        click.echo(f"note: Chose --model {model}, because {reason}.", err=True)
    arguments = () if order is None else (order,)
    result = getattr(cg, MODELS[model])(recording, *arguments, n_jobs=-1)
    return _show(result, cg.crosscheck(result) if check else None, form)


def _show(result: Fit, report: Report | None, form: str) -> bool:
    if form == "csv":
        click.echo(result.edges.to_csv(index=False, lineterminator="\n"), nl=False)
    elif form == "json":
        click.echo(json.dumps(_as_json(result, report), indent=2, allow_nan=False))
    else:
        click.echo(result._describe())
    if report is not None:
        click.echo(_verdict(report), err=form != "table")
    for note in result.notes:
        click.echo(f"note: {note}", err=True)
    return result.certificate.status == "optimal" and (report is None or report.ok)


def _verdict(report: Report) -> str:
    if not report.checks:
        return "oracle: nothing to check, since no program was solved"
    if not report.ok:
        return "\n".join([f"oracle: {report.verdict}", *(f"  {check}" for check in report.checks)])
    worst = max(abs(c.objective - c.oracle_certificate.objective) for c in report.checks)
    programs = f"{len(report.checks)} program" + "s" * (len(report.checks) > 1)
    return f"oracle: ok, CVXPY agrees on {programs} to {worst:.1e}"


def _as_json(result: Fit, report: Report | None) -> dict[str, Any]:
    def plain(record: dict[Any, Any]) -> dict[Any, Any]:
        absent = ("nan", "inf")  # JSON has neither
        return {
            k: None if isinstance(v, float) and str(v) in absent else v for k, v in record.items()
        }

    return {
        "model": result.model,
        "names": result.names,
        "order": result.order,
        "rows": result.rows,
        "edges": [plain(edge) for edge in result.edges.to_dict("records")],
        "certificate": plain(asdict(result.certificate)),
        "check": None if report is None else report.verdict,
        "notes": result.notes,
    }
