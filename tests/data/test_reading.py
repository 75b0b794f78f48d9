import pytest

import cvxgranger as cg


def test_trials_and_time_order_the_rows(tmp_path):
    (tmp_path / "a.csv").write_text("who,when,x\nb,2,1\na,1,2\nb,1,3\n")
    recording = cg.read(tmp_path / "a.csv", trial="who", time="when")
    assert (recording.names, recording.lengths) == (("x",), (2, 1))
    assert recording.table.x.tolist() == [3, 1, 2]


def test_an_unknown_column_is_named(tmp_path):
    (tmp_path / "a.csv").write_text("x,y\n1,2\n")
    with pytest.raises(cg.InputError, match="'z'"):
        cg.read(tmp_path / "a.csv", columns=["z"])
