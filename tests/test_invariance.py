"""A network does not depend on names, units, or the order of the columns and of the trials."""

import warnings
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import cvxgranger as cg
from tests.planted import chain
from validation.rates import hazards, labels, mixed

SEEDS = st.integers(0, 2**32 - 1)
TROUBLES = ["none", "unit means", "evoked response", "shared volatility", "heavy tails", "trends"]
# A whole fit is a slow example, and each draws every change at once.
FEW = settings(max_examples=max(settings().max_examples // 12, 3))


def _trials(recording):
    borders = pairwise(np.cumsum([0, *recording.lengths]))
    return [recording.table.iloc[a:b].reset_index(drop=True) for a, b in borders]


def _cropped(trials, rng):
    """Half of the records have trials of unequal length."""
    if rng.random() < 0.5:
        return trials
    return [trial[: len(trial) - rng.integers(len(trial) // 3)] for trial in trials]


def measurements(rng):
    rows, trials = [(60, 12), (16, 45), (300, 2)][rng.integers(3)]
    return _cropped(_trials(hazards.record(rng, (rng.choice(TROUBLES),), 3, rows, trials)[0]), rng)


def categories(rng):
    trouble = rng.choice(["none", "people who differ", "second order", "people and waves"])
    rows, trials = [(60, 12), (10, 80)][rng.integers(2)]
    trials = _cropped(_trials(labels.record(rng, trouble, 3, rows, trials)[0]), rng)
    return [trial.map("state {}".format) for trial in trials]


def both(rng):
    trouble = rng.choice(["none", "unit means", "changing variance"])
    rows, trials = [(50, 10), (12, 60)][rng.integers(2)]
    return _cropped([mixed.table(rng, rows, trouble)[list("xyab")] for _ in range(trials)], rng)


def disguised(trials, rng):
    """The same record in other names, units and orders, and the old name of each series."""
    whole = pd.concat(trials, keys=range(len(trials)))
    for name, column in whole.items():
        if column.dtype.kind == "f":
            scale = 10 ** rng.uniform(-12, 9) * rng.choice([-1, 1])
            whole[name] = scale * (column + rng.normal(0, 20))
        else:
            states = column.unique()
            whole[name] = column.map(
                dict(zip(states, map("k{}".format, rng.permutation(len(states))), strict=True))
            )
    old_names = {f"new {k}": str(name) for k, name in enumerate(rng.permutation(whole.columns))}
    whole = whole[list(old_names.values())].set_axis(list(old_names), axis=1)
    return [whole.loc[k] for k in rng.permutation(len(trials))], old_names


def by_pair(table, old_names=None):
    table = table.replace({"source": old_names, "target": old_names}) if old_names else table
    return table.set_index(["source", "target"]).sort_index(kind="stable")


def doubts(fit, old_names=None):
    found = fit.diagnoses.query("not handled")
    named = [{(old_names or {}).get(name, name) for name in series} for series in found.series]
    return sorted(zip(found.kind, map(sorted, named), strict=True))


def _spectra(data):
    return cg.spectral_causality(cg.fit_var(data, 2, zeros="none"), [0.1, 0.3], order=4)


ROBUST = {"test": "robust", "placebo": "calibrate", "rng": 0}
FITS = {
    "var": (measurements, cg.fit_var),
    "var by placebo": (measurements, partial(cg.fit_var, order=2, own_order=3, **ROBUST)),
    "var within trials": (measurements, partial(cg.fit_var, order=1, effects="both", **ROBUST)),
    "var reversed": (measurements, partial(cg.fit_var, order=2, test="reversed")),
    "sparse": (measurements, partial(cg.fit_sparse_var, max_order=2, gamma=0, **ROBUST)),
    "network of measurements": (measurements, cg.find_network),
    "mtd": (categories, cg.fit_mtd),
    "mtd by cross-validation": (categories, partial(cg.fit_mtd, lam="cv", zeros="test")),
    "mltd within trials": (categories, partial(cg.fit_mltd, effects="trial", **ROBUST)),
    "network of categories": (categories, cg.find_network),
    "mixed": (both, partial(cg.fit_mixed, placebo="calibrate", rng=0)),
    "mixed within trials": (both, partial(cg.fit_mixed, order=1, effects="both")),
    "network of both": (both, cg.find_network),
}
NAMING = {"labels", "exog"}  # the settings that hold names


@pytest.mark.parametrize("name", FITS)
@FEW
@given(seed=SEEDS)
@example(seed=0)
def test_a_fit_is_the_same_in_any_disguise(name, seed):
    (draw, fit), rng = FITS[name], np.random.default_rng(seed)
    trials = draw(rng)
    other, old_names = disguised(trials, rng)
    first, second = fit(trials), fit(other)

    assert {k: v for k, v in first.settings.items() if k not in NAMING} == {
        k: v for k, v in second.settings.items() if k not in NAMING
    }
    assert doubts(first) == doubts(second, old_names)
    assert first.placebo == pytest.approx(second.placebo, abs=2e-3)
    edges, again = by_pair(first.edges), by_pair(second.edges, old_names)
    # A categorical test rests on a fitted model, which a gap of 1e-6 settles to three digits.
    close = 1e-6 if draw is measurements else 2e-3
    np.testing.assert_allclose(edges.p_value, again.p_value, atol=close)
    assert edges.selected.equals(again.selected)


@FEW
@given(seed=SEEDS)
def test_the_analyses_are_the_same_in_any_disguise(seed):
    rng = np.random.default_rng(seed)
    trials = measurements(rng)
    other, old = disguised(trials, rng)
    new = {name: new for new, name in old.items()}
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        first, second = by_pair(_spectra(trials)), by_pair(_spectra(other), old)
    for column in ("granger", "upper", "p_value"):
        np.testing.assert_allclose(first[column], second[column], atol=1e-6)
    for options in (ROBUST, {"test": "reversed"}):
        test = cg.group_test(trials, ["x0", "x2"], "x1", 2, **options)
        again = cg.group_test(other, [new["x2"], new["x0"]], new["x1"], 2, **options)
        assert test.p_value == pytest.approx(again.p_value, abs=1e-6)


@pytest.mark.parametrize("effects", ["none", "both"])
def test_overlapping_epochs_keep_the_same_rows_in_any_order(effects, rng):
    values = chain(700).to_numpy()
    epochs = [values[start : start + 100] for start in range(0, 600, 40)]
    listed = [epochs, epochs[::-1], [epochs[k] for k in rng.permutation(len(epochs))]]
    first, *others = (cg.fit_var(each, 2, overlap="drop", effects=effects) for each in listed)
    for other in others:
        pd.testing.assert_frame_equal(first.edges, other.edges)


@pytest.mark.parametrize("dtype", [object, str])
def test_numbers_are_no_dates_whatever_their_type(dtype):
    data = (chain() + 6).round(1)  # such as 5.7, which could be the fifth of July
    pd.testing.assert_frame_equal(
        cg.fit_var(data.astype(dtype), 2).edges, cg.fit_var(data, 2).edges
    )


@pytest.mark.parametrize("layout", ["%Y.%m", "%m.%Y"])
def test_months_that_look_like_fractions_still_order_a_frame(layout):
    data = chain(120)
    dated = data.assign(k=pd.date_range("2001-01-01", periods=120, freq="MS").strftime(layout))
    pd.testing.assert_frame_equal(cg.fit_var(dated[::-1], 2).edges, cg.fit_var(data, 2).edges)
