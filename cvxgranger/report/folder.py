"""Write a report's files into a folder, without touching any that we did not write."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from io import BytesIO
from pathlib import Path

import pandas as pd

from cvxgranger._base.errors import InputError, in_shell
from cvxgranger._base.files import refuse_foreign, write_atomically
from cvxgranger._base.types import FilePath
from cvxgranger._base.wording import inert, printable
from cvxgranger.models.fit import Fit, saved_form
from cvxgranger.solving.crosscheck import Report

_MANIFEST, _LABEL = ".cvxgranger.json", "cvxgranger-report"
REPORT_FILES = ("report.html", "edges.csv", "fit.json")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _is_manifest(content: bytes) -> bool:
    return _LABEL.encode() in content[:40]


def check_folder(folder: Path, names: Sequence[str]) -> list[str]:
    """Refuse a folder in which these names are taken. Returns the digests of our own files."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the report.", kind="file")
    ours: list[str] = []
    with suppress(OSError, ValueError, LookupError, TypeError):
        ours = list(json.loads((folder / _MANIFEST).read_bytes())["sha256"])
    refuse_foreign(folder / _MANIFEST, _is_manifest)
    for name in names:
        refuse_foreign(folder / name, lambda old: _digest(old) in ours)
    return ours


def _csv(table: pd.DataFrame) -> bytes:
    texts = [name for name in table.columns if pd.api.types.is_string_dtype(table[name].dtype)]
    harmless = table.assign(**{name: table[name].map(inert) for name in texts})
    text = harmless.to_csv(index=False, lineterminator="\r\n")
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel needs the mark


def write_report(
    fit: Fit,
    folder: FilePath,
    *,
    title: str = "Which series drive which",
    check: Report | None = None,
    windows: pd.DataFrame | None = None,
    spectra: pd.DataFrame | None = None,
    command: str | None = None,
) -> Path:
    """Write report.html, edges.csv and fit.json into a folder, and return the page's path.

    `check` is a report of `crosscheck`, and `command` says how to repeat the work; if that is
    cvxgranger's command line, remedies are worded as its flags. Tables of `windows` and `spectra`
    get CSV files of their own. An earlier report is replaced, unless one of its files was edited.
    """
    from cvxgranger.report.page import render

    folder = Path(folder)
    tables = {"edges.csv": fit.edges, "windows.csv": windows, "spectra.csv": spectra}
    contents = {name: _csv(table) for name, table in tables.items() if table is not None}
    check_folder(folder, [*REPORT_FILES, *contents])  # before the slow drawing
    contents["fit.json"] = saved_form(fit)
    contents["report.html"] = render(fit, title, command, check, windows).encode()
    _write(folder, contents)
    return folder / "report.html"


def table_files(name: str) -> list[str]:
    return [f"{name}.{ending}" for ending in ("csv", "png", "txt")]


def write_table(table: pd.DataFrame, folder: Path, name: str, notes: Sequence[str]) -> list[Path]:
    """An analysis' table, its picture and its notes."""
    from matplotlib import pyplot

    from cvxgranger.report.tables import plot

    picture = BytesIO()
    try:
        figure = plot(table)
    except InputError as error:
        figure, notes = pyplot.figure(), [*notes, f"note: There is no picture. {in_shell(error)}"]
        figure.suptitle(in_shell(error))
    figure.savefig(picture, format="png", dpi=120, bbox_inches="tight")
    pyplot.close(figure)
    contents = _csv(table), picture.getvalue(), "".join(f"{printable(n)}\n" for n in notes).encode()
    _write(folder, dict(zip(table_files(name), contents, strict=True)))
    return [folder / file for file in table_files(name)]


def _write(folder: Path, contents: Mapping[str, bytes]) -> None:
    earlier = check_folder(folder, list(contents))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {folder}: {error.strerror}.", kind="file"
        ) from None
    # The manifest goes first and keeps the old digests, so a run that is cut short can be repeated.
    ours = list(dict.fromkeys([*earlier, *map(_digest, contents.values())]))
    manifest = json.dumps({"format": _LABEL, "sha256": ours}).encode()
    write_atomically(folder / _MANIFEST, manifest, _is_manifest)
    for name, content in contents.items():
        write_atomically(folder / name, content, lambda old: _digest(old) in ours)
