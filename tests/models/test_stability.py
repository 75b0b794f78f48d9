import numpy as np
import pandas as pd
import pytest

import cvxgranger as cg
from cvxgranger.models.var import stability
from cvxgranger.programs import LyapunovVar
from tests.facts import notes_in, refused, warnings_in
from tests.planted import chain
from validation import generators


def explosive(rng):
    coefs = np.array([[[1.02, 0, 0], [0.3, 0.5, 0], [0, 0, 0.3]]])
    return generators.drive(coefs, rng.normal(size=(200, 3)))


@pytest.mark.parametrize(("bound", "order"), [("lyapunov", 3), ("infinity", 3), ("spectral", 1)])
@pytest.mark.parametrize("radius", [0.999, 0.8])
@pytest.mark.parametrize("fit", [cg.fit_var, cg.fit_sparse_var])
def test_the_bound_holds_and_keeps_the_zeros(rng, fit, bound, order, radius):
    data = explosive(rng)
    plain, bounded = (
        fit(data, order, stability="none"),
        fit(data, order, stability=bound, radius=radius),
    )
    assert plain.spectral_radius > 1
    assert warnings_in(plain, "stability", [], remedy={"integration": 1})
    assert bounded.spectral_radius <= radius
    assert generators.radius(bounded.coefs) == pytest.approx(bounded.spectral_radius)
    assert not bounded.coefs[plain.coefs == 0].any()
    assert notes_in(bounded, "stability", ["x0"], bound)  # the series whose fit it costs most
    assert len(bounded.programs) == len(plain.programs) + 1
    assert cg.crosscheck(bounded).ok
    with refused("model", match="stability='none'"):
        bounded.coefficients()


def test_a_stable_fit_is_left_alone():
    assert np.array_equal(cg.fit_var(chain()).coefs, cg.fit_var(chain(), stability="none").coefs)


def test_a_penalised_fit_keeps_its_shrinkage():
    data, options = chain(), {"lam": 0.3, "refit": False}
    plain = cg.fit_sparse_var(data, 2, stability="none", **options)
    bounded = cg.fit_sparse_var(data, 2, radius=0.98 * plain.spectral_radius, **options)
    assert bounded.spectral_radius <= 0.98 * plain.spectral_radius
    np.testing.assert_allclose(bounded.coefs, plain.coefs, atol=0.05)


@pytest.mark.parametrize("fit", [cg.fit_var, cg.fit_sparse_var])
def test_spectral_needs_order_one(fit):
    with refused("option", match="'spectral'.*order 1", remedy={"stability": "lyapunov"}):
        fit(chain(), 2, stability="spectral")


@pytest.mark.parametrize("zeros", ["test", "none"])
@pytest.mark.parametrize("standardize", [True, False])
def test_us_macro_costs_little(real, zeros, standardize):
    data = pd.read_csv(real("us_macro/us_macro.csv")).iloc[:, 2:]
    plain = cg.fit_var(data, 4, zeros=zeros, stability="none")
    bounded = cg.fit_var(data, 4, zeros=zeros, standardize=standardize)
    assert plain.spectral_radius > 1 > 0.999 >= bounded.spectral_radius
    for weights in (1, 1 / data.var()):
        assert np.sum(np.diag(bounded.noise_cov) * weights) <= 1.03 * np.sum(
            np.diag(plain.noise_cov) * weights
        )


@pytest.mark.parametrize("zeros", ["test", "none"])
@pytest.mark.slow
def test_forty_series_at_order_three(rng, zeros):
    data = generators.simulate_var(generators.report_model(40, 5, 0.39, rng), 200, rng)
    fit = cg.fit_var(data, 3, zeros=zeros, radius=0.7)
    assert notes_in(fit, "stability", match="lyapunov")
    assert isinstance(fit.programs[-1], LyapunovVar)
    assert fit.spectral_radius <= 0.7
    assert fit.certificate.status == "optimal"


def test_a_model_too_large_for_the_program_is_scaled_and_says_so(rng, monkeypatch):
    monkeypatch.setattr(stability, "_LARGEST_SYSTEM", 1)
    fit = cg.fit_var(explosive(rng), 2)
    assert fit.spectral_radius <= 0.999
    assert not any(isinstance(program, LyapunovVar) for program in fit.programs)
    assert notes_in(fit, "stability", match="scaled")
