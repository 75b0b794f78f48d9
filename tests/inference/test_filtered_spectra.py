"""Causality by frequency where the coefficients are large and cancel one another."""

import mpmath
import numpy as np
import pytest
from scipy import signal

import cvxgranger as cg
from cvxgranger.inference.var import hidden_source, spectra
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
    for source in range(len(root)):
        reading = hidden_source.steady_filter(coefs, root, source).reading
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
    with pytest.raises(cg.InputError, match="Downsample"):
        spectra.conditional_granger(coefs, np.eye(2), MIDPOINTS[:3])
