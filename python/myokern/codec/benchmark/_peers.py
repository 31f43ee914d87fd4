"""Other codecs, each with the settings that suit EMG best.

All of them see the channels laid end to end, and the lossy ones see each channel's mean removed.
The shape and the means go into a few bytes in front, which are counted.
"""

import io
import struct
import warnings
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._codec import Codec

_Array = NDArray[Any]
_Span = Callable[[_Array], tuple[float, float]]
_HEADER = struct.Struct("<cHI")  # dtype, channels, samples


def peers() -> list[Codec]:
    """FLAC, WavPack, pcodec, SZ3, SPERR and JPEG 2000: those whose libraries are installed.

    `pip install "myokern[codecs]"` brings all but WavPack, which needs `wavpack-numcodecs`.
    FLAC, WavPack and JPEG 2000 take only samples that fit in int16.
    """
    found = []
    for module, adapt in (
        ("soundfile", _flac),
        ("wavpack_numcodecs.wavpack", _wavpack),
        ("pcodec", _pcodec),
        ("pysz", _sz3),
        ("imagecodecs", _image_codecs),
    ):
        with suppress(ImportError, OSError):  # OSError: the package is there, its C library is not
            found += adapt(import_module(module))
    return found


def _flac(soundfile: Any) -> list[Codec]:
    def encode(x: _Array) -> bytes:
        out = io.BytesIO()
        soundfile.write(out, x, 8000, format="FLAC", subtype="PCM_16", compression_level=1.0)
        return out.getvalue()

    def decode(data: bytes, count: int) -> Any:
        return soundfile.read(io.BytesIO(data), dtype="int16")[0]

    return [_framed("FLAC", encode, decode, int16=True)]


def _wavpack(library: Any) -> list[Codec]:
    def coder(**options: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Multi-threading")  # none is asked for
            return library.WavPack(**options)

    def hybrid(x: _Array, bits: float) -> Any:
        return coder(level=2, bps=bits, dynamic_noise_shaping=False).encode(x)

    def decode(data: bytes, count: int) -> _Array:
        return np.frombuffer(coder().decode(data), np.int16)

    return [
        _framed("WavPack", coder(level=4).encode, decode, int16=True),
        _framed("WavPack", hybrid, decode, int16=True, span=lambda x: (2.25, 12.0)),
    ]


def _pcodec(pcodec: Any) -> list[Codec]:
    def encode(x: _Array) -> Any:
        wide = x.astype(np.int16) if x.itemsize == 1 else x
        return pcodec.standalone.simple_compress(wide, pcodec.ChunkConfig(compression_level=8))

    return [_framed("pcodec", encode, lambda data, n: pcodec.standalone.simple_decompress(data))]


def _sz3(pysz: Any) -> list[Codec]:
    def encode(x: _Array, octaves: float) -> Any:
        config = pysz.szConfig()
        config.errorBoundMode = pysz.szErrorBoundMode.ABS
        config.absErrorBound = _spread(x) * 2**-octaves
        return pysz.sz.compress(x.astype(np.float32), config)[0]

    def decode(data: bytes, count: int) -> Any:
        return pysz.sz.decompress(np.frombuffer(data, np.uint8).copy(), np.float32, (count,))[0]

    return [_framed("SZ3", encode, decode, span=lambda x: (-2.0, 11.0))]


def _image_codecs(library: Any) -> list[Codec]:
    def image(x: _Array) -> _Array:
        return np.pad(x, (0, -x.size % 128)).reshape(-1, 128)

    def jpeg2000(x: _Array, snr: float) -> Any:
        psnr = 20 * np.log10(65535 / _spread(x)) + snr
        return library.jpeg2k_encode(image(x), psnr, codecformat="j2k", reversible=False)

    def sperr(x: _Array, bits: float) -> Any:
        return library.sperr_encode(image(x).astype(np.float32), bits, "bpp")

    found = [
        _framed(
            "JPEG 2000",
            jpeg2000,
            lambda data, count: library.jpeg2k_decode(data),
            int16=True,
            span=lambda x: (1.0, 64.0),
        )
    ]
    if getattr(getattr(library, "SPERR", None), "available", False):
        found.append(
            _framed(
                "SPERR",
                sperr,
                lambda data, n: library.sperr_decode(data),
                span=lambda x: (0.1, 12.0),
            )
        )
    return found


def _spread(x: _Array) -> float:
    return float(x.std()) or 1.0


def _framed(
    name: str,
    pack: Callable[..., Any],
    unpack: Callable[[bytes, int], Any],
    *,
    int16: bool = False,
    span: _Span | None = None,
) -> Codec:
    """A codec for recordings, from one for flat arrays. It is lossy if it has a span."""

    def encode(x: _Array, *setting: float) -> bytes:
        if len(x) >= 1 << 16 or x.shape[1] >= 1 << 32:
            raise ValueError(f"the {name} adapter takes under 2^16 channels of 2^32 samples")
        if int16 or (x.dtype.kind in "iu" and x.itemsize <= 2 and x.dtype != np.uint16):
            narrow = _rounded(x, np.dtype(np.int16))
            if not np.array_equal(narrow, x):
                raise ValueError(f"{name} takes only whole numbers that fit in int16")
            x = narrow
        header = _HEADER.pack(x.dtype.char.encode(), *x.shape)
        if span:
            means = _rounded(x.mean(1, keepdims=True), x.dtype)
            header += means.tobytes()
            centred = x - means.astype(np.float64)
            x = _rounded(centred, x.dtype) if int16 else centred
        return header + bytes(pack(x.ravel(), *setting))

    def decode(data: bytes) -> _Array:
        code, channels, samples = _HEADER.unpack_from(data)
        dtype = np.dtype(code.decode())
        means = np.frombuffer(data, dtype, channels if span else 0, _HEADER.size)
        flat = np.ravel(unpack(data[_HEADER.size + means.nbytes :], channels * samples))
        y = flat[: channels * samples].reshape(channels, samples)
        return _rounded(y + means[:, None].astype(np.float64), dtype) if span else y

    return Codec(name, encode, decode, lossy=span is not None, span=span, peer=True)


def _rounded(x: _Array, dtype: np.dtype[Any]) -> _Array:
    if dtype.kind != "f" and x.dtype != dtype:
        x = np.clip(np.rint(x.astype(np.float64)), np.iinfo(dtype).min, np.iinfo(dtype).max)
    return x.astype(dtype, copy=False)
