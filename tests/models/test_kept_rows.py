"""A VAR keeps its rows, and they give back the fit's own noise."""

import numpy as np
import pandas as pd
import pytest

import cvxgranger as cg
from cvxgranger.inference.var.dynamics import side_by_side
from cvxgranger.models.var import kept_rows
from cvxgranger.models.var.result import sample_of, standard_coefs
from tests.facts import refused


def noise_of(fit):
    sample = sample_of(fit)
    blocks = sample.residuals(side_by_side(standard_coefs(fit)))
    residuals = np.vstack([block for block, _ in blocks]) * sample.design.scaling.scale[:3]
    return residuals.T @ residuals / len(residuals)


@pytest.fixture
def trials(rng):
    frames = [pd.DataFrame(9 + rng.normal(size=(40, 4)), columns=list("abcu")) for _ in range(4)]
    frames[1].iloc[17, 0] = np.nan
    return frames


@pytest.mark.parametrize(
    ("fitter", "options"),
    [
        (cg.fit_var, {"order": "aic", "trend": "linear"}),
        (cg.fit_var, {"order": 2, "season": 4, "log": True, "difference": "a", "outliers": [9]}),
        (cg.fit_var, {"order": 2, "effects": "position", "integration": 1, "standardize": False}),
        (cg.fit_sparse_var, {"max_order": 3, "lam": 0.02, "steps": [20], "refit": False}),
    ],
)
def test_the_rows_give_the_noise_back_after_saving(fitter, options, trials, tmp_path):
    fit = fitter(trials, exog="u", **options)
    fit.save(tmp_path / "fit.json")
    trials[0].iloc[:] = 0.0
    for copy in (fit, cg.load(tmp_path / "fit.json")):
        np.testing.assert_allclose(noise_of(copy), fit.noise_cov, atol=1e-12)


def test_a_long_record_is_saved_without_its_rows(rng, tmp_path):
    cg.fit_var(rng.normal(size=(34_000, 3)), 1).save(tmp_path / "fit.json")
    with refused("model", match="100,000"):
        sample_of(cg.load(tmp_path / "fit.json"))


def test_shared_rows_that_were_changed_are_refused(rng, monkeypatch):
    monkeypatch.setattr(kept_rows, "_MOST_COPIED", 0)
    values = rng.normal(size=(100, 3))
    fit = cg.fit_var(values, 1)
    values[5] += 1
    with refused("values"):
        sample_of(fit)
