"""States as users have them: unseen, final, in plain lists, half missing, or beside measurements."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import cvxgranger as cg
from tests.facts import notes_in, refused, said_by, warnings_in
from tests.planted import states

both = pytest.mark.parametrize("fit", [cg.fit_mtd, cg.fit_mltd])


def chains(count, length):
    steps = np.random.default_rng(0).choice(3, (count, length), p=[0.7, 0.2, 0.1])
    return steps.cumsum(axis=1) % 3


@both
def test_a_declared_level_can_be_scored(fit, tmp_path):
    levels = ["cloud", "fog", "rain", "sun"]
    data = states(400).astype({"sky": pd.CategoricalDtype(levels)})
    fit(data).save(tmp_path / "fit.json")
    result, new = cg.load(tmp_path / "fit.json"), states(2)
    foggy = new.assign(sky=[new.sky[0], "fog"])
    usual = result.probabilities(new)["sky"][new.sky[1]].item()
    assert result.score(foggy) - result.score(new) == pytest.approx(np.log(0.1 / 399 / usual))
    after = result.predict(foggy).query("target == 'coat'").probability
    np.testing.assert_allclose(after.iloc[1], data.coat.mean(), atol=0.03)


def test_levels_are_known_from_enums_trials_and_incomplete_rows():
    data, new = states(200), states(5).assign(sky="fog")
    levels = ["sun", "rain", "cloud", "fog"]
    enum = pl.DataFrame(data.to_dict("list")).cast({"sky": pl.Enum(levels)})
    trials = [data.astype({"sky": pd.CategoricalDtype(each)}) for each in (levels, levels[:3])]
    gappy = pd.concat([data, new[:1].assign(die=np.nan)], ignore_index=True)
    for form in (enum, trials, gappy):
        assert np.isfinite(cg.fit_mtd(form, lam=0.1).score(new))


@both
@pytest.mark.parametrize("stays", [1, 4])
@pytest.mark.parametrize("options", [{}, {"lam": 0.05, "order": 2}])
def test_a_state_that_is_never_left_has_no_exits(fit, stays, options):
    rng = np.random.default_rng(0)
    trials = [
        pd.DataFrame({"s": [*life, *[9] * stays], "other": rng.integers(2, size=12 + stays)})
        for life in chains(30, 12)
    ]
    result = fit(trials, **options)
    (doubt,) = warnings_in(result, "never left", ["s"], r"\b9\b")
    assert ("last rows" in doubt.message) == (stays == 1)
    found = result.transition_matrix("s", "s", level=0.95)
    assert found["probability"][9].tolist() == [0, 0, 0, 1]
    assert found["lower"].loc[9, 9] == pytest.approx(0 if stays == 1 else 90 / 93.84, abs=1e-4)
    np.testing.assert_allclose(found["probability"].sum(), 1)
    assert result.predict().query("target == 's'").probability.tolist() == [0, 0, 0, 1]
    assert (result.simulate(50, rng=0).s == 9).all()


def test_a_state_left_only_at_the_start_is_not_final():
    assert not said_by(cg.fit_mtd(np.array([5, 0, *[1, 2] * 30, 0]), 2, lam=0.1), "never left")


@both
@pytest.mark.parametrize("shape", [(8, 50), (100, 12)])
@pytest.mark.parametrize("ragged", [False, True])
def test_plain_sequences_are_trials(fit, shape, ragged):
    codes = [row[: len(row) - ragged * (k % 3)] for k, row in enumerate(chains(*shape))]
    expected = fit(codes, lam=0.01)
    letters = [["ABC"[code] for code in row] for row in codes]
    for form in ([row.tolist() for row in codes], letters, list(map("".join, letters))):
        result = fit(form, lam=0.01)
        assert notes_in(result, "reading", match=rf"\b{len(form)}\b")
        assert result.log_likelihood == pytest.approx(expected.log_likelihood)
        assert result.score(form[:2]) == pytest.approx(expected.score(codes[:2]))


@pytest.mark.parametrize("shape", [(2, 300), (10, 300), (40, 30)])
def test_lists_of_rows_stay_rows(shape):
    result = cg.fit_mtd(chains(*shape).T.tolist(), lam=1.0, test="none")
    assert len(result.names) == shape[0]
    assert notes_in(result, "reading", match=r"numpy\.array\(trial\)")


@pytest.mark.parametrize("words", [["rain", "sun", "fog"], ["s1", "s2", "s3"], ["00", "01", "11"]])
def test_a_list_of_words_stays_one_series(words):
    data = [words[code] for code in chains(1, 60)[0]]
    result = cg.fit_mtd(data, lam=0.01)
    assert set(result.categories["x0"]) == set(words)
    assert notes_in(result, "reading", match=r"numpy\.array\(list\(trial\)\)")
    assert len(result.predict(data[:1])) == 3


def test_one_short_row_is_doubted():
    rows = chains(3, 100).T.tolist()
    rows[40].pop()
    assert warnings_in(cg.fit_mtd(rows, lam=0.01), "reading", match=r"\b40\b.*\b2\b")


@both
def test_a_half_missing_series_is_named_with_its_cost(fit):
    data = states()
    gappy = data.assign(die=data.die.mask(np.random.default_rng(1).random(1000) < 0.5))
    result = fit(gappy, lam=0.1)
    assert warnings_in(result, "rows lost", ["die"], f"'die'.* {999 - result.rows} rows")
    assert not warnings_in(fit(data.assign(die=data.die.mask(data.index % 100 == 0)), lam=0.1))
    assert not warnings_in(fit(data.mask(gappy.die.isna(), axis=0), lam=0.1))


def test_discretize_keeps_labels():
    data = states(300).assign(
        height=np.random.default_rng(0).normal(size=300),
        grade=lambda t: pd.Categorical(t.die, [1, 3, 7, 20, 50]),
        flag=lambda t: (t.die == 1).astype(int),
        gappy=lambda t: t.coat.astype(object).mask(t.die == 3),
    )
    binned = cg.discretize(data, 3)
    labels = ["sky", "coat", "grade", "flag", "gappy"]
    pd.testing.assert_frame_equal(binned.table[labels], data[labels])
    assert binned.table.height.value_counts().tolist() == [100] * 3
    assert notes_in(binned, "labels", ["die"], r"\b4\b")
    with refused("values", ["height"], "'oops'"):
        cg.discretize(data.assign(height=["oops", *data.height[1:]]))
