"""Importing the optional dependencies."""

import sys
from importlib import import_module
from typing import Any


def is_instance(x: Any, module: str, name: str) -> bool:
    """`isinstance`, for a class whose library is not to be imported on that account."""
    return isinstance(x, getattr(sys.modules.get(module), name, ()))


#: Where a library is installed under another name than it is imported by.
_DISTRIBUTIONS = {"serial": "pyserial", "pythonosc": "python-osc"}


def require(module: str, extra: str, purpose: str) -> Any:
    """Import `module`, or raise an ImportError that says what to install."""
    try:
        return import_module(module)
    except ImportError as error:
        library = module.partition(".")[0]
        library = _DISTRIBUTIONS.get(library, library)
        # myokern is not on PyPI, so a command with its name could fetch a stranger's package.
        raise ImportError(
            f"{purpose} needs {library} ({error}): pip install {library}, or, in myokern's source "
            f'folder, pip install ".[{extra}]"'
        ) from error
