"""Lossless and lossy compression of recordings, as .myo streams. See docs/compression.md."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

from .._base.errors import CorruptStreamError
from .._base.names import publish as _publish
from ._arguments import METHODS
from ._codebook import Codebook
from ._incremental import Decoder, Encoder, decode_packet
from ._results import Limits, Recovery, StreamInfo
from ._stages import (
    Smoothed,
    approximation,
    dct_smoothing,
    inverse_dct_smoothing,
    inverse_pre_emphasis,
    pre_emphasis,
)
from ._whole import concatenate, decode, encode, info, max_size, recover

__all__ = [
    "METHODS",
    "Codebook",
    "CorruptStreamError",
    "Decoder",
    "Encoder",
    "Limits",
    "Recovery",
    "Smoothed",
    "StreamInfo",
    "approximation",
    "concatenate",
    "dct_smoothing",
    "decode",
    "decode_packet",
    "encode",
    "info",
    "inverse_dct_smoothing",
    "inverse_pre_emphasis",
    "max_size",
    "pre_emphasis",
    "recover",
]
_publish(globals())

if not _TYPE_CHECKING:

    def __getattr__(name: str) -> _Any:
        if name == "benchmark":
            return _import_module(".benchmark", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
