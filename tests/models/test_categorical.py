import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cvxgranger as cg
from tests.facts import notes_in, refused, warnings_in
from tests.planted import edge, selected, states

both = pytest.mark.parametrize("fit", [cg.fit_mtd, cg.fit_mltd])


@both
def test_tables_are_target_by_source_and_give_the_likelihood(fit):
    data = states()
    result = fit(data, 2, lam=0.01, targets=["coat"])
    assert dict(result.categories) == {
        "sky": ("cloud", "rain", "sun"),
        "coat": (False, True),
        "die": (1, 3, 7, 20),
    }
    assert result.tables["coat", "sky"].shape == (2, 2, 3)
    assert set(result.edges.target) == {"coat"}
    codes = {name: np.searchsorted(result.categories[name], data[name]) for name in data}
    sums = result.intercepts["coat"][:, None] + sum(
        result.tables["coat", name][k][:, codes[name][1 - k : -1 - k]]
        for name in data
        for k in (0, 1)
    )
    P = sums if fit is cg.fit_mtd else np.exp(sums) / np.exp(sums).sum(axis=0)
    assert result.log_likelihood == pytest.approx(
        np.log(P[codes["coat"][2:], np.arange(998)]).sum()
    )
    assert result.score(data) == pytest.approx(result.log_likelihood)
    np.testing.assert_allclose(result.probabilities(data)["coat"], P.T)
    table = result.tables["coat", "sky"]
    strength = table.sum() / 3 if fit is cg.fit_mtd else np.linalg.norm(table) / np.sqrt(6)
    assert edge(result, "sky", "coat").strength == pytest.approx(strength)


@pytest.mark.parametrize("solver", ["fast", "clarabel", "mm"])
def test_mtd_is_identifiable_without_a_penalty(solver):
    result = cg.fit_mtd(states(), lam=0, solver=solver)
    assert all(np.all(table.min(axis=2) == 0) for table in result.tables.values())
    assert edge(result, "sky", "coat").strength == pytest.approx(0.7, abs=0.06)


def test_mltd_codings():
    baseline, symmetric = (
        cg.fit_mltd(states(), lam=0, coding=c) for c in ("baseline", "symmetric")
    )
    assert baseline.log_likelihood == pytest.approx(symmetric.log_likelihood, abs=0.01)
    table = baseline.tables["coat", "sky"][0]
    assert table[0, 1] != 0 == baseline.intercepts["coat"][-1]
    assert not table[-1].any()
    assert not table[:, 0].any()
    for axis in (1, 2):
        np.testing.assert_allclose(symmetric.tables["coat", "sky"].sum(axis=axis), 0, atol=1e-12)


@both
def test_weights_by_size(fit):
    assert fit(states(), lam=0.01, weights="size").programs[0].weights == pytest.approx(
        np.sqrt([3, 2, 4])
    )


@both
def test_the_order_is_chosen_and_lags_are_reported(fit):
    result = fit(states(lag=3), "bic")
    assert result.order == edge(result, "sky", "coat").order == 3
    assert result.lags.nlargest(1, "strength").iloc[0, :3].tolist() == ["sky", "coat", 3]
    assert fit(states(), "bic").order == 1


@both
@pytest.mark.parametrize("lam", ["bic", "cv", [0.001, 0.3, 0.03]])
def test_the_path_equals_direct_fits(fit, lam):
    result = fit(states(), lam=lam, targets=["coat"])
    path = result.path
    assert path.query("chosen").lam.tolist() == [result.lam["coat"]]
    assert "sky" in path.query("chosen").sources.item()
    for point in path.itertuples():
        direct = fit(states(), lam=point.lam, targets=["coat"], test="none")
        assert direct.certificate.objective == pytest.approx(point.objective, abs=2e-6)
        assert len(selected(direct)) == point.edges


@both
def test_bic_counts_identifiable_parameters_of_the_refit(fit):
    point = fit(states(), targets=["coat"]).path.query("chosen").iloc[0]
    counts = pd.crosstab(states().sky.values[:-1], states().coat.values[1:]).to_numpy()
    best = np.sum(counts * np.log(counts / counts.sum(axis=1, keepdims=True)))
    assert point.df == 3
    assert point.bic == pytest.approx(-2 * best + 3 * np.log(999), abs=0.01)


@both
def test_the_end_of_the_grid_is_noted(fit):
    assert warnings_in(fit(states(), lam=[5.0, 0.05]), "tuning", ["coat"])


@both
def test_names_and_order_of_categories_and_series_do_not_matter(fit):
    table, _ = cg.simulate_mtd(6, 3, 800, density=0.3, rng=0)
    renamed = table.replace({0: "z", 1: "a", 2: "m"}).iloc[:, ::-1]
    first, second = (
        fit(t).edges.set_index(["source", "target"]).sort_index() for t in (table, renamed)
    )
    pd.testing.assert_frame_equal(first, second, atol=1e-3, rtol=1e-3)


@both
def test_the_test_of_independent_series_is_pearsons(fit):
    data = states()[["sky", "coat"]].assign(still=1)
    row = edge(
        fit(data[["sky", "still"]].assign(still=states(seed=1).die), lam=9.0), "sky", "still"
    )
    table = pd.crosstab(data.sky.values[:-1], states(seed=1).die.values[1:])
    # Only the control for the target's own past sets the two apart.
    assert row.statistic == pytest.approx(stats.chi2_contingency(table).statistic, abs=0.7)
    assert row.p_value == pytest.approx(stats.chi2.sf(row.statistic, 6))


@both
def test_thin_tables_are_flagged(fit):
    assert warnings_in(fit(states(40)), "thin tables")
    assert not fit(states()).notes


@both
@pytest.mark.parametrize("lam", ["bic", "cv", 0.0])
def test_awkward_series(fit, lam):
    data = states(400).assign(
        still="same",
        echo=lambda t: t.die.shift(1, fill_value=1),
        twin=lambda t: t.die,
        level=lambda t: pd.Categorical(t.sky == "sun", [False, True, "maybe"]),
    )
    data.loc[399, "sky"], data.loc[0, "echo"] = "hail", 99
    result = fit(data, lam=lam)
    assert result.certificate.status == "optimal"
    assert not result.edges.isna().any().any()
    assert not result.edges.query("source == 'still' or target == 'still'").selected.any()
    assert {("die", "echo"), ("twin", "echo")} & selected(result)
    assert ("sky", "coat") in selected(result)
    assert notes_in(result, "constant", ["still"])
    assert notes_in(result, "unused levels", ["level"], "'maybe'")
    assert warnings_in(result, "untested")
    np.testing.assert_allclose(result.predict().groupby("target").probability.sum(), 1)


@both
@pytest.mark.parametrize(
    "values", [np.arange(1000), np.linspace(0, 1, 1000).round(2), [f"id{k}" for k in range(1000)]]
)
def test_identifiers_and_measurements_are_refused(fit, values):
    with refused("values", ["extra"], "'extra'.*discretize"):
        fit(states().assign(extra=values))


@both
def test_prediction_and_labelled_tables(fit):
    result = fit(states())
    rainy = pd.DataFrame({"die": [3], "sky": ["rain"], "coat": [False]})
    chance = result.predict(rainy).set_index(["target", "category"]).probability["coat"].iloc[1]
    assert chance == pytest.approx(0.9, abs=0.08)
    table = result.transition_table("sky", "coat")
    assert (table.index.name, table.columns.name) == ("coat(t)", "sky(t-1)")
    assert table.iloc[1].idxmax() == "rain"
    with refused("values", ["sky"], "'snow'"):
        result.predict(rainy.assign(sky="snow"))
    with refused("values", ["die"]):
        result.score(states().drop(columns="die"))


def test_an_impossible_held_out_transition_is_floored():
    result = cg.fit_mtd(np.tile([0, 1], 50), lam=0)
    assert result.score(np.array([0, 0])) == pytest.approx(np.log(0.1 / 99))


@both
def test_simulation_has_the_fitted_network(fit):
    result = fit(states(lag=2), 2)
    drawn = result.simulate(5000, rng=0)
    assert drawn.dtypes.tolist() == states().dtypes.tolist()
    assert drawn.coat[drawn.sky.shift(2) == "rain"].mean() == pytest.approx(0.9, abs=0.1)
    assert selected(fit(drawn, 2)) == {("sky", "coat")}


@both
def test_targets_share_their_contexts(fit):
    first, *others = fit(states(), refit=False).programs
    assert all(program.contexts is first.contexts for program in others)


@both
@pytest.mark.parametrize(
    "argument", [{"lam": "aic"}, {"lam": [1, -1]}, {"targets": ["moon"]}, {"weights": "big"}]
)
def test_wrong_options(fit, argument):
    facts = ("unknown name", ["moon"]) if "targets" in argument else ("option",)
    with refused(*facts, match=next(iter(argument))):
        fit(states(), **argument)
