import shutil

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import cvxgranger as cg
from tests.facts import refused
from tests.planted import chain, states

NAMES = ["<b>x</b><script>alert(1)</script>", "=1+1", r"$\frac$" + "\x1b[31m脳"]


@pytest.fixture(scope="module")
def fit():
    return cg.fit_sparse_var(chain().set_axis(NAMES, axis=1), 3)


@pytest.mark.parametrize("width", [1300, 360])
def test_the_page_in_a_browser(fit, tmp_path, width):
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs chromium or google-chrome on the PATH")
    path, requests, troubles = cg.write_report(fit, tmp_path, title=NAMES[0]), [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(
            viewport={"width": width, "height": 800}
        )
        page.on("request", lambda request: requests.append(request.url))
        for event in ("dialog", "pageerror", "console"):
            page.on(event, lambda happening: troubles.append(happening))
        page.goto(path.as_uri())
        assert page.inner_text("h1") == NAMES[0]
        assert f"{NAMES[0]} helps to predict =1+1" in page.inner_text("#findings")
        assert page.locator("b").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert (
            page.evaluate("[...document.images].filter(image => image.naturalWidth > 0).length")
            == 6
        )
        for descending in (False, True):
            page.click("text=p-value >> nth=-1")
            values = list(map(float, page.locator("#edges td:nth-child(7)").all_inner_texts()))
            assert values == sorted(values, reverse=descending)
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    assert not troubles


def test_the_folder(fit, tmp_path):
    cg.write_report(fit, tmp_path / "new" / "out")
    edges = pd.read_csv(tmp_path / "new/out/edges.csv")
    assert set(edges.source) == {NAMES[0], "'=1+1", NAMES[2]}
    pd.testing.assert_frame_equal(edges.iloc[:, 2:], fit.edges.iloc[:, 2:])
    assert cg.load(tmp_path / "new/out/fit.json").names == fit.names
    assert "\x1b" not in repr(fit)


def test_only_our_own_files_are_replaced(fit, tmp_path):
    cg.write_report(fit, tmp_path)
    page = cg.write_report(cg.fit_mltd(states()), tmp_path)
    assert "sky helps to predict coat" in (before := page.read_text())
    (tmp_path / "edges.csv").write_text("my edits")
    with refused("file", match=r"edges\.csv"):
        cg.write_report(fit, tmp_path)
    assert (page.read_text(), (tmp_path / "edges.csv").read_text()) == (before, "my edits")


@pytest.mark.parametrize(
    "make",
    [
        lambda: cg.fit_var(chain(), 0),
        lambda: cg.fit_var(chain().cumsum().cumsum(), 1, stability="none", alpha="bic"),
        lambda: cg.fit_mtd(states()[["sky"]], test="none"),
        lambda: cg.customize(cg.fit_mtd(states()), lambda v: []),
    ],
)
def test_every_kind_of_fit_has_a_page(make, tmp_path):
    assert "<h2>Certificate</h2>" in cg.write_report(make(), tmp_path).read_text()
