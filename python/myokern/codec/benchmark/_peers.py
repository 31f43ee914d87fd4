"""Other codecs, each with the settings and layouts that a knowing user would try on EMG."""

import dataclasses
import io
import warnings
from contextlib import suppress
from functools import partial
from importlib import import_module, metadata
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _klt_dct
from ._codec import Codec
from ._framing import END_TO_END, IMAGE, INTERLEAVED, PAIRS, ROWS, Layout, folded, framed

_Array = NDArray[Any]


def peers() -> list[Codec]:
    """FLAC 8 and 5, WavPack, pcodec, SZ3, SPERR, JPEG 2000 and KLT-DCT: those that are installed.

    KLT-DCT is a Karhunen-Loève transform across channels and a DCT in time, before JPEG 2000.
    myokern's `codecs` extra brings all but WavPack, which needs `wavpack-numcodecs`.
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
            library = import_module(module)
            found += [_versioned(codec, module.partition(".")[0]) for codec in adapt(library)]
    return found


def _versioned(codec: Codec, package: str) -> Codec:
    version = package
    with suppress(metadata.PackageNotFoundError):
        version += f" {metadata.version(package)}"
    variants = tuple(dataclasses.replace(variant, version=version) for variant in codec.variants)
    return dataclasses.replace(codec, version=version, variants=variants)


def _best_of(*variants: Codec) -> Codec:
    return dataclasses.replace(variants[0], variants=variants[1:])


def _flac(soundfile: Any) -> list[Codec]:
    def encode(level: int, x: _Array) -> bytes:
        out = io.BytesIO()
        soundfile.write(out, x, 8000, format="FLAC", subtype="PCM_16", compression_level=level / 8)
        return out.getvalue()

    def decode(data: bytes, count: int) -> Any:
        return soundfile.read(io.BytesIO(data), dtype="int16")[0]

    return [
        _best_of(
            *(
                framed(
                    name,
                    partial(encode, level),
                    decode,
                    layout,
                    int16=True,
                    details=f"level {level}",
                )
                for layout in (END_TO_END, PAIRS)
            )
        )
        for name, level in (("FLAC", 8), ("FLAC 5", 5))
    ]


def _wavpack(library: Any) -> list[Codec]:
    def coder(**options: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Multi-threading")  # none is asked for
            return library.WavPack(**options)

    def hybrid(x: _Array, bits: float) -> Any:
        return coder(level=2, bps=bits, dynamic_noise_shaping=False).encode(x)

    def decode(data: bytes, count: int) -> _Array:
        return np.frombuffer(coder().decode(data), np.int16)

    lossless = partial(
        framed, "WavPack", coder(level=4).encode, decode, int16=True, details="level 4"
    )
    return [
        # Of interleaved channels, WavPack codes each pair together.
        _best_of(lossless(END_TO_END), lossless(INTERLEAVED)),
        framed(
            "WavPack",
            hybrid,
            decode,
            END_TO_END,
            int16=True,
            span=lambda x: (2.25, 12.0),
            details="hybrid, level 2",
        ),
    ]


def _pcodec(pcodec: Any) -> list[Codec]:
    standalone = import_module("pcodec.standalone")  # In pcodec 1.0.0 it is no attribute.

    def encode(delta: Any, x: _Array) -> Any:
        config = pcodec.ChunkConfig(compression_level=8, delta_spec=delta)
        try:
            return standalone.simple_compress(x, config)
        except RuntimeError as error:  # The linear predictor takes no 64-bit numbers.
            raise ValueError(str(error)) from None

    def decode(data: bytes, count: int) -> Any:
        return standalone.simple_decompress(data)

    deltas = {"automatic delta": pcodec.DeltaSpec.auto()}
    deltas |= {f"order {order}": pcodec.DeltaSpec.try_conv1(order) for order in (4, 16, 32)}
    return [
        _best_of(
            *(
                framed("pcodec", partial(encode, delta), decode, layout, details=f"level 8, {name}")
                for name, delta in deltas.items()
                for layout in (END_TO_END, ROWS)
            )
        )
    ]


def _sz3(pysz: Any) -> list[Codec]:
    def encode(x: _Array, octaves: float) -> Any:
        config = pysz.szConfig()
        config.errorBoundMode = pysz.szErrorBoundMode.ABS
        config.absErrorBound = _spread(x) * 2**-octaves
        return pysz.sz.compress(x.astype(np.float32), config)[0]

    def decode(data: bytes, count: int) -> Any:
        return pysz.sz.decompress(np.frombuffer(data, np.uint8).copy(), np.float32, (count,))[0]

    return [framed("SZ3", encode, decode, END_TO_END, span=lambda x: (-2.0, 11.0))]


def _image_codecs(library: Any) -> list[Codec]:
    def encode_jpeg2000(x: _Array, snr: float) -> Any:
        psnr = 20 * np.log10(65535 / _spread(x)) + snr
        return library.jpeg2k_encode(x, psnr, codecformat="j2k", reversible=False)

    def jpeg2000(layout: Layout) -> Codec:
        return framed(
            "JPEG 2000",
            encode_jpeg2000,
            lambda data, count: library.jpeg2k_decode(data),
            layout,
            int16=True,
            span=lambda x: (1.0, 64.0),
        )

    def sperr(layout: Layout) -> Codec:
        return framed(
            "SPERR",
            lambda x, bits: library.sperr_encode(x.astype(np.float32), bits, "bpp"),
            lambda data, count: library.sperr_decode(data),
            layout,
            span=lambda x: (0.1, 12.0),
        )

    def transformed(length: int, rotate: bool) -> Codec:
        return framed(
            "KLT-DCT",
            partial(_klt_dct.encode, library, length, rotate),
            lambda data, count: _klt_dct.decode(library, data),
            IMAGE,
            span=lambda x: (1.0, 64.0),
            details=f"DCT of {length}, {'with' if rotate else 'no'} KLT",
        )

    found = [
        _best_of(*map(jpeg2000, (folded(128), folded(32), IMAGE))),
        _best_of(
            *(transformed(length, rotate) for length in (64, 256) for rotate in (True, False))
        ),
    ]
    if getattr(getattr(library, "SPERR", None), "available", False):
        found.append(_best_of(sperr(folded(128)), sperr(folded(32))))
    return found


def _spread(x: _Array) -> float:
    return float(x.std()) or 1.0
