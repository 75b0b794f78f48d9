"""What follows a network, on signals as an EEG lab prepares them."""

import numpy as np
import pytest

import cvxgranger as cg
from cvxgranger.analyses.time_frequency import first_time
from tests.facts import refused


@pytest.fixture
def average_referenced(rng):
    x = rng.normal(size=(600, 4))
    x[1:, 1] += 0.8 * x[:-1, 0]
    return x - x.mean(axis=1, keepdims=True)


def test_time_reversal_of_exactly_dependent_series_is_that_of_each_pair(average_referenced):
    whole = cg.fit_var(average_referenced, 3, pairwise=True, test="reversed", stability="none")
    alone = cg.fit_var(average_referenced[:, :2], 3, test="reversed")
    assert whole.edges.statistic[0] == pytest.approx(alone.edges.statistic[0], rel=1e-4)


def test_dependent_series_have_no_conditional_spectrum(average_referenced):
    with refused("redundancy", match="spectral_causality"):
        cg.fit_var(average_referenced, 2, pairwise=True).spectra()


def test_trials_cut_by_the_reader_know_their_event(rng, tmp_path):
    mne = pytest.importorskip("mne")
    raw = mne.io.RawArray(rng.normal(size=(2, 1000)), mne.create_info(2, 100, "eeg"), verbose=0)
    raw.set_annotations(mne.Annotations(np.arange(2, 8), 0, "go"))
    raw.save(file := tmp_path / "task_raw.fif", verbose=0)
    assert first_time(cg.read(file, events=["go"], epoch=[-0.3, 0.5])) == -0.3
    assert first_time(cg.read(file)) is None
