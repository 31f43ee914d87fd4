"""The module under which a class is shown and pickled, and those under which it once was."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

# Modules that pickles of a release name, and where their classes are now. No entry ever goes.
_MOVED = {
    "_errors": "_base.errors",
    "_sifting": "emd._sifting",
    "io._recording": "_recording.recording",
    "_base.recording": "_recording.recording",
    "_base.bispectra": "hos._bispectra",
    "_checks.analytic": "emd._analytic",
    "_checks.sifting": "emd._sifting",
    "_checks.variational": "emd._variational",
    "learn._channel_check": "learn._robust.channel_check",
    "learn._imputer": "learn._robust.imputer",
    "learn._memory": "learn._robust.memory",
}


def publish(namespace: dict[str, Any]) -> None:
    """Give the classes that a package exports its name, so that their files are free to move."""
    for name in namespace["__all__"]:
        value = namespace.get(name)
        if isinstance(value, type) and "._" in value.__module__:
            value.__module__ = namespace["__name__"]


class _Moved(ModuleType):
    """Imports the present module only when a class is asked for, since some need scikit-learn."""

    def __getattr__(self, name: str) -> Any:
        if not name[0].isupper():
            raise AttributeError(name)
        return getattr(import_module(f"myokern.{_MOVED[self.__name__.partition('.')[2]]}"), name)


def forward_old_modules() -> None:
    """Let old pickles find the classes that have moved."""
    sys.modules.update({f"myokern.{old}": _Moved(f"myokern.{old}") for old in _MOVED})
