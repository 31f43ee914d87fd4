"""A module for each vendor. Each lists its layouts as `EXPORTS`, and is found by being here."""

from importlib import import_module
from pkgutil import iter_modules

from .._arrays import ArrayExport
from .._text import TextExport

_EXPORTS = [
    export
    for module in iter_modules(__path__)
    for export in import_module(f"{__name__}.{module.name}").EXPORTS
]
TEXT_EXPORTS = [export for export in _EXPORTS if isinstance(export, TextExport)]
ARRAY_EXPORTS = [export for export in _EXPORTS if isinstance(export, ArrayExport)]
