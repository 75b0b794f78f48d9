"""Dotted paths that must go on importing: an API reference printed them, or a pickle names them."""

import sys
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec

# Each module that is gone: the one that took its place, and the names that were promised.
_OLD_PATHS = {
    "_diagnosis": ("_base.diagnosis", ["Diagnosis"]),
    "_errors": ("_base.errors", ["ConvergenceWarning", "InputError", "SolverError"]),
    "data.bach": ("reading.bach", ["load_bach"]),
    "data.binning": ("reading.binning", ["discretize"]),
    "data.examples": ("reading.examples", ["load_example"]),
    "data.lagged": ("data.factor", ["Factor"]),
    "data.reading": ("reading", ["read"]),
    "inference.groups": ("models.var.groups", ["GroupTest"]),
    "models.categorical_fit": ("models.categorical.result", ["CategoricalFit"]),
    "models.custom": ("analyses.custom", ["customize"]),
    "models.frozen": ("models.fit", ["ReadOnly"]),
    "models.runner": ("solving.runner", ["Solved"]),
    "models.sparse_var": ("models.var.sparse", ["fit_sparse_var"]),
    "models.storage": ("models.loading", ["load"]),
    "models.var_fit": ("models.var.result", ["VarFit"]),
    "models.windows": ("analyses.windows", ["sliding_windows"]),
    "models.workings": ("models.internals", ["Workings"]),
    "programs.files": ("storage.programs", ["read_answer", "read_program", "write_program"]),
}
_RENAMED = {"Workings": "Internals"}


def keep_old_paths(package: str) -> None:
    """Give a package a stand-in for each module that left it. That needs no import hook."""
    for old, (_, names) in _OLD_PATHS.items():
        path = f"cvxgranger.{old}"
        parent, _, stem = path.rpartition(".")
        if parent == package:
            stand_in = module_from_spec(ModuleSpec(path, loader=None))
            vars(stand_in).update(__all__=names, __getattr__=partial(_look_up, old))
            sys.modules[path] = stand_in
            setattr(sys.modules[package], stem, stand_in)


def _look_up(old: str, name: str) -> object:
    new, names = _OLD_PATHS[old]
    if name not in names:
        raise AttributeError(f"module 'cvxgranger.{old}' has no attribute {name!r}")
    return getattr(import_module(f"cvxgranger.{new}"), _RENAMED.get(name, name))
