"""The package's own exceptions and warnings."""

import os
import sys
import warnings
from collections.abc import Iterable

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


class CorruptStreamError(ValueError):
    """Stored bytes are damaged, cut short, or not in the expected format."""


class MissingRateError(TypeError, ValueError):
    """There is no `fs`. It may have been left out or given as None, so it is both kinds."""


class LayoutWarning(UserWarning):
    """An array looks like `[samples, channels]`, or a table holds more than channels."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn from the first line outside the package, however deep the call."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def listing(names: Iterable[object], limit: int = 12) -> str:
    """Names for a message, cut short if there are many."""
    items = [str(name) for name in names]
    more = f" and {len(items) - limit} more" if len(items) > limit else ""
    return ", ".join(items[:limit]) + more
