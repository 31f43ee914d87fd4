"""A Griffe extension. Parameters that share a docstring entry keep their own types and defaults."""

from typing import Any

import griffe


class OwnSignatures(griffe.Extension):
    """Griffe gives every name in `causal, workers, out` the type and default of the first."""

    def on_function(self, *, func: griffe.Function, **_: Any) -> None:
        """Mend a function's entries."""
        _mend(func)

    def on_class(self, *, cls: griffe.Class, **_: Any) -> None:
        """Mend those of a constructor."""
        _mend(cls)


def _mend(owner: griffe.Function | griffe.Class) -> None:
    for section in owner.docstring.parsed if owner.docstring else ():
        if not isinstance(section, griffe.DocstringSectionParameters):
            continue
        own = {parameter.name: parameter for parameter in owner.parameters}
        for entry in (entry for entry in section.value if entry.name in own):
            entry.value = own[entry.name].default
            # A type that the docstring spells out is not one of the signature's, and stays.
            if any(entry.annotation is other.annotation for other in own.values()):
                entry.annotation = own[entry.name].annotation
