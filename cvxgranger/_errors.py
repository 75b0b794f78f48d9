"""What the package raises and warns."""


class InputError(ValueError):
    """The data or an argument cannot be used. The message names it, and says what to do."""


class SolverError(RuntimeError):
    """A solver returned no point at all, so there is nothing to build a fit from."""


class ConvergenceWarning(UserWarning):
    """A solver stopped before its gap reached the tolerance."""
