import functools
import http.server
import threading
import zipfile

import numpy as np
import pandas as pd
import pooch
import pytest

import cvxgranger as cg
from cvxgranger.data.folds import split
from cvxgranger.data.runs import usable_rows
from cvxgranger.reading import bach
from tests.facts import notes_in, refused
from validation.generators import by_edge


@pytest.mark.parametrize(
    "runs", [[[0, 100]], [[0, 40], [41, 100]], [[10 * k, 10 * k + 10] for k in range(10)]]
)
def test_folds_cover_every_row_and_never_overlap_in_lags(runs):
    runs = np.array(runs)
    folds = split(runs, 3, 5)
    assert sorted(np.concatenate([held for _, held in folds])) == list(usable_rows(runs, 3))
    for training, held in folds:
        assert np.abs(training[:, None] - held).min() > 3
        assert len(runs) < 10 or len(training) + len(held) == 70  # whole trials, so nothing is cut


def test_discretize():
    data = [
        pd.DataFrame({"x": [5.0, 1, np.nan], "k": "a"}),
        pd.DataFrame({"x": [2.0, 3, 4, 60], "k": "b"}),
    ]
    binned = cg.discretize(data, 3, columns=["x"])
    assert binned.lengths == (3, 4)
    assert binned.table.x.tolist() == [2, 0, pd.NA, 0, 1, 1, 2]
    wide = cg.discretize(data, 3, method="width", columns="x")
    assert wide.table.x.dropna().tolist() == [0, 0, 0, 0, 0, 2]
    assert notes_in(wide, "unused levels", ["x"], "2 of 3")


@pytest.mark.parametrize("simulate", [cg.simulate_mtd, cg.simulate_mltd, cg.simulate_latent_var])
def test_simulators_return_their_true_network(simulate):
    table, network = simulate(8, 3, 6000, rng=0)
    assert table.shape == (6000, 8)
    assert set(np.unique(table)) == {0, 1, 2}
    pd.testing.assert_frame_equal(table, simulate(8, 3, 6000, rng=0)[0])
    found, true = cg.fit_mltd(table).edges.selected.to_numpy(), by_edge(network)
    assert not np.any(found & ~true)
    assert found.sum() >= true.sum() / 2 > 0


def test_bach_is_prepared_as_in_the_paper(real):
    recording = cg.load_bach(real("bach/jsbach_chorals_harmony.data"))
    assert (len(recording.lengths), min(recording.lengths), max(recording.lengths)) == (60, 40, 207)
    # The paper counts 12 chords: see test_one_reading_of_the_chord_rule_gives_twelve.
    assert recording.table.nunique().tolist() == [2] * 12 + [12, 5, 11]


def test_bach_downloads_once_and_checks_the_hash(real, tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "good.zip", "w") as archive:
        archive.write(real("bach/jsbach_chorals_harmony.data"), bach._FILE)
    (tmp_path / "bad.zip").write_text("something else")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    server = http.server.HTTPServer(("127.0.0.1", 0), handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    monkeypatch.delenv("CVXGRANGER_DATA")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(pooch, "os_cache", lambda _: tmp_path / "cache")
    for name, named in (("absent", "404"), ("bad", bach._FILE)):
        monkeypatch.setattr(bach, "_URL", f"http://127.0.0.1:{server.server_port}/{name}.zip")
        with refused("file", match=named):
            cg.load_bach()
    monkeypatch.setattr(bach, "_URL", f"http://127.0.0.1:{server.server_port}/good.zip")
    assert len(cg.load_bach().table) == 5665
    server.shutdown()
    server.server_close()
    assert len(cg.load_bach().table) == 5665
