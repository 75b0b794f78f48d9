"""Libraries that only an extra installs."""

from importlib import import_module
from types import ModuleType

from cvxgranger._errors import InputError


def optional(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f'This needs {module}. Install cvxgranger\'s {extra!r} extra: pip install ".[{extra}]" in '
            "its folder."
        ) from None
