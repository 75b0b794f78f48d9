"""The dotted paths that an earlier API reference printed, and which must go on importing."""

import sys
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec

# Each module that is gone, and the public names that it held.
_OLD_PATHS = {
    "cvxgranger.inference.groups": ("GroupTest",),
    "cvxgranger.models.categorical_fit": ("CategoricalFit",),
    "cvxgranger.models.custom": ("customize",),
    "cvxgranger.models.sparse_var": ("fit_sparse_var",),
    "cvxgranger.models.var_fit": ("VarFit",),
    "cvxgranger.models.windows": ("sliding_windows",),
}


def keep_old_paths(package: str) -> None:
    """Give a package a stand-in for each module that left it. That needs no import hook."""
    for path, names in _OLD_PATHS.items():
        parent, _, stem = path.rpartition(".")
        if parent == package:
            stand_in = module_from_spec(ModuleSpec(path, loader=None))
            vars(stand_in).update(__all__=list(names), __getattr__=partial(_look_up, path))
            sys.modules[path] = stand_in
            setattr(sys.modules[package], stem, stand_in)


def _look_up(path: str, name: str) -> object:
    if name not in _OLD_PATHS[path]:
        raise AttributeError(f"module {path!r} has no attribute {name!r}")
    return getattr(import_module("cvxgranger"), name)
