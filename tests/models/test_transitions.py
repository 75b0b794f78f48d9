"""The refit, the threshold, and the chances that a categorical fit reports."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cvxgranger as cg
from cvxgranger.models.categorical.refit import refit_on
from cvxgranger.solving.runner import Runner
from tests.facts import notes_in, refused, said_by, warnings_in
from tests.planted import edge, selected, states
from validation.rates.intervals import coverage

both = pytest.mark.parametrize("fit", [cg.fit_mtd, cg.fit_mltd])


def sticky():
    jumps = np.random.default_rng(0).choice(3, 6000, p=[0.99, 0.005, 0.005])
    return pd.DataFrame({"w": np.cumsum(jumps) % 3})


def counted(source, target):
    return pd.crosstab(target.values[1:], source.values[:-1], normalize="columns").to_numpy()


@both
def test_bic_returns_the_model_that_it_scored(fit):
    data = sticky()
    result, shrunk = fit(data), fit(data, refit=False)
    point = result.path.query("chosen").iloc[0]
    bic = -2 * result.log_likelihood + point.df * np.log(result.rows)
    assert bic == pytest.approx(point.bic, abs=0.01)
    np.testing.assert_allclose(
        result.transition_matrix("w", "w"), counted(data.w, data.w), atol=2e-4
    )
    assert result.lam == shrunk.lam
    assert shrunk.log_likelihood == pytest.approx(fit(data, lam=point.lam).log_likelihood, abs=0.1)
    assert shrunk.log_likelihood < result.log_likelihood


@both
@pytest.mark.parametrize("lam", [0.05, "cv"])
def test_other_fits_stay_shrunk_unless_asked(fit, lam):
    plain, asked = (fit(states(400), lam=lam, targets=["coat"], refit=r) for r in (None, True))
    assert plain.programs[0].lam == plain.lam["coat"] == asked.lam["coat"]
    assert asked.log_likelihood > plain.log_likelihood


@both
@pytest.mark.parametrize("solver", ["fast", "clarabel"])
def test_a_refit_is_certified_and_exactly_zero_elsewhere(fit, solver):
    data = states(400)
    program = fit(data, 2, lam=0.1, targets=["coat"], test="none").programs[0]
    used = np.arange(6) == 0
    solved = refit_on(program, used, Runner(type(program), solver, 1e-6, 1, False))
    x = solved.solution.x
    assert not x[:, program.starts[1] :].any()
    assert solved.solution.certificate.status == cg.certify(solved.program, x).status == "optimal"
    counts = pd.crosstab(data.sky.values[1:-1], data.coat.values[2:]).to_numpy()
    best = np.sum(counts * np.log(counts / counts.sum(axis=1, keepdims=True)))
    assert -398 * program.loss(x) == pytest.approx(best, abs=0.01)


@both
def test_additions_keep_the_refit_and_reach_dropped_tables(fit):
    data = states(400)
    result = fit(data, targets=["coat"])
    assert cg.customize(result, lambda _: []).log_likelihood == pytest.approx(result.log_likelihood)
    forced = cg.customize(result, lambda terms: terms.table("die", "coat")[0, 1] >= 0.1)
    assert selected(forced) == {("sky", "coat"), ("die", "coat")}
    assert forced.score(data) == pytest.approx(forced.log_likelihood)
    whole = cg.customize(result, lambda terms: terms.Z["coat"][0, 0] <= 99)
    shrunk = fit(data, targets=["coat"], refit=False)
    assert whole.log_likelihood == pytest.approx(shrunk.log_likelihood, abs=0.05)
    assert warnings_in(whole, "customized", match="refit")
    with refused("model", match="level"):
        forced.transition_matrix("sky", "coat", level=0.95)


@both
@pytest.mark.parametrize("options", [{"lam": 0.002}, {"lam": 0.0}, {"lam": 0.002, "refit": True}])
def test_a_threshold_drops_the_weak_edges(fit, options):
    dense, sparse = (fit(states(), threshold=t, **options) for t in (0.0, 0.3))
    assert len(selected(dense)) > 1
    assert sparse.edges.selected.tolist() == (dense.edges.strength > 0.3).tolist()
    assert selected(sparse) == {("sky", "coat")}
    assert edge(sparse, "die", "coat").strength == 0
    assert sparse.certificate.status == "optimal"
    assert sparse.lam == dense.lam
    assert notes_in(sparse, "threshold", match="threshold=0.3")
    np.testing.assert_allclose(sparse.predict().groupby("target").probability.sum(), 1)


@pytest.mark.parametrize("wrong", [{"threshold": -1}, {"threshold": 1}, {"refit": "yes"}])
def test_wrong_options(wrong):
    with refused("option", match=next(iter(wrong))):
        cg.fit_mtd(states(), **wrong)


@both
@pytest.mark.parametrize("lam", ["bic", 0.002])
def test_the_matrix_averages_the_predictions_over_the_data(fit, lam):
    data = states(400, lag=2)
    result = fit(data, 2, lam=lam, targets=["coat"], test="none")
    matrix = result.transition_matrix("die", "coat", 2)
    assert (matrix.index.name, matrix.columns.name) == ("coat(t)", "die(t-2)")
    np.testing.assert_allclose(matrix.sum(), 1)
    windows = np.lib.stride_tricks.sliding_window_view(np.arange(400), 3)
    table = data.iloc[windows.ravel()].reset_index(drop=True)
    table.loc[::3, "die"] = 7
    predicted = result.probabilities(cg.Recording(table, (3,) * len(windows)))
    np.testing.assert_allclose(matrix[7], predicted["coat"].mean())


@pytest.mark.parametrize("model", ["MTD", "mLTD"])
@pytest.mark.slow
def test_intervals_cover_kept_and_dropped_edges(model):
    found = coverage(model, 600, runs=30)
    assert found.kept["strong"] == 1
    assert found.kept["weak"] < 0.5
    assert (found.covered > 0.9).all()
    assert found.width.max() < 0.16


@both
def test_what_the_data_cannot_tell_apart_has_no_limits(fit):
    result = fit(states().assign(twin=lambda t: t.sky), targets=["coat"], test="none")
    found = result.transition_matrix("twin", "coat", level=0.95)
    assert ((found["upper"] - found["lower"]) > 0.99).all().all()


@both
def test_a_saved_refit_keeps_its_data(fit, tmp_path):
    result = fit(states(400))
    result.save(tmp_path / "fit.json")
    for source in ("sky", "die"):
        first, second = (
            each.transition_matrix(source, "coat", level=0.9)
            for each in (result, cg.load(tmp_path / "fit.json"))
        )
        pd.testing.assert_frame_equal(first, second)


@pytest.mark.parametrize("name", ["mtd", "mltd"])
def test_released_files_have_matrices(name):
    result = cg.load(Path(__file__).parents[1] / "storage" / "format1" / f"{name}.json")
    found = result.transition_matrix(result.names[0], result.targets[-1], level=0.95)
    np.testing.assert_allclose(found["probability"].sum(), 1)
    assert (found["lower"] < found["upper"]).all().all()


@both
def test_the_end_of_the_grid_is_named_only_if_it_matters(fit):
    data = sticky().assign(noise=np.random.default_rng(1).integers(3, size=6000))
    assert not said_by(fit(sticky()), "tuning")
    assert not said_by(fit(data), "tuning")
    assert not said_by(fit(states(), lam=[5.0, 0.16, 0.15]), "tuning")
    assert warnings_in(fit(states(), lam=[5.0, 0.16, 0.15], refit=False), "tuning", ["coat"])
    assert warnings_in(fit(states(), lam=[9.0, 5.0]), "tuning", ["coat"])
