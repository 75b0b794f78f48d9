"""A change to the whole process that several threads may need at once."""

import os
import threading
from collections.abc import Callable


class SharedChange:
    """The first to enter makes the change, and the last to leave undoes it.

    If each saved and restored the state for itself, a late one would restore an early one's change.
    `make` returns the function that undoes what it did.
    """

    def __init__(self, make: Callable[[], Callable[[], None]]) -> None:
        self._make = make
        self._users = 0
        self._renew_lock()
        if hasattr(os, "register_at_fork"):  # the lock's holder does not live on in a child
            os.register_at_fork(after_in_child=self._renew_lock)

    def _renew_lock(self) -> None:
        self._lock = threading.Lock()

    def __enter__(self) -> None:
        with self._lock:
            if self._users == 0:
                self._undo = self._make()
            self._users += 1

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._undo()
