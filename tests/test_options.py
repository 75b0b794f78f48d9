"""One record of options is behind every signature, flag, saved fit and repeat call."""

import warnings
from dataclasses import fields
from inspect import signature

import numpy as np
import pytest
from click.testing import CliRunner

import cvxgranger as cg
from cvxgranger._base.options import SPECS, Options
from cvxgranger.cli import main
from tests.planted import chain, states, warnings_of

FITS = [cg.fit_var, cg.fit_sparse_var, cg.fit_mtd, cg.fit_mltd, cg.fit_mixed]
BOTH = chain(300).join(states(300).sky)


def test_every_option_has_its_line_in_the_table():
    assert [field.name for field in fields(Options)] == ["function", *SPECS]


@pytest.mark.parametrize("function", [*FITS, cg.find_network, cg.order_criteria])
def test_every_argument_is_an_option(function):
    assert set(signature(function).parameters) - {"data"} <= set(SPECS)


@pytest.mark.parametrize("function", FITS)
def test_no_option_takes_nonsense(function):
    data = {cg.fit_mtd: states(60), cg.fit_mltd: states(60), cg.fit_mixed: BOTH}.get(
        function, chain(60)
    )
    for name in set(signature(function).parameters) - {"data"}:
        with pytest.raises(cg.InputError, match=name):
            function(data, **{name: "nonsense"})


@pytest.mark.parametrize(
    ("function", "data"), [(cg.fit_var, chain), (cg.fit_sparse_var, chain), (cg.fit_mtd, states)]
)
def test_the_settings_repeat_the_fit(function, data):
    fit = function(data(), own_order=np.int64(3), season=np.int32(4), steps=iter([200]))
    assert function(data(), **fit.settings).edges.equals(fit.edges)
    assert (type(fit.settings["season"]), fit.settings["steps"]) == (int, (200,))


def _group_test(data, **options):
    return cg.group_test(data, "a", "b", **options)


def _epochs():
    return chain().to_numpy().reshape(20, 30, 3)


IDLE = [
    (cg.fit_var, chain, {"order": 3}, "own_order", 1),
    (cg.fit_var, chain, {}, "own_order", 2),  # BIC chooses 2
    (cg.fit_var, chain, {"stability": "none"}, "radius", 0.1),
    (cg.fit_var, chain, {}, "permutations", 99),
    (cg.fit_var, chain, {}, "overlap", "drop"),
    (cg.fit_var, chain, {}, "effects", "trial"),
    (cg.fit_var, _epochs, {"order": 1, "effects": "position"}, "trend", "linear"),
    (cg.fit_sparse_var, _epochs, {"max_order": 1, "effects": "position"}, "season", 4),
    (cg.fit_var, chain, {"season": 4}, "cycles", [4.0]),
    (cg.fit_var, lambda: chain().a, {}, "pairwise", True),
    (cg.fit_var, chain, {"order": 0}, "test", "robust"),
    (cg.fit_var, lambda: chain().a, {}, "placebo", "check"),
    (cg.fit_sparse_var, chain, {"max_order": 2}, "folds", 3),
    (cg.fit_sparse_var, chain, {"max_order": 2, "lam": 0.1}, "folds", 3),
    (cg.fit_sparse_var, chain, {"max_order": 2}, "own_order", 2),
    (cg.fit_sparse_var, chain, {"max_order": 2, "stability": "none"}, "radius", 0.5),
    (cg.fit_mtd, states, {}, "folds", 3),
    (cg.fit_mtd, states, {"test": "none"}, "alpha", 0.01),
    (cg.fit_mltd, states, {"test": "none"}, "correction", "holm"),
    (cg.fit_mtd, states, {"lam": 0}, "weights", "size"),
    (cg.fit_mixed, BOTH.copy, {"order": 2}, "own_order", 1),
    (_group_test, chain, {"order": 2, "integration": 1}, "own_order", 3),
]


@pytest.mark.parametrize(("function", "data", "call", "name", "value"), IDLE)
def test_an_option_with_nothing_to_act_on_is_a_warning(function, data, call, name, value):
    assert warnings_of(function(data(), **call), "option").empty
    (doubt,) = warnings_of(function(data(), **call, **{name: value}), "option").itertuples()
    assert list(doubt.remedy) == [name]
    assert f"{name}={value!r}" in doubt.message
    assert warnings_of(function(data(), **call | doubt.remedy), "option").empty


@pytest.mark.parametrize(
    ("function", "data", "call"),
    [
        (cg.fit_var, chain, {"order": 2, "own_order": 3, "radius": 0.9}),
        (cg.fit_var, chain, {"by_trial": "trend", "rng": 1, "n_jobs": 2, "progress": False}),
        (
            cg.fit_var,
            lambda: [chain(50, k) for k in range(6)],
            {"test": "permutation", "permutations": 199},
        ),
        (cg.fit_sparse_var, chain, {"max_order": 2, "lam": "cv", "folds": 3}),
        (cg.fit_mtd, states, {"alpha": 0.01, "weights": "size", "order": 2, "own_order": 2}),
        (cg.fit_var, chain, {"trend": "linear", "season": 4, "cycles": [4, 5]}),
        (cg.fit_mtd, states, {"test": "none"}),
        (cg.find_network, lambda: chain().a, {}),
    ],
)
def test_an_option_that_acts_is_none(function, data, call):
    assert warnings_of(function(data(), **call), "option").empty


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("draws", lambda: cg.fit_var(chain(), 2).impulse_responses(2, level=None, draws=99)),
        ("frequencies", lambda: cg.spectral_causality(cg.fit_var(chain(), 2), 5, bands="total")),
        (
            "permutations",
            lambda: cg.compare(
                *[[chain(99, k) for k in range(s, s + 6)] for s in (0, 6)],
                1,
                paired=True,
                permutations=99,
            ),
        ),
        ("overlap", lambda: cg.order_criteria(chain(), 3, overlap="drop")),
    ],
)
def test_an_analysis_warns_by_the_same_rule(name, call):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        assert any(each.startswith(f"{name}=") for each in call().attrs["warnings"])


def test_the_command_line_names_the_idle_flag(tmp_path):
    chain().to_csv(file := tmp_path / "chain.csv", index=False)
    result = CliRunner().invoke(main, ["fit", str(file), "--permutations", "99"])
    assert result.exit_code == 0
    assert "--permutations 99 cannot do its job without --test permutation" in result.stderr


@pytest.mark.parametrize("flags", ["--decimal ,", "--model var --bins 3"])
def test_a_flag_that_the_file_or_the_model_cannot_use_is_a_warning(flags, tmp_path):
    chain().to_csv(file := tmp_path / "chain.csv", index=False)
    result = CliRunner().invoke(main, ["fit", str(file), *flags.split()])
    assert f"warning: {flags.split()[-2]} " in result.stderr
