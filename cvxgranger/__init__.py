"""Granger causality for real-valued and categorical series, by certified convex programs."""

import lazy_loader as _lazy_loader

from cvxgranger._base.moved import keep_old_paths as _keep_old_paths

_keep_old_paths(__name__)

# The public names are listed in __init__.pyi, where editors and type checkers read them too. Each
# loads on first use, so that `cvxgranger --help` does not wait for pandas and numba.
_public, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name == "__version__":
        from importlib.metadata import version

        return version(__name__)
    return _public(name)
