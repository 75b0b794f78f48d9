"""Files of EEG and MNE's objects, with MNE as the witness."""

import gzip
import sys

import edfio
import h5py
import mne
import numpy as np
import pytest
from click.testing import CliRunner
from scipy import io

import cvxgranger as cg
from cvxgranger.cli import main
from cvxgranger.data.recording import positions_of
from cvxgranger.reading.inputs import as_recording
from tests.facts import doubts_of, notes_in, refused, said_by, warnings_in
from tests.planted import chain

NAMES = ["Fz", "Cz", "Pz"]
X = chain().to_numpy("f4").T  # (channel, time), 6 s at 100 Hz
TRIALS = X.reshape(3, 6, 100).transpose(0, 2, 1)  # (channel, time, trial)
MARKS = [("go", 0.05, 0.5), ("go", 1.0, 0.5), ("BAD_blink", 2.0, 0.3), ("stop", 3.0, 1.0)]
MARKS += [("go", 4.5, 0.4)]


@pytest.fixture(autouse=True)
def quiet_mne():
    with mne.use_log_level("error"):
        yield


def raw_with(marks=()):
    raw = mne.io.RawArray(X * 1e-6, mne.create_info(NAMES, 100, "eeg"), first_samp=70)
    for text, onset, duration in marks:
        raw.annotations.append(raw.first_time + onset, duration, text)
    return raw


def cell(items):
    array = np.empty(len(items), dtype=object)
    array[:] = list(items)
    return array


def structs(**fields):
    rows = list(zip(*fields.values(), strict=True))
    return np.array(rows, dtype=[(name, object) for name in fields])


def save_hdf5(path, variables):
    """MATLAB's format 7.3: axes reversed, text as UTF-16, and cells as references."""

    def references(group, name, items):
        store = group.file.require_group("#refs#")
        stored = [[put(store, str(len(store)), item).ref] for item in items]
        return group.create_dataset(name, data=stored, dtype=h5py.ref_dtype)

    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, member in value.items():
                put(node, field, member)
        elif isinstance(value, str):
            node, kind = group.create_dataset(name, data=np.c_[[*map(ord, value)]]), "char"
        elif np.asarray(value).dtype.names:
            node, kind = group.create_group(name), "struct"
            for field in value.dtype.names:
                references(node, field, value[field])
        elif np.asarray(value).dtype == object:
            node, kind = references(group, name, value), "cell"
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


either_format = pytest.mark.parametrize("save", [io.savemat, save_hdf5], ids=["v5", "v7.3"])


def write_eeglab(path, marks=(), data=X, fdt=False, flat=False, save=io.savemat):
    channels, rows, trials = np.atleast_3d(data).shape
    eeg = {"data": data, "nbchan": channels, "pnts": rows, "trials": trials, "srate": 100.0}
    eeg |= {"xmin": 0.0, "xmax": (rows - 1) / 100, "chanlocs": structs(labels=NAMES[:channels])}
    if marks:
        texts, onsets, durations = map(cell, zip(*marks, strict=True))
        eeg["event"] = structs(type=texts, latency=onsets * 100 + 1, duration=durations * 100)
    if fdt:
        path.with_suffix(".fdt").write_bytes(data.astype("<f4").tobytes("F"))
        eeg["data"] = path.with_suffix(".fdt").name
    save(path, eeg if flat else {"EEG": eeg})


def write_brainvision(path, marks=(), settings=""):
    path.with_suffix(".eeg").write_bytes(X.T.astype("<f4").tobytes())
    channels = "".join(f"Ch{k}={name},,1\n" for k, name in enumerate(NAMES, 1))
    path.write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\n"
        f"DataFile={path.stem}.eeg\nMarkerFile={path.stem}.vmrk\nDataFormat=BINARY\n{settings}\n"
        "DataOrientation=MULTIPLEXED\nNumberOfChannels=3\nSamplingInterval=10000\n"
        f"[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n{channels}"
    )
    kinds = {"BAD_blink": "Bad Interval,", "boundary": "New Segment,"}
    lines = [
        f"Mk{k}={kinds.get(text, f'Stimulus,{text}')},{onset * 100 + 1:.0f},{duration * 100:.0f},0\n"
        for k, (text, onset, duration) in enumerate([("boundary", 0, 0.01), *marks], 1)
    ]
    start = "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
    path.with_suffix(".vmrk").write_text(start + "".join(lines))


def write_edf(path, marks=(), more=()):
    signals = [edfio.EdfSignal(x, 100, label=name) for name, x in zip(NAMES, X, strict=True)]
    annotations = [edfio.EdfAnnotation(onset, duration, text) for text, onset, duration in marks]
    edfio.Edf([*signals, *more], annotations=annotations).write(path)


# Each format's writer, MNE's reader, and the factor from MNE's units to those that are read.
FORMATS = {
    "x.edf": (write_edf, mne.io.read_raw_edf, 1),
    "x.set": (write_eeglab, mne.io.read_raw_eeglab, 1e6),
    "x.vhdr": (write_brainvision, mne.io.read_raw_brainvision, 1),
    "x_raw.fif.gz": (lambda path, marks: raw_with(marks).save(path), mne.io.read_raw_fif, 1),
}


@pytest.mark.parametrize("name", FORMATS)
def test_values_gaps_and_epochs_equal_mnes(tmp_path, name):
    write, witness, unit = FORMATS[name]
    write(path := tmp_path / name, MARKS)
    raw, whole = witness(path), cg.read(path)
    assert (whole.names, whole.rate, whole.lengths) == (tuple(NAMES), 100, (600,))
    theirs = raw.get_data(reject_by_annotation="NaN").T * unit
    np.testing.assert_allclose(whole.table, theirs, rtol=1e-6)
    assert notes_in(whole, "reading", match="30 rows")
    assert notes_in(whole, "reading", match=r"go' \(3\)")

    events, _ = mne.events_from_annotations(raw, regexp=".*go")
    epochs = mne.Epochs(raw, events, tmin=-0.1, tmax=0.29, baseline=None).get_data()
    cut = cg.read(path, events="go", epoch=(-0.1, 0.3))
    assert cut.lengths == (40, 40)
    assert notes_in(cut, "reading", match=r"2 trials.*\b1\b")
    np.testing.assert_allclose(cut.table, np.hstack(epochs).T * unit, rtol=1e-6)
    assert cg.read(path, events=["stop", "go"]).lengths == (50, 50, 100, 40)


@pytest.mark.parametrize("name", FORMATS)
def test_only_a_boundary_cuts_a_record_and_no_epoch_spans_it(tmp_path, name):
    words = [("word_boundary", 1.0, 0), ("edge of screen", 2.0, 0), ("go", 2.9, 0), ("go", 4, 0)]
    FORMATS[name][0](path := tmp_path / name, [*words, ("boundary", 3.0, 0)])
    assert cg.read(path).lengths == (300, 300)
    assert cg.read(path, events="go", epoch=(0, 0.5)).lengths == (50,)
    with refused("time", match=r"go'.*epoch="):
        cg.read(path, events="go")


@pytest.mark.parametrize(
    ("options", "facts"),
    [
        ({"events": "went"}, ("option", (), r"'went'.*'go' \(3\)")),
        ({"epoch": (0, 1)}, ("option", (), "epoch.*events")),
        ({"events": "go", "epoch": (1, 0)}, ("option", (), r"\(1, 0\)")),
        ({"events": "go", "epoch": (0, 800)}, ("time", (), "'go'")),
        ({"axes": "time,series"}, ("option", (), None, {"axes": None})),
    ],
)
def test_epochs_that_cannot_be_cut(tmp_path, options, facts):
    write_edf(path := tmp_path / "x.edf", MARKS)
    with refused(*facts):
        cg.read(path, **options)


def test_the_command_line_cuts_epochs_and_words_its_advice_as_flags(tmp_path):
    write_edf(path := tmp_path / "x.edf", [*MARKS, ("tick", 1, 0)])
    command = ["fit", str(path), "--order", "2", "--format", "csv", "--jobs", "1", "--events"]
    result = CliRunner().invoke(main, [*command, "go,stop", "--epoch", "-0.05,0.85"])
    fit = cg.fit_var(cg.read(path, events=["go", "stop"], epoch=(-0.05, 0.85)), 2)
    assert result.stdout == fit.edges.to_csv(index=False)
    assert "--epoch=-0.2,0.8" in CliRunner().invoke(main, [*command, "tick"]).stderr


def test_a_trigger_channel_gives_events(tmp_path):
    codes = np.zeros(600)
    codes[100:105], codes[300:302], codes[450] = 5, 7, 5
    state = edfio.BdfSignal(
        codes - 2**22, 100, label="Status", physical_range=(-(2**23), 2**23 - 1)
    )
    edfio.Bdf([edfio.BdfSignal(X[0], 100, label="Fz"), state]).write(tmp_path / "x.bdf")
    info = mne.create_info(["Fz", "STI 014"], 100, ["eeg", "stim"])
    mne.io.RawArray([X[0], codes], info, first_samp=30).save(tmp_path / "x_raw.fif")
    for name in ("x.bdf", "x_raw.fif"):
        cut = cg.read(tmp_path / name, events=5, epoch=(0, 0.2))
        np.testing.assert_allclose(cut.table.Fz, np.r_[X[0, 100:120], X[0, 450:470]], atol=1e-5)


@pytest.mark.parametrize("field", [b"EDF+D", b"EDF+D v2"])
def test_any_field_that_starts_with_edf_d_may_be_interrupted(tmp_path, field):
    write_edf(path := tmp_path / "x.edf", MARKS)
    content = path.read_bytes().replace(b"EDF+C   ", field.ljust(8))
    path.write_bytes(content)
    assert cg.read(path).lengths == (600,)
    path.write_bytes(content.replace(b"+5\x14\x14", b"+9\x14\x14"))
    with refused("time", match=r"EDF\+D"):
        cg.read(path)


def test_unreadable_annotations_leave_the_signals(tmp_path):
    write_edf(path := tmp_path / "x.edf", MARKS)
    path.write_bytes(path.read_bytes().replace(b"stop", b"st\xf6p"))
    assert doubts_of(cg.read(path)) == [("reading",)]


def test_the_fast_channels_are_named_and_can_be_taken(tmp_path):
    slow = [edfio.EdfSignal(X[0, k : k + 6], 1, label=f"slow{k}") for k in range(4)]
    write_edf(path := tmp_path / "x.edf", more=slow)
    assert cg.read(path).rate == 1
    assert warnings_in(cg.read(path), "reading", match="rate=100")
    fast = cg.read(path, rate=100)
    assert (fast.names, fast.lengths, warnings_in(fast)) == (tuple(NAMES), (600,), [])
    assert not warnings_in(cg.read(path, columns=["slow0"]))


@either_format
@pytest.mark.parametrize("fdt", [False, True])
@pytest.mark.parametrize("flat", [False, True])
def test_eeglab_epochs_equal_mnes(tmp_path, save, fdt, flat, needs):
    write_eeglab(path := tmp_path / "x.set", data=TRIALS, fdt=fdt, flat=flat, save=save)
    recording = cg.read(path)
    assert (recording.names, recording.rate, recording.lengths) == (tuple(NAMES), 100, (100,) * 6)
    np.testing.assert_array_equal(recording.table, X.T)
    if save is io.savemat:
        needs("mne", "1.13", "to read epochs that list no events")
        theirs = np.hstack(mne.read_epochs_eeglab(path).get_data()).T
        np.testing.assert_allclose(recording.table, theirs * 1e6)


@either_format
def test_eeglab_boundaries_lie_between_samples_and_events_choose_epochs(tmp_path, save):
    path = tmp_path / "x.set"
    write_eeglab(path, [("boundary", 1.005, 9), (-99, 2.015, 0), (3, 1, 0)], save=save)
    assert cg.read(path).lengths == (101, 101, 398)
    assert as_recording(mne.io.read_raw_eeglab(path)).lengths[0] == 101
    write_eeglab(path, [("boundary", 1.015, 0)], data=X[:1], save=save)
    assert (cg.read(path).names, cg.read(path).lengths) == (("Fz",), (102, 498))
    write_eeglab(path, [(1, 0.2, 0), (2, 1.2, 0), (1, 4.2, 0)], data=TRIALS, save=save)
    np.testing.assert_array_equal(cg.read(path, events=1).table, np.r_[X.T[:100], X.T[400:500]])


def test_a_renamed_eeglab_dataset_reads_its_own_data(tmp_path):
    write_eeglab(tmp_path / "old.set", fdt=True)
    for suffix in (".set", ".fdt"):
        (tmp_path / f"old{suffix}").rename(tmp_path / f"new{suffix}")
    write_eeglab(tmp_path / "old.set", data=-X, fdt=True)
    np.testing.assert_array_equal(cg.read(tmp_path / "new.set").table, X.T)


@pytest.mark.parametrize(("name", "part"), [("x.set", "x.fdt"), ("x.vhdr", "x.eeg")])
def test_a_data_file_that_is_named_short_or_absent(tmp_path, name, part):
    write_eeglab(tmp_path / "x.set", fdt=True)
    write_brainvision(tmp_path / "x.vhdr")
    with refused("file", match=f"'{name}'"):
        cg.read(data := tmp_path / part)
    data.write_bytes(data.read_bytes()[:-8])
    with refused("file", match=f"{name}.*{part}"):
        cg.read(tmp_path / name)
    data.unlink()
    with refused("file", match=f"'{part}'.*absent"):
        cg.read(tmp_path / name)


def test_brainvisions_header_is_heeded(tmp_path, needs):
    path = tmp_path / "x.vhdr"
    for setting, words in [
        ("DataType=FREQUENCYDOMAIN", "FREQUENCYDOMAIN"),
        ("DataPoints=700", "700"),
    ]:
        write_brainvision(path, settings=setting)
        with refused("file", match=words):
            cg.read(path)
    write_brainvision(path, [("S  1", 1, 0.01)])
    assert cg.read(path, events="S1", epoch=(0, 1)).lengths == (100,)
    needs("mne", "1.13", "to read on without markers")
    path.with_suffix(".vmrk").unlink()
    assert warnings_in(cg.read(path), "reading", match="'x.vmrk'")


@either_format
def test_fieldtrip_trials_of_any_length_and_their_conditions(tmp_path, save):
    trials = np.split(X, [100, 350], axis=1)
    times = [np.arange(trial.shape[1]) / 200 - 0.1 for trial in trials]
    data = {"trial": cell(trials), "time": cell(times), "label": cell(NAMES)}
    data["trialinfo"] = np.array([[1, 0.3], [2, 0.5], [1, 0.4]])
    save(path := tmp_path / "x.mat", {"clean": data, "other": np.ones((9, 2))})
    recording = cg.read(path)
    assert (recording.names, recording.rate) == (tuple(NAMES), 200)
    assert recording.lengths == (100, 250, 250)
    assert notes_in(recording, "reading", match="'other'")
    np.testing.assert_array_equal(recording.table, X.T)
    assert cg.read(path, events=1).lengths == (100, 250)
    np.testing.assert_array_equal(cg.read(path, events=2, epoch=(0, 0.1)).table, X.T[120:140])
    with refused("time", match="'2'"):  # it would lie in the next trial
        cg.read(path, events=2, epoch=(1.2, 1.3))


@either_format
def test_fieldtrips_other_kinds(tmp_path, save):
    path, common = tmp_path / "x.mat", {"label": cell(NAMES), "time": np.arange(100) / 100}
    one = {**common, "trial": cell([X]), "time": cell([np.arange(600) / 100])}
    locked = {**common, "trial": TRIALS.transpose(2, 0, 1), "dimord": "rpt_chan_time"}
    spectra = {**common, "powspctrm": TRIALS, "dimord": "chan_freq_time"}
    save(path, {"one": one, "locked": locked, "spectra": spectra})
    with refused("reading", match="'locked'"):
        cg.read(path)
    for sheet, lengths in [("one", (600,)), ("locked", (100,) * 6)]:
        recording = cg.read(path, sheet=sheet)
        assert (recording.lengths, recording.rate) == (lengths, 100)
        np.testing.assert_array_equal(recording.table, X.T)
    with refused("file", match="chan_freq_time"):
        cg.read(path, sheet="spectra")


def test_a_table_about_the_trials_is_never_taken_for_them(tmp_path):
    path, trials = tmp_path / "x.mat", cell(np.split(X, [100], axis=1))
    io.savemat(path, {"data": {"trial": trials, "trialinfo": np.ones((2, 3))}})
    np.testing.assert_array_equal(cg.read(path).table, X.T)
    io.savemat(path, {"sweeps": trials, "info": np.ones((2, 3))})
    assert warnings_in(cg.read(path), "reading", match="'sweeps'")


def test_an_unused_channel_and_a_noisy_trigger_do_no_harm(tmp_path):
    spare = edfio.EdfSignal(np.zeros(600), 100, label="spare", physical_range=(-777, 888))
    trigger = edfio.EdfSignal(930 + 3 * X[0], 100, label="Trigger")
    write_edf(path := tmp_path / "x.edf", more=[spare, trigger])
    path.write_bytes(path.read_bytes().replace(b"888     ", b"-777    "))
    recording = cg.read(path)
    assert recording.names == tuple(NAMES)
    assert notes_in(recording, "reading", ["spare"])
    assert not said_by(recording, match="events")


def test_a_plain_matrix_may_borrow_eeglabs_names(tmp_path):
    io.savemat(tmp_path / "x.mat", {"data": X.T, "srate": 100, "nbchan": 3})
    np.testing.assert_array_equal(cg.read(tmp_path / "x.mat").table, X.T)


def test_format_7_3_holds_arrays_and_needs_its_extra(tmp_path, monkeypatch):
    save_hdf5(path := tmp_path / "x.mat", {"eeg": TRIALS, "fs": 100})
    np.testing.assert_array_equal(cg.read(path).table, X.T)
    save_hdf5(path, {"b": X[1], "a": X[0], "table": np.arange(6)})
    with h5py.File(path, "r+") as file:
        file["table"].attrs["MATLAB_object_decode"] = 3
    assert cg.read(path).names == ("a", "b")
    assert notes_in(cg.read(path), "reading", match="'table'")
    monkeypatch.setitem(sys.modules, "pymatreader", None)
    with refused("dependency", match="'matlab'"):
        cg.read(path)


def test_fif_epochs_under_any_name_keep_their_conditions(tmp_path):
    events = np.array([[170, 0, 1], [270, 0, 2], [470, 0, 1]])
    epochs = mne.Epochs(raw_with(), events, {"tone/left": 1, "flash": 2}, -0.2, 0.5)
    epochs.save(saved := tmp_path / "x-epo.fif")
    (path := tmp_path / "clean.fif.gz").write_bytes(gzip.compress(saved.read_bytes()))
    assert cg.read(path).lengths == (71,) * 3
    theirs = np.hstack(epochs["tone"].get_data(tmin=0, tmax=0.3)).T
    np.testing.assert_allclose(cg.read(path, events="tone", epoch=(0, 0.3)).table, theirs, 1e-6)


def test_pending_projectors_are_named():
    raw = raw_with().set_eeg_reference(projection=True)
    assert warnings_in(as_recording(raw), "reading", match="Average EEG reference")
    assert not warnings_in(as_recording(raw.apply_proj()))


def test_spectra_are_refused_and_an_average_is_not():
    raw = raw_with()
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    power = mne.time_frequency.tfr_morlet(epochs, [20], 2, return_itc=False, average=False)
    for data in (raw.compute_psd(), epochs.compute_psd(), power, power.average()):
        with refused("option", match=f"Raw.*Epochs.*{type(data).__name__}"):
            cg.fit_var(data, 1)
    assert as_recording(epochs.average()).lengths == (200,)


def test_the_tasks_of_a_real_record_equal_mnes_epochs(real):
    raw = mne.io.read_raw_edf(path := real("motor_eeg/bci2000_64ch.edf"))
    events, _ = mne.events_from_annotations(raw, {"T1": 1})
    epochs = mne.Epochs(raw, events, tmin=0.5, tmax=2 - 1 / 128, baseline=None).get_data()
    cut = cg.read(path, events="T1", epoch=(0.5, 2))
    np.testing.assert_allclose(cut.table, np.hstack(epochs).T * 1e6, atol=1e-6)
    assert warnings_in(as_recording(epochs), "axes", match="'trial', 'series', 'time'")
    assert not as_recording(epochs.transpose(0, 2, 1)).notes


def test_triggers_and_neighbouring_events_of_an_epoched_dataset(tmp_path, rng):
    channels = [("Cz", "EEG"), ("Pz", "EEG"), ("E3", "STIM")]
    events = [("A", 11), ("B", 40), ("B", 61), ("A", 90), ("A", 111)]  # time 0 is the 11th sample
    dataset = {
        "data": rng.normal(size=(3, 50, 3)),
        "srate": 100.0,
        "xmin": -0.1,
        "chanlocs": np.array(channels, dtype=[("labels", "O"), ("type", "O")]),
        "event": np.array(events, dtype=[("type", "O"), ("latency", "O")]),
    }
    io.savemat(tmp_path / "epochs.set", {"EEG": dataset}, appendmat=False)
    recording = cg.read(tmp_path / "epochs.set", events="A")
    assert recording.names == ("Cz", "Pz")
    np.testing.assert_array_equal(recording.table.Cz, dataset["data"][0][:, [0, 2]].T.ravel())


def test_a_dataset_in_a_cell_array_can_be_named(tmp_path, rng):
    both = np.empty(2, dtype=object)
    for k in range(2):
        labels = np.array(["Cz", "Status", "Pz"], dtype=object)
        both[k] = {"label": labels, "trial": rng.normal(size=(3, 30)), "fsample": 100.0}
    io.savemat(tmp_path / "two.mat", {"data": both})
    with refused("reading", match=r"data\{2\}"):
        cg.read(tmp_path / "two.mat")
    recording = cg.read(tmp_path / "two.mat", sheet="data{2}")
    np.testing.assert_array_equal(recording.table, both[1]["trial"][[0, 2]].T)


def test_a_bad_span_that_mne_left_in_an_epoch_is_a_gap(rng):
    raw = mne.io.RawArray(rng.normal(size=(2, 1000)), mne.create_info(2, 100, "eeg"), verbose=False)
    raw.set_annotations(mne.Annotations([4.2], [0.1], ["BAD_blink"]))
    events = np.array([[200, 0, 1], [400, 0, 1]])
    epochs = mne.Epochs(raw, events, reject_by_annotation=False, baseline=None, verbose=False)
    assert cg.fit_var(epochs, 1).rows == 2 * 70 - 11


def test_eeglab_positions_turn_to_right_front_up(tmp_path):
    places = structs(
        labels=["nose", "left", "none"], X=[1.0, 0.0, []], Y=[0.0, 1.0, []], Z=[0.0] * 3
    )
    eeg = {"data": np.arange(60.0).reshape(3, 20) ** 2, "srate": 100.0, "chanlocs": places}
    io.savemat(tmp_path / "cap.set", {"EEG": eeg})
    positions = positions_of(cg.read(tmp_path / "cap.set"), ["nose", "left", "none"])
    np.testing.assert_array_equal(positions, [[0, 1, 0], [-1, 0, 0], [np.nan] * 3])
