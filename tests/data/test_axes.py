"""The axes and the byte order of arrays."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import io, signal

import cvxgranger as cg
from cvxgranger.cli import main
from cvxgranger.reading.inputs import as_recording
from tests.facts import doubts_of, notes_in, refused, warnings_in
from tests.planted import chain

USUAL = ("trial", "time", "series")
STACK = chain(1200).to_numpy().reshape(20, 60, 3)


def doubted(recording):
    return ("axes",) in doubts_of(recording)


def persistent(*shape, memory=0.5):
    """With time second to last, and a level and a unit for each series."""
    noise = np.random.default_rng(0).normal(size=shape)
    scales = np.geomspace(1, 100, shape[-1])
    return (signal.lfilter([1], [1, -memory], noise, axis=-2) + 9) * scales


@pytest.mark.parametrize("axes", list(permutations(USUAL)), ids=",".join)
def test_axes_names_any_order_in_a_file_or_in_memory(tmp_path, axes):
    array = STACK.transpose([USUAL.index(name) for name in axes])
    np.save(tmp_path / "x.npy", array)
    io.savemat(tmp_path / "x.mat", {"x": array})
    for source in (array, tmp_path / "x.npy", tmp_path / "x.mat"):
        recording = cg.read(source, axes=axes, rate=50)
        assert (recording.lengths, recording.rate, recording.notes) == ((60,) * 20, 50, ())
        np.testing.assert_array_equal(recording.table, chain(1200))


def test_fewer_and_more_axes():
    assert cg.read(STACK[..., 0], axes="trial,time").lengths == (60,) * 20
    nested = cg.read(STACK.reshape(4, 5, 60, 3), axes="trials, epochs, samples, channels")
    np.testing.assert_array_equal(nested.table, chain(1200))


@pytest.mark.parametrize("axes", ["time,series", "trial,series,series", "trial,time,x", 3])
def test_wrong_axes_are_refused(axes):
    with refused("axes" if axes == "time,series" else "option", match="axes"):
        cg.read(STACK, axes=axes)


def test_matlabs_three_axes_are_series_time_and_trial(tmp_path):
    io.savemat(path := tmp_path / "x.mat", {"x": STACK.T})
    recording = cg.read(path)
    np.testing.assert_array_equal(recording.table, chain(1200))
    assert notes_in(recording, "axes", match=r"\(series, time, trial\)")
    assert not doubted(recording)
    io.savemat(path, {"x": STACK})
    assert warnings_in(cg.read(path), "axes", [], r"axes=\['trial', 'time', 'series'\]")
    io.savemat(path, {"x": STACK.swapaxes(1, 2)})
    np.testing.assert_array_equal(cg.read(path, transpose=True).table, chain(1200))


@pytest.mark.parametrize(
    "shape", [(60, 50, 16), (30, 200, 4), (30, 40, 64), (9, 30, 30), (300, 20), (40, 100)]
)
def test_time_on_another_axis_is_doubted_and_on_its_own_is_not(shape):
    array = persistent(*shape)
    assert not doubted(as_recording(array))
    if shape[-2] >= shape[-1] / (2 if len(shape) == 3 else 1):
        assert doubted(as_recording(array.swapaxes(-1, -2)))
        assert doubted(as_recording(np.moveaxis(array, -2, 0) if array.ndim == 3 else array.T))


def test_a_common_factor_gaps_and_many_short_trials_raise_no_doubt():
    noise = persistent(40, 30, 30, memory=0)
    array = noise + 3 * noise.std(axis=(0, 1)) * persistent(40, 30, 1, memory=0)
    array[:, 7:12], array[3] = np.nan, np.nan
    assert not doubted(as_recording(array))
    assert not doubted(as_recording(persistent(500, 5, 8, memory=0)))


def test_a_fit_and_the_command_line_name_the_remedy(tmp_path):
    array = persistent(40, 14, 8).swapaxes(1, 2)
    call = r"read\(array, axes=\['trial', 'series', 'time'\]\)"
    assert warnings_in(cg.fit_var(array, 1), "axes", match=call)
    np.save(path := tmp_path / "x.npy", array)
    command = ["fit", str(path), "--order", "1", "--format", "csv", "--jobs", "1"]
    assert "--axes trial,series,time" in CliRunner().invoke(main, command).stderr
    result = CliRunner().invoke(main, [*command, "--axes", "trial,series,time"])
    assert len(result.stdout.splitlines()) == 1 + 8 * 7


def test_big_endian_values_in_every_container(tmp_path):
    columns = {name: column.to_numpy(">f8") for name, column in chain().items()}
    records = np.rec.fromarrays(list(columns.values()), names=list(columns))
    np.savez(tmp_path / "x.npz", **columns)
    np.save(tmp_path / "x.npy", records)
    for data in (columns, records, pd.DataFrame(columns), tmp_path / "x.npz", tmp_path / "x.npy"):
        pd.testing.assert_frame_equal(as_recording(data).table, chain())
