"""Electrodes stand where MNE's montage has them, and the pictures of many channels stay sparse."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import cvxgranger as cg
from cvxgranger.report import scalp
from tests.facts import refused


def labels_in(fit, **options):
    ax = cg.plot_network(fit, Figure().subplots(), **options)
    return {text.get_text(): getattr(text, "xy", None) for text in ax.texts}


def fit_of(names, rng):
    return cg.fit_var(pd.DataFrame(rng.normal(size=(60, len(names))), columns=names), 1)


@pytest.fixture(scope="module")
def mne():
    return pytest.importorskip("mne")


def test_standard_names_lie_where_a_spherical_cap_has_them(mne):
    cap = mne.channels.make_standard_montage("biosemi64").get_positions()["ch_pos"]
    theirs = scalp.flattened(np.array(list(cap.values()))) * 0.8 / (92 / 90)  # its ring is at 92°
    ours = np.array([scalp.standard_place(name) for name in cap])
    assert np.abs(ours - theirs).max() < 0.05


@pytest.mark.parametrize(
    ("name", "same"), [("EEG Fp1-REF", "Fp1"), ("Fc5.", "FC5"), ("T3", "T7"), ("C3-A2", "C3")]
)
def test_names_as_recorders_write_them(name, same):
    assert scalp.standard_place(name).tolist() == scalp.standard_place(same).tolist()


def test_a_muscle_stands_beside_the_head_and_factors_on_a_circle(rng):
    places = labels_in(fit_of(["C3", "C4", "Fz", "Pz", "EMG"], rng))
    assert places["C3"][0] < 0 < places["C4"][0] < 1 < places["EMG"][0]
    assert places["Pz"][1] < 0 < places["Fz"][1]
    assert labels_in(fit_of(["F1", "F2", "F3", "F4"], rng))["F1"] is None
    with refused("model", match="layout='circle'", remedy={"layout": "circle"}):
        labels_in(fit_of(["a", "b"], rng), layout="scalp")


def test_measured_positions_reach_a_saved_fit(mne, rng, tmp_path):
    at = {"E1": [-0.08, 0, 0.02], "E2": [0.08, 0, 0.02], "E3": [0, 0.08, 0.02], "E4": [0, 0, 0.1]}
    raw = mne.io.RawArray(
        rng.normal(size=(4, 80)), mne.create_info(list(at), 100, "eeg"), verbose=0
    )
    raw.set_montage(mne.channels.make_dig_montage(at, coord_frame="head"))
    cg.fit_var([raw, raw.copy().crop(0.3)], 1).save(tmp_path / "fit.json")
    places, out = labels_in(cg.load(tmp_path / "fit.json")), np.arctan(4) / (np.pi / 2)
    np.testing.assert_allclose(list(places.values()), [[-out, 0], [out, 0], [0, out], [0, 0]])


def test_the_spectra_of_many_channels_show_different_sources(rng):
    n = 20
    A = 0.25 * np.roll(np.eye(n), 1, axis=0)
    A[2:12, 0] = 0.6  # a hub, whose edges are the strongest ten
    y = rng.normal(size=(2000, n))
    for t in range(1, len(y)):
        y[t] += A @ y[t - 1]
    ax = cg.plot_spectra(cg.fit_var(y, 1), Figure().subplots())
    sources = [line.get_label().split()[0] for line in ax.lines]
    assert sources[0] == "x0"
    assert len(set(sources)) == 8
