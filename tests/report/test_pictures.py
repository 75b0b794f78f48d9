from io import BytesIO

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import cvxgranger as cg
from tests.facts import refused
from tests.planted import chain, states

NAMES = [r"$\frac$", "_b<b>", "=1+1"]


@pytest.fixture(scope="module")
def var():
    return cg.fit_sparse_var(chain().set_axis(NAMES, axis=1), 3)


@pytest.fixture(scope="module")
def mtd():
    return cg.fit_mtd(states().set_axis(NAMES, axis=1))


@pytest.fixture(scope="module")
def empty():
    return cg.fit_sparse_var(np.random.default_rng(0).normal(size=(300, 2)), 2)


def drawn(plot, *arguments, **options):
    ax = Figure().subplots()
    assert plot(*arguments, ax=ax, **options) is ax
    ax.figure.savefig(BytesIO())
    return ax


@pytest.mark.parametrize("fit", ["var", "mtd", "empty"])
@pytest.mark.parametrize(
    "plot", [cg.plot_network, cg.plot_matrix, cg.plot_lags, cg.plot_path, cg.plot_convergence]
)
def test_every_fit_draws_whatever_its_names(plot, fit, request):
    assert drawn(plot, request.getfixturevalue(fit)).has_data()


def test_arrows_run_from_source_to_target(mtd):
    ax = drawn(cg.plot_network, mtd)
    (arrow,) = ax.patches
    source, target = (np.array(text.get_position()) / 1.07 for text in ax.texts[:2])
    np.testing.assert_allclose(arrow._posA_posB, [source, target])
    assert type(arrow.get_arrowstyle()).arrow == "-|>"


def test_the_matrix_has_targets_as_rows(mtd):
    assert drawn(cg.plot_matrix, mtd).lines[0].get_xydata().tolist() == [[0, 1]]


def test_curves_show_the_fits_numbers(var, mtd):
    assert drawn(cg.plot_lags, var, pairs=[NAMES[1:]]).lines[1].get_ydata().nonzero()[0].max() == 1
    assert np.hypot(*drawn(cg.plot_roots, var).lines[1].get_data()).max() == pytest.approx(
        var.spectral_radius
    )
    assert len(drawn(cg.plot_spectra, var).get_legend().texts) == 2
    table = mtd.transition_matrix(*NAMES[:2])
    np.testing.assert_array_equal(
        drawn(cg.plot_transitions, mtd, *NAMES[:2]).images[0].get_array(), table
    )
    windows = cg.sliding_windows(chain(), 200, order=2)
    assert drawn(cg.plot_windows, windows, pairs=[("a", "b")]).lines[0].get_xdata().tolist() == [
        99.5,
        199.5,
        299.5,
        399.5,
        499.5,
    ]


def test_a_picture_of_the_wrong_kind_of_fit(mtd):
    with refused("model", match="VAR"):
        drawn(cg.plot_roots, mtd)


def test_graphs(var, mtd, tmp_path):
    assert list(cg.to_networkx(mtd).edges) == [tuple(NAMES[:2])]
    cg.write_graphml(var, tmp_path / "net.graphml")
    cg.write_graphml(var, tmp_path / "net.graphml")
    again = nx.read_graphml(tmp_path / "net.graphml")
    assert again.is_directed()
    assert dict(again.edges) == dict(cg.to_networkx(var).edges)


def test_jupyter_gets_an_escaped_table(var):
    html = var._repr_html_()
    assert "<table" in html
    assert "&lt;b&gt;" in html
    assert "<b>" not in html
