"""Diagnoses are data, warnings come first, and a remedy is worded for where it is read."""

import html
import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import cvxgranger as cg
from cvxgranger.cli import main
from cvxgranger.programs import LyapunovVar
from tests.facts import notes_in, warnings_in
from tests.planted import chain, states

WALKS = chain().assign(a=chain().a.cumsum())
NOISE = np.random.default_rng(1).normal(size=3000)
TWINS = states().assign(twin=states().sky)


@pytest.mark.parametrize(
    ("model", "data"),
    [(cg.fit_var, chain), (cg.fit_sparse_var, chain), (cg.fit_mtd, states), (cg.fit_mltd, states)],
)
def test_clean_data_carry_no_warning(model, data):
    fit = model(data())
    assert list(fit.diagnoses) == ["kind", "series", "message", "handled", "rows", "remedy"]
    assert fit.diagnoses.handled.dtype == bool
    assert not warnings_in(fit)
    assert sorted(fit.diagnoses.message) == sorted(fit.notes)


@pytest.mark.parametrize(
    ("make", "kind", "series"),
    [
        (lambda: cg.fit_var(WALKS), "unit root", ("a",)),
        (lambda: cg.fit_sparse_var(WALKS), "unit root", ("a",)),
        (lambda: cg.fit_var(chain(3000)[["a"]].assign(white=NOISE), 1), "autocorrelation", ("a",)),
        (lambda: cg.fit_var(chain(40), 4, test="wald"), "few rows", ()),
        (lambda: cg.fit_sparse_var(chain(), 3, test="paper"), "test", ()),
        (lambda: cg.fit_var([chain(3, seed) for seed in range(50)]), "order", ()),
        (lambda: cg.fit_var(chain().assign(d=chain().a.round(3)), 2), "redundancy", ("a", "d")),
        (
            lambda: cg.fit_sparse_var(chain().assign(d=chain().a), 2, lam=0.1, refit=False),
            "degeneracy",
            ("a", "d"),
        ),
        (lambda: cg.fit_mtd(TWINS), "untested", ("sky", "coat", "die", "twin")),
        (lambda: cg.fit_mltd(states(), lam="cv"), "tuning", ()),
        (
            lambda: cg.fit_var(chain().set_index(pd.to_datetime(np.arange(600) ** 2)), 2),
            "time",
            (),
        ),
    ],
)
def test_a_doubt_is_a_warning_with_its_kind_and_series(make, kind, series):
    assert [each.series for each in warnings_in(make(), kind)] == [series]


def test_what_was_dealt_with_is_handled():
    fit = cg.fit_var(chain().assign(b=chain().b.mask(chain().b > 2.5)), 2, radius=0.55)
    assert [each.series for each in notes_in(fit, "missing values")] == [("b",)]
    assert notes_in(fit, "stability", ["a"], "lyapunov")
    assert isinstance(fit.programs[-1], LyapunovVar)


def test_a_solver_that_stops_short_leaves_a_warning_in_the_fit():
    with pytest.warns(cg.ConvergenceWarning):
        fit = cg.fit_var(
            chain(), 2, solver="clarabel", tol=1e-300, radius=0.5, stability="infinity"
        )
    assert warnings_in(fit, "solver")


def test_warnings_keep_their_kind_through_trials_windows_and_additions():
    uneven = chain().set_index(pd.to_datetime(np.arange(600) ** 2))
    assert warnings_in(cg.fit_var([uneven, chain()], 2), "time")
    assert warnings_in(cg.fit_mtd(cg.discretize(uneven)), "time")
    assert warnings_in(cg.customize(cg.fit_var(WALKS, 2), lambda _: []), "unit root", ["a"])
    assert warnings_in(cg.sliding_windows(WALKS, 300, order=2), "unit root", ["a"])


def test_warnings_come_first(tmp_path):
    fit = cg.fit_var(WALKS)
    (doubt,), (choice,) = warnings_in(fit, "unit root"), notes_in(fit, "order")
    assert fit.notes[0] == choice.message
    assert not fit.diagnoses.handled[0]
    page = cg.write_report(fit, tmp_path).read_text()
    for text, finding in [(repr(fit), "->"), (fit._repr_html_(), "<table"), (page, "possible")]:
        plain = html.unescape(text)
        assert plain.index(doubt.message) < plain.index(finding) < plain.index(choice.message)
        assert "integration=1" in text


def test_the_command_line_warns_first_and_names_flags(tmp_path):
    WALKS.to_csv(file := tmp_path / "walks.csv", index=False)
    result = CliRunner().invoke(
        main, ["fit", str(file), "--model", "var", "--out", str(tmp_path / "out")]
    )
    (doubt,) = warnings_in(cg.fit_var(file), "unit root", ["a"])
    line = "warning: " + doubt.message.replace("integration=1", "--integration 1")
    assert result.output.startswith(line)
    as_json = (
        CliRunner().invoke(main, ["fit", str(file), "--model", "var", "--format", "json"]).stdout
    )
    assert json.loads(as_json)["diagnoses"][0]["series"] == ["a"]
    for text in (result.stderr, as_json, (tmp_path / "out" / "report.html").read_text()):
        assert "--integration 1" in text
    assert "integration=1" in repr(cg.load(tmp_path / "out" / "fit.json"))
    remedied = CliRunner().invoke(main, ["fit", str(file), "--model", "var", "--integration", "1"])
    assert line[:40] not in remedied.output  # its start, whatever the advice
