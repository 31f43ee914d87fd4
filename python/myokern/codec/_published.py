"""The keywords of the three published methods. See docs/published-codecs.md."""

import os
from typing import Any

from .._base.errors import warn
from .._checks.arrays import Array
from .._checks.layout import time_last
from ..metrics import prd
from ._codebook import Codebook
from ._parameters import as_numbers


def settings(keywords: dict[str, Any]) -> tuple[dict[str, float], bytes]:
    """The keywords as the core takes them, which checks their names and ranges."""
    given = {name: value for name, value in keywords.items() if value is not None}
    codebook = _codebook(given.pop("codebook")) if "codebook" in given else None
    parameters = as_numbers(**given)
    if codebook is None:
        return parameters, b""
    if not parameters.get("ordering"):
        raise ValueError('codebook= goes with method="emd-dct-spiht", ordering="codebook"')
    if parameters.get("side", codebook.side) != codebook.side:
        raise ValueError(f"the codebook's side is {codebook.side}: leave side= out")
    return parameters, bytes(codebook)


def codebook_bytes(codebook: Any) -> bytes:
    """The checked bytes of a Codebook, of its file or of its bytes; none for None."""
    return b"" if codebook is None else bytes(_codebook(codebook))


def review(x: Array, decoded: Array) -> None:
    """Warn, with the error after a real decode, that a codebook's order is not the signal's."""
    if x.size == 0:
        return
    with time_last():
        error = prd(x, decoded)
    warn(
        f"the decoded signal has a PRD of {error:.0f} %: a codebook cannot hold the "
        'order of a signal that it was not trained on. ordering="coded" sends the order'
    )


def _codebook(codebook: Any) -> Codebook:
    if isinstance(codebook, str | os.PathLike):
        return Codebook.load(codebook)
    if isinstance(codebook, bytes | bytearray | memoryview):
        return Codebook(codebook)
    if not isinstance(codebook, Codebook):
        raise TypeError(f"codebook must be a Codebook or its path, not {type(codebook).__name__}")
    return codebook
