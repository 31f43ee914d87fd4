"""Lossless and lossy compression of recordings, as .myo streams. See docs/compression.md."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

from .._base.errors import CorruptStreamError
from .._base.names import publish as _publish
from ._annotations import Annotations
from ._codebook import Codebook
from ._decoder import Decoder, decode_packet
from ._encoder import Encoder
from ._limits import Limits
from ._options import METHODS, OPTIONS, Option
from ._results import Recovery, StreamInfo
from ._stages import (
    Smoothed,
    approximation,
    dct_smoothing,
    inverse_dct_smoothing,
    inverse_pre_emphasis,
    pre_emphasis,
)
from ._whole import (
    annotations,
    concatenate,
    decode,
    decode_recording,
    encode,
    info,
    max_size,
    recover,
)

__all__ = [
    "METHODS",
    "OPTIONS",
    "Annotations",
    "Codebook",
    "CorruptStreamError",
    "Decoder",
    "Encoder",
    "Limits",
    "Option",
    "Recovery",
    "Smoothed",
    "StreamInfo",
    "annotations",
    "approximation",
    "concatenate",
    "dct_smoothing",
    "decode",
    "decode_packet",
    "decode_recording",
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
