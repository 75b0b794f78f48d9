"""Binary files, and MNE's objects."""

import sys
import warnings

import edfio
import mne
import numpy as np
import pandas as pd
import pytest
from scipy import io

import cvxgranger as cg
from cvxgranger._base.errors import in_shell
from cvxgranger.reading.inputs import as_recording
from tests.facts import doubts_of, notes_in, refused, warnings_in
from tests.planted import chain, selected, states

DAYS = pd.date_range("2020-01-01", periods=600, name="day")


def edf(path, rates=(100, 100, 100)):
    kind, signal = (
        (edfio.Bdf, edfio.BdfSignal) if path.suffix == ".bdf" else (edfio.Edf, edfio.EdfSignal)
    )
    channels = zip(chain().items(), rates, strict=True)
    kind(
        [signal(x.to_numpy()[: 6 * rate], rate, label=f"{name}..") for (name, x), rate in channels]
    ).write(path)


WRITERS = {
    "xlsx": lambda path: chain().set_axis(DAYS)[::-1].to_excel(path, startrow=2, startcol=1),
    "parquet": lambda path: chain().set_axis(DAYS)[::-1].to_parquet(path),
    "npy": lambda path: np.save(path, chain().to_numpy(">f8")),
    "npz": lambda path: np.savez(path, **chain()),
    "mat": lambda path: io.savemat(
        path, {"eeg": {"data": chain().to_numpy(), "srate": 100}, "who": "me"}
    ),
    "edf": edf,
    "bdf": edf,
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_every_format_holds_the_values_and_refuses_a_truncated_file(tmp_path, suffix):
    WRITERS[suffix](path := tmp_path / f"data.{suffix}")
    recording = cg.read(path := path.rename(tmp_path / path.name.upper()))
    np.testing.assert_allclose(recording.table, chain(), atol=1e-4 if "df" in suffix else 1e-14)
    assert recording.names == (("x0", "x1", "x2") if suffix in ("npy", "mat") else ("a", "b", "c"))
    assert recording.rate == (100 if suffix in ("mat", "edf", "bdf") else None)
    (cut := tmp_path / f"cut.{suffix}").write_bytes(path.read_bytes()[:-700])
    with refused("file", match=cut.name):
        cg.read(cut)


@pytest.mark.parametrize("suffix", WRITERS)
def test_an_option_with_nothing_to_act_on_is_a_warning(tmp_path, suffix):
    WRITERS[suffix](path := tmp_path / f"data.{suffix}")
    recording = cg.read(path, decimal=",", encoding="cp1250")
    pd.testing.assert_frame_equal(recording.table, cg.read(path).table)
    assert doubts_of(recording) == [("option",)] * 2
    doubt = warnings_in(recording)[-1]
    assert doubt.message.startswith("encoding='cp1250' ")
    assert doubt.worded(shell=True).startswith("--encoding cp1250 ")


def test_so_are_transposed_vectors_and_the_layout_of_an_array_in_memory(tmp_path, read):
    WRITERS["npz"](tmp_path / "x.npz")
    io.savemat(tmp_path / "x.mat", {"data": chain().values.T, "srate": 100, "nbchan": 3})
    for name in ("x.npz", "x.mat"):
        assert doubts_of(cg.read(tmp_path / name, transpose=True)) == [("option",)]
    assert doubts_of(cg.read(chain().values, axes="time,series", shape="long")) == [("option",)]
    assert not doubts_of(read(chain(), decimal=".", encoding="utf-8", shape="wide"))


@pytest.mark.parametrize(
    ("name", "value", "remedy"),
    [
        ("transpose", True, {"transpose": False}),
        ("axes", "time,series", {"axes": None}),
        ("sheet", "one", {"sheet": None}),
        ("events", "go", {"events": None, "epoch": None}),
    ],
)
def test_an_option_that_asks_for_other_series_is_refused(read, name, value, remedy):
    with refused("option", match=f"data.csv: {name} ", remedy=remedy) as caught:
        read(chain(), **{name: value})
    assert in_shell(caught.value).startswith(f"data.csv: --{name} ")
    assert read(chain(), **{name: value} | remedy).names == ("a", "b", "c")


def test_sheets_and_categories_in_a_workbook(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["some words"]}).to_excel(book, sheet_name="cover", index=False)
        states(50).to_excel(book, sheet_name="diary", index=False)
        chain(50).to_excel(book, sheet_name="meter", index=False)
    assert cg.read(path).table.values.tolist() == states(50).values.tolist()
    assert notes_in(cg.read(path), "reading", match="'diary'.*'meter'")
    assert cg.read(path, sheet="meter").names == ("a", "b", "c")


def test_arrays_as_trials_transposed_or_ambiguous(tmp_path):
    np.save(tmp_path / "wide.npy", np.random.default_rng(0).random((4, 3, 2000)))
    with refused("axes", match="transpose"):
        cg.read(tmp_path / "wide.npy")
    assert cg.read(tmp_path / "wide.npy", transpose=True).lengths == (2000,) * 4
    io.savemat(tmp_path / "two.mat", {"u": chain().values, "v": chain(9).values})
    with refused("reading", match="'u', 'v'"):
        cg.read(tmp_path / "two.mat")
    assert cg.read(tmp_path / "two.mat", sheet="v").lengths == (9,)
    np.save(tmp_path / "pickled.npy", np.array([{}]))
    with refused("file", match="objects"):
        cg.read(tmp_path / "pickled.npy")


def test_a_mapped_array_is_not_copied(tmp_path):
    np.save(tmp_path / "x.npy", chain().to_numpy())
    mapped = np.load(tmp_path / "x.npy", mmap_mode="r")
    assert np.shares_memory(as_recording(mapped).table.to_numpy(), mapped)


def test_edf_channels_at_different_rates(tmp_path):
    edf(path := tmp_path / "mixed.edf", rates=(100, 10, 100))
    assert cg.read(path).names == ("a", "c")
    assert notes_in(cg.read(path), "reading", ["b"], "100 Hz")
    assert cg.read(path, columns=["b"]).rate == 10
    with refused("time", ["b"]):
        cg.read(path, columns=["a", "b"])


def test_a_missing_reader_names_its_extra(tmp_path, monkeypatch):
    WRITERS["parquet"](tmp_path / "x.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with refused("dependency", match="'parquet'"):
        cg.read(tmp_path / "x.parquet")


def test_a_frames_time_stamps_are_checked():
    backward = cg.fit_var(chain().set_axis(DAYS[::-1]))
    assert notes_in(backward, "time", match="'day'")
    np.testing.assert_allclose(backward.coefs, cg.fit_var(chain().to_numpy()[::-1]).coefs)
    gappy = cg.fit_var(chain().assign(day=DAYS).drop(index=7))
    assert notes_in(gappy, "missing values", [], r"\b1\b.*'2020-01-07'")


@pytest.fixture
def raw():
    values = chain().assign(noisy=chain(seed=1).a, trigger=0).to_numpy().T * 1e-6
    info = mne.create_info(
        ["a", "b", "c", "noisy", "trigger"], 100, ["eeg", "eeg", "emg", "eeg", "stim"]
    )
    info["bads"] = ["noisy"]
    return mne.io.RawArray(values, info, first_samp=50, verbose="error")


def test_mne_raw_respects_bad_channels_spans_and_joins(raw, tmp_path):
    raw.set_annotations(mne.Annotations([1.0, 3.0], [0.5, 0.5], ["BAD_blink", "stimulus"]))
    joined = mne.concatenate_raws([raw.copy(), raw.copy()], verbose="error")
    fit, trials = cg.fit_var(joined, 2), [chain()[:100], chain()[150:]] * 2
    assert (fit.names, fit.rate) == (("a", "b", "c"), 100)
    assert notes_in(fit, "reading", ["noisy"])
    np.testing.assert_allclose(fit.edges.statistic, cg.fit_var(trials, 2).edges.statistic)
    raw.save(tmp_path / "x_raw.fif", verbose="error")
    assert selected(cg.fit_var(tmp_path / "x_raw.fif", 2)) == {("a", "b"), ("b", "c")}


def test_mne_epochs_are_trials(raw):
    fit = cg.fit_var(mne.make_fixed_length_epochs(raw, 1.0, verbose="error"), 2)
    np.testing.assert_allclose(
        fit.edges.statistic, cg.fit_var(chain().values.reshape(6, 100, 3), 2).edges.statistic
    )


@pytest.mark.parametrize(
    ("name", "rows", "series", "trials"),
    [
        ("bach/jsbach_chorals_harmony.data", 5665, 15, 60),
        ("canada/canada.csv", 84, 4, 1),
        ("chickegg/chickegg.csv", 54, 2, 1),
        ("dream3/size100_yeast3.csv", 966, 100, 46),
        ("eeg_emg_rest/openbci_eeg_emg.bdf", 30875, 18, 1),
        ("gripforce_ieeg/gripforce.csv", 19001, 10, 1),
        ("lutkepohl_e1/e1.dat", 92, 3, 1),
        ("motor_eeg/bci2000_64ch.edf", 15872, 64, 1),
        ("mtd_classics/pewee.csv", 1327, 1, 1),
        ("netsim/sim3.csv", 10000, 15, 50),
        ("sales_demand/sales.csv", 269, 5, 1),
        ("seizure_eeg/seizure_eeg_8ch.csv", 32678, 8, 1),
        ("us_macro/us_macro.csv", 203, 3, 1),
    ],
)
def test_real_files_open_as_they_are(real, name, rows, series, trials):
    recording = cg.read(real(name))
    assert (*recording.table.shape, len(recording.lengths)) == (rows, series, trials)


def test_edf_values_equal_mnes(real):
    path = real("motor_eeg/bci2000_64ch.edf")
    theirs = mne.io.read_raw_edf(path, verbose="error").get_data().T * 1e6
    np.testing.assert_allclose(cg.read(path).table, theirs, atol=1e-6)


@pytest.mark.parametrize("suffix", ["edf", "bdf"])
@pytest.mark.filterwarnings("error")
def test_the_header_of_an_edf_file_is_checked(tmp_path, suffix):
    edf(path := tmp_path / f"data.{suffix}")
    content, whole = path.read_bytes(), cg.read(path).table

    def read_with(start, field):
        path.write_bytes(content[:start] + field.ljust(8) + content[start + 8 :])
        return cg.read(path).table

    pd.testing.assert_frame_equal(read_with(236, b"-1"), whole)  # still being recorded
    with refused("file", match="7 data records"):
        read_with(236, b"7")
    for minimum in (256 + 3 * 104, 256 + 3 * 120):  # physical, digital
        uncalibrated = read_with(minimum, content[minimum + 24 : minimum + 32])
        pd.testing.assert_frame_equal(uncalibrated[["b", "c"]], whole[["b", "c"]])
        assert uncalibrated.a.corr(whole.a) == pytest.approx(1)
        assert notes_in(cg.read(path), "reading", ["a"])


def test_reading_signals_never_touches_the_warning_filters(tmp_path, monkeypatch):
    edf(path := tmp_path / "data.edf")
    with monkeypatch.context() as patch:
        seen, read_edf = [], edfio.read_edf
        patch.setattr(
            edfio, "read_edf", lambda *a, **k: seen.append(warnings.filters[:]) or read_edf(*a, **k)
        )
        cg.read(path)
    assert seen == [warnings.filters]
