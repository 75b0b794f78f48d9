"""Causality by frequency where the coefficients are large and cancel one another."""

import mpmath
import numpy as np
import pytest
from scipy import signal

import cvxgranger as cg
from cvxgranger.inference.var import spectra
from cvxgranger.inference.var.frequency import geweke
from cvxgranger.inference.var.frequency.bins import Bins
from cvxgranger.inference.var.strengths import Measure
from tests.facts import refused
from tests.planted import chain

MIDPOINTS = (np.arange(16384) + 0.5) / 32768


def polynomial(coefs, frequencies):
    lags = np.concatenate([np.eye(coefs.shape[1])[None], -coefs])
    phases = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(len(lags))))
    return np.tensordot(phases, lags, axes=1)


def band_passed(band, order, series):
    data = signal.sosfilt(signal.butter(4, band, "band", fs=1, output="sos"), chain(6000), axis=0)
    return cg.fit_var(data[500:, :series], order, zeros="none", stability="none")


def assert_kolmogorov(coefs, noise_cov):
    """The log determinant of the innovations' covariance is the mean of that of the spectrum.

    Without source j that spectrum's determinant is det S times (S^-1)[j, j].
    """
    root = np.linalg.cholesky(noise_cov)
    whitened = np.linalg.solve(root, polynomial(coefs, MIDPOINTS))
    expected = np.log(np.sum(np.abs(whitened) ** 2, axis=1)).mean(axis=0)
    model = geweke.as_polynomial(coefs[None]), root[None], np.linalg.inv(root)[None]
    kalman = geweke.SteadyFilter(*model, hidden=np.arange(len(root))[:, None])
    for source, reading in enumerate(kalman.reading[0]):
        rest = np.arange(len(root)) != source
        innovations = (noise_cov + reading @ reading.T)[np.ix_(rest, rest)]
        found = np.linalg.slogdet(innovations)[1] - np.linalg.slogdet(noise_cov)[1]
        assert found == pytest.approx(expected[source], abs=1e-8)


@pytest.mark.parametrize("band", [(0.01, 0.3), (0.06, 0.24), (0.1, 0.2)])
@pytest.mark.parametrize("order", [8, 20])
def test_the_innovations_obey_kolmogorovs_formula(band, order):
    fit = band_passed(band, order, 3)
    assert_kolmogorov(fit.coefs, fit.noise_cov)


@pytest.mark.parametrize("band", [(0.01, 0.3), (0.06, 0.24), (0.1, 0.2)])
def test_two_series_give_gewekes_closed_form_in_fifty_digits(band):
    fit = band_passed(band, 20, 2)
    table = fit.spectra(17).query("source == 'x0'")
    with mpmath.workdps(50):
        noise, lags = mpmath.matrix(fit.noise_cov), [mpmath.matrix(A) for A in fit.coefs]
        partial = noise[0, 0] - noise[0, 1] ** 2 / noise[1, 1]
        for frequency, granger in zip(table.frequency, table.granger, strict=True):
            terms = (
                -A * mpmath.expjpi(-2 * k * mpmath.mpf(frequency)) for k, A in enumerate(lags, 1)
            )
            H = sum(terms, mpmath.eye(2)) ** -1
            power = (H * noise * H.H)[1, 1].real
            exact = mpmath.log(power / (power - partial * abs(H[1, 0]) ** 2))
            assert granger == pytest.approx(float(exact), abs=1e-7)


def test_band_passed_eeg(real):
    mne = pytest.importorskip("mne")
    raw = mne.io.read_raw_edf(real("motor_eeg/bci2000_64ch.edf"), preload=True, verbose="error")
    raw.pick([name.ljust(4, ".") for name in ("C3", "Cz", "C4", "F3", "F4", "P3", "P4", "Oz")])
    fit = cg.fit_var(raw.filter(1, 40, verbose="error"), 37)
    assert np.isfinite(fit.spectra()[["granger", "pdc", "dtf", "total"]]).all(axis=None)
    assert_kolmogorov(fit.coefs, fit.noise_cov)


def test_values_that_rounding_would_decide_are_refused():
    smooth = -np.poly(np.full(30, 0.9))[1:]
    coefs = smooth[:, None, None] * np.array([[1, 0], [1e-20, 0]])
    with refused("rounding"):
        spectra.conditional_granger(coefs, np.eye(2), MIDPOINTS[:3])

    model = geweke.as_polynomial(coefs[None]), np.eye(2)[None], geweke.lone_series(2)
    lenient, _ = geweke.conditional(*model, Bins(MIDPOINTS[:3]), strict=False)
    assert np.isfinite(lenient).all()
    coefs[:, 1, 0] = 0.0  # a source that drives nothing needs no filter
    assert not spectra.conditional_granger(coefs, np.eye(2), MIDPOINTS[:3])[0].any()


@pytest.mark.parametrize("last", [0.0, 1e-30, 1e-14, 1e-8, 1e-3])
@pytest.mark.parametrize("size", [1, 2])
def test_the_filter_gives_the_closed_form_though_its_eigenvectors_fail(last, size, rng):
    """Last lags of zero make the filter's transition matrix defective."""
    coefs = 0.2 * rng.normal(size=(3, 8, 3, 3))
    coefs[:, 2:] *= last
    lags, noise_cov = geweke.as_polynomial(coefs), np.tile(np.eye(3) + 0.4, (3, 1, 1))
    pair = [slice(0, size), slice(size, 3)], Bins(np.linspace(0, 0.5, 9))
    filtered, _ = geweke.conditional(lags, np.linalg.cholesky(noise_cov), *pair)
    closed = geweke.causality(lags, noise_cov, *pair)
    np.testing.assert_allclose(filtered, closed, rtol=0, atol=1e-10)


def test_a_band_needs_no_covariance_that_can_be_factored(rng):
    """The last two series have all but the same noise, as in an odd permutation."""
    L = np.tril(0.3 * rng.normal(size=(9, 9)), -1) + np.eye(9)
    L[8, 6:] = *L[7, 6:8], 1e-10
    assert np.isfinite(Measure(3, 2, (0.1, 0.2)).of(L[None])).all()
