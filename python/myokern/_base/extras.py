"""Importing the optional dependencies."""

from importlib import import_module
from typing import Any


def require(module: str, extra: str, purpose: str) -> Any:
    """Import `module`, or raise an ImportError that says what to install."""
    try:
        return import_module(module)
    except ImportError as error:
        library = module.partition(".")[0]
        # myokern is not on PyPI, so a command with its name could fetch a stranger's package.
        raise ImportError(
            f"{purpose} needs {library} ({error}): pip install {library}, or, in myokern's source "
            f'folder, pip install ".[{extra}]"'
        ) from error
