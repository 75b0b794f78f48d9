import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cvxgranger as cg
from tests.planted import chain, selected, states

FITS = {
    "var": lambda: cg.fit_var(
        chain(), 2, radius=0.5, trend="linear", exog=chain(seed=1).a.rename("u")
    ),
    "sparse_var": lambda: cg.fit_sparse_var(chain(), 3, lam="cv"),
    "mtd": lambda: cg.fit_mtd(states()),
    "mltd": lambda: cg.fit_mltd(states(), 2, lam=0.03, coding="baseline", targets=["coat"]),
    "custom": lambda: cg.customize(cg.fit_var(chain(), 2), lambda v: v.lags("a", "b") >= 0),
    "order_zero": lambda: cg.fit_var(chain(), 0),
    "one_series": lambda: cg.fit_mtd(pd.cut(chain().a, 3), lam=9.0),
    "infinity": lambda: cg.fit_var(
        chain().mask(chain() > 3), 2, stability="infinity", radius=0.5, zeros=[("c", "a")]
    ),
}


def assert_same(a, b):
    assert type(a) is type(b) or isinstance(a, np.generic)
    if isinstance(a, pd.DataFrame):
        pd.testing.assert_frame_equal(a, b, check_exact=True)
    elif is_dataclass(a):
        for field in fields(a):
            assert_same(getattr(a, field.name), getattr(b, field.name))
    elif isinstance(a, Mapping):
        assert_same(tuple(a.items()), tuple(b.items()))
    elif isinstance(a, tuple):
        for pair in zip(a, b, strict=True):
            assert_same(*pair)
    else:
        np.testing.assert_array_equal(a, b, strict=isinstance(a, np.ndarray))


@pytest.mark.parametrize("kind", FITS)
def test_nothing_is_lost(kind, tmp_path):
    fit = FITS[kind]()
    fit.save(tmp_path / "fit.json")
    assert_same(fit, cg.load(tmp_path / "fit.json"))
    json.loads((tmp_path / "fit.json").read_text(), parse_constant=pytest.fail)


@pytest.mark.parametrize("kind", ["var", "sparse_var", "mtd", "mltd", "custom"])
def test_files_of_format_1_open_whole(kind):
    """These files were written once, and must never be written again."""
    fit = cg.load(Path(__file__).with_name("format1") / f"{kind}.json")
    assert selected(fit) == ({("sky", "coat")} if "td" in kind else {("a", "b"), ("b", "c")})
    assert fit.certificate.status == "optimal"
    assert kind == "custom" or cg.crosscheck(fit).ok
    if "td" in kind:
        assert fit.predict().query("target == 'coat'").probability.sum() == pytest.approx(1)
    else:
        assert fit.forecast(1, exog=[0.0] if kind == "var" else None)["mean"].notna().all()


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda text: text.replace('"version":1', '"version":2'), "newer format 2.*Upgrade"),
        (lambda text: text[:-99], "damaged"),
        (lambda text: text.replace('"rows":999', '"rows":998'), "checksum"),
        (lambda text: "[1, 2]", "not a saved fit"),
    ],
)
def test_a_newer_or_damaged_file(tmp_path, spoil, words):
    FITS["mtd"]().save(path := tmp_path / "fit.json")
    path.write_text(spoil(path.read_text()))
    with pytest.raises(cg.InputError, match=words):
        cg.load(path)


def test_only_an_earlier_fit_is_overwritten(tmp_path):
    fit, path = FITS["order_zero"](), tmp_path / "fit.json"
    fit.save(path)
    fit.save(path)
    path.write_text("mine")
    with pytest.raises(cg.InputError, match="left alone"):
        fit.save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
