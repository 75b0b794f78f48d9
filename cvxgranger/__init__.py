"""Granger causality for real-valued and categorical series, by certified convex programs."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cvxgranger._errors import ConvergenceWarning, InputError, SolverError

if TYPE_CHECKING:
    from cvxgranger.data.bach import load_bach
    from cvxgranger.data.binning import discretize
    from cvxgranger.data.examples import load_example
    from cvxgranger.data.reading import read
    from cvxgranger.data.recording import Recording
    from cvxgranger.data.simulators import simulate_latent_var, simulate_mltd, simulate_mtd
    from cvxgranger.models.categorical import fit_mltd, fit_mtd
    from cvxgranger.models.custom import customize
    from cvxgranger.models.sparse_var import fit_sparse_var
    from cvxgranger.models.storage import load
    from cvxgranger.models.var import fit_var, group_test
    from cvxgranger.models.windows import sliding_windows
    from cvxgranger.programs.files import read_answer, read_program, write_program
    from cvxgranger.report.curves import (
        plot_convergence,
        plot_lags,
        plot_path,
        plot_roots,
        plot_spectra,
        plot_windows,
    )
    from cvxgranger.report.folder import write_report
    from cvxgranger.report.graphs import to_networkx, write_graphml
    from cvxgranger.report.network import plot_matrix, plot_network, plot_transitions
    from cvxgranger.solving.certify import certify
    from cvxgranger.solving.crosscheck import crosscheck
    from cvxgranger.solving.dispatch import largest_lam, solve, to_cvxpy

__all__ = [
    "ConvergenceWarning",
    "InputError",
    "Recording",
    "SolverError",
    "certify",
    "crosscheck",
    "customize",
    "discretize",
    "fit_mltd",
    "fit_mtd",
    "fit_sparse_var",
    "fit_var",
    "group_test",
    "largest_lam",
    "load",
    "load_bach",
    "load_example",
    "plot_convergence",
    "plot_lags",
    "plot_matrix",
    "plot_network",
    "plot_path",
    "plot_roots",
    "plot_spectra",
    "plot_transitions",
    "plot_windows",
    "read",
    "read_answer",
    "read_program",
    "simulate_latent_var",
    "simulate_mltd",
    "simulate_mtd",
    "sliding_windows",
    "solve",
    "to_cvxpy",
    "to_networkx",
    "write_graphml",
    "write_program",
    "write_report",
]

# Names load on first use, so that `cvxgranger --help` does not wait for pandas and numba.
_HOMES = {
    "Recording": "data.recording",
    "crosscheck": "solving.crosscheck",
    "fit_mltd": "models.categorical",
    "fit_mtd": "models.categorical",
    "fit_sparse_var": "models.sparse_var",
    "fit_var": "models.var",
    "group_test": "models.var",
    "read": "data.reading",
    "sliding_windows": "models.windows",
    "discretize": "data.binning",
    "largest_lam": "solving.dispatch",
    "load_bach": "data.bach",
    "simulate_latent_var": "data.simulators",
    "simulate_mltd": "data.simulators",
    "simulate_mtd": "data.simulators",
    "certify": "solving.certify",
    "customize": "models.custom",
    "read_answer": "programs.files",
    "read_program": "programs.files",
    "write_program": "programs.files",
    "load_example": "data.examples",
    "load": "models.storage",
    "write_report": "report.folder",
    "to_networkx": "report.graphs",
    "write_graphml": "report.graphs",
    "plot_network": "report.network",
    "plot_matrix": "report.network",
    "plot_transitions": "report.network",
    "plot_lags": "report.curves",
    "plot_roots": "report.curves",
    "plot_path": "report.curves",
    "plot_windows": "report.curves",
    "plot_spectra": "report.curves",
    "plot_convergence": "report.curves",
    "solve": "solving.dispatch",
    "to_cvxpy": "solving.dispatch",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
