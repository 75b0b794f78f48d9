"""The explicit call that repeats what find_network chose."""

from collections.abc import Callable
from typing import Any, NamedTuple

from cvxgranger.models.var.hazards import as_arguments
from cvxgranger.models.var.sample import is_names


class Call(NamedTuple):
    """A fit function, and the arguments in which it departs from its defaults."""

    function: Callable[..., Any]
    arguments: dict[str, Any]

    def changed(self, **arguments: Any) -> "Call":
        return Call(self.function, self.arguments | arguments)

    def __str__(self) -> str:
        arguments = {name: value for name, value in self.arguments.items() if name != "exog"}
        words = ["data", as_arguments(arguments)]
        if (exog := self.arguments.get("exog")) is not None:
            words.append(as_arguments({"exog": exog}) if is_names(exog) else "exog=exog")
        return f"cg.{self.function.__name__}({', '.join(filter(None, words))})"
