"""Taking turns at an encoder or a decoder."""

import threading
from collections.abc import Callable
from typing import Any, TypeVar

_T = TypeVar("_T")


class Turn:
    """A lock that other threads wait for, but that refuses a signal handler in its own thread."""

    def __init__(self, owner: str) -> None:
        self._owner = owner
        self._lock = threading.RLock()
        self._busy = False

    def take(self, call: Callable[..., _T], *arguments: Any) -> _T:
        """Run `call` once no other is running."""
        with self._lock:
            if self._busy:
                raise RuntimeError(
                    f"this {self._owner} is busy with the call that was interrupted: let the "
                    "signal handler set a flag, and act on it once that call returns"
                )
            try:
                self._busy = True
                return call(*arguments)
            finally:
                self._busy = False
