import hashlib
import json
import pickle
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cvxgranger as cg
from cvxgranger._base.diagnosis import Diagnosis
from cvxgranger.models.fit import internals_of, rediagnosed
from cvxgranger.models.var.result import var_internals_of
from tests.planted import chain, selected, states

HERE = Path(__file__).parent
KEPT = ["var", "sparse_var", "mtd", "mltd", "custom"]
FITS = {
    "var": lambda: cg.fit_var(
        chain(), 2, radius=0.5, trend="linear", exog=chain(seed=1).a.rename("u")
    ),
    "sparse_var": lambda: cg.fit_sparse_var(chain(), 3, lam="cv"),
    "mtd": lambda: cg.fit_mtd(states()),
    "mltd": lambda: cg.fit_mltd(states(), 2, lam=0.03, coding="baseline", targets=["coat"]),
    "custom": lambda: cg.customize(cg.fit_var(chain(), 2), lambda v: v.lags("a", "b") >= 0),
    "raw_units": lambda: cg.fit_var(chain() * [1, 1e3, 1e-3], 2, standardize=False, radius=0.5),
    "shrunk": lambda: cg.fit_sparse_var(chain(), 3, lam=0.01, refit=False, radius=0.4),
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
    elif isinstance(a, Diagnosis):  # its words are stored as they read, in both forms
        assert a.record() == b.record()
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


@pytest.mark.parametrize("kind", KEPT)
@pytest.mark.parametrize("folder", ["format1", "format2"])
def test_files_of_every_format_open(folder, kind):
    """These files were written once, and must never be written again."""
    fit = cg.load(HERE / folder / f"{kind}.json")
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
        (lambda text: text.replace('"version":2', '"version":3'), "newer format 3.*Upgrade"),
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


def numbers_in(value):
    """Every number of a format 1 file's fit, or of a fit itself, however deep."""
    if isinstance(value, pd.DataFrame):
        value = [column.to_numpy() for _, column in value.select_dtypes(["number", bool]).items()]
    elif is_dataclass(value):
        value = [getattr(value, field.name) for field in fields(value)]
    elif isinstance(value, Mapping):
        value = list(value.values())
    if isinstance(value, np.ndarray):
        return set(value[np.isfinite(value)].astype(float).tolist())
    if isinstance(value, list | tuple):
        return set().union(*map(numbers_in, value))
    return {float(value)} if isinstance(value, int | float) else set()


@pytest.mark.parametrize("kind", KEPT)
def test_the_migration_loses_nothing(kind, tmp_path):
    file = json.loads((HERE / "format1" / f"{kind}.json").read_text())
    old, fit = file["fit"]["value"], cg.load(HERE / "format1" / f"{kind}.json")
    assert numbers_in([array["data"] for array in file["arrays"]]) <= numbers_in(fit)
    assert list(fit.notes) == old["notes"]["value"]
    for name, value in old.items():
        if name[0] != "_" and not isinstance(value, dict):
            assert getattr(fit, name) == value
        elif name[0] != "_" and value["$"] == "array":
            assert getattr(fit, name).ravel().tolist() == file["arrays"][value["value"]]["data"]
    fit.save(tmp_path / "again.json")
    assert_same(fit, cg.load(tmp_path / "again.json"))


def resealed(file, path):
    content = json.dumps({key: file[key] for key in ("fit", "arrays")}, sort_keys=True)
    path.write_text(json.dumps(file | {"sha256": hashlib.sha256(content.encode()).hexdigest()}))
    return path


def test_a_note_of_format_1_that_was_a_warning_still_is_one(tmp_path):
    file = json.loads((HERE / "format1" / "var.json").read_text())
    file["fit"]["value"]["notes"]["value"] = [
        "BIC chose order 1 from 0 to 9.",
        "Series 'a', 'c' may have a unit root, which makes these p-values unreliable.",
    ]
    first, second = cg.load(resealed(file, tmp_path / "fit.json")).diagnoses.itertuples()
    assert (first.kind, first.series, first.handled) == ("unit root", ("a", "c"), False)
    assert (second.kind, second.handled) == ("order", True)


def test_a_field_from_a_later_version_is_never_dropped(tmp_path):
    file = json.loads((HERE / "format2" / "var.json").read_text())
    file["fit"]["seasons"] = 12
    with pytest.raises(cg.InputError, match=r"holds 'seasons'.*Upgrade"):
        cg.load(resealed(file, tmp_path / "fit.json"))


def test_the_file_of_a_long_record_is_little_more_than_the_triangle_of_its_factor(rng, tmp_path):
    fit = cg.fit_var(rng.normal(size=(7000, 16)), 20, zeros="none")
    fit.save(tmp_path / "fit.json")
    columns = 1 + 21 * 16
    in_base64 = 8 * columns * (columns + 1) / 2 * 4 / 3
    assert (tmp_path / "fit.json").stat().st_size < 1.3 * in_base64


@pytest.mark.parametrize("kind", ["var", "mtd"])
def test_a_pickle_is_whole_and_read_only(kind):
    fit = FITS[kind]()
    again = pickle.loads(pickle.dumps(fit))
    assert_same(fit, again)
    assert not (again.coefs if kind == "var" else again.tables["coat", "sky"]).flags.writeable


def test_the_state_that_version_0_1_pickled_opens():
    fit = FITS["var"]()
    fit = rediagnosed(fit, [d for d in internals_of(fit).diagnoses if d.kind == "stability"])
    shared, own = internals_of(fit), var_internals_of(fit)
    parts = vars(shared) | own._asdict() | own.scaling._asdict()
    names = "edges solved custom path whiteness last_rows next_time centre scale span factor"
    state = {name: value for name, value in vars(fit).items() if name[0] != "_"}
    state |= {f"_{name}": parts[name] for name in [*names.split(), "least_squares"]}
    again = object.__new__(cg.VarFit)
    again.__setstate__(state | {"notes": fit.notes})
    future = pd.DataFrame({"u": [1.0, 2.0]})
    assert_same(fit.forecast(2, exog=future), again.forecast(2, exog=future))
    # That version kept no rows, and less of where the data ended.
    origin = var_internals_of(again).origin
    assert_same(replace(fit, _var=own._replace(origin=origin, kept=None)), again)
