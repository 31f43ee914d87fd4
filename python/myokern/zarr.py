"""The .myo codec for Zarr 3 and numcodecs.

Both classes are registered by entry point under the name "myokern", so a reader needs the package
installed but does not import it. Time is the last axis of a chunk, unless `time_axis` is 0.
"""

import asyncio
import inspect
from collections.abc import Mapping
from dataclasses import asdict, dataclass, make_dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from . import codec
from ._base.errors import warn
from ._base.extras import require
from ._base.float_mode import in_default_float_mode
from ._checks.layout import check_layout
from .codec import _chunks, _rewrites
from .codec._options import OPTIONS, is_lossy

__all__ = ["NumcodecsCodec", "ZarrCodec"]

_numcodecs = require("numcodecs", "zarr", "myokern.zarr")

if TYPE_CHECKING:
    from numcodecs.abc import Codec as _Codec
    from zarr.abc.codec import ArrayBytesCodec as _ArrayBytesCodec
else:
    _Codec = require("numcodecs.abc", "zarr", "myokern.zarr").Codec
    try:
        from zarr.abc.codec import ArrayBytesCodec as _ArrayBytesCodec
    except ImportError:  # The numcodecs codec serves Zarr 2, and needs no Zarr at all.
        _ArrayBytesCodec = object

_NAME = "myokern"
_REMEDY = "transpose it, or give the codec time_axis=0 (or, if that is right, time_axis=-1)"
# 1.0.0 stored these even if they were None, and refuses names that it lacks.
_ALWAYS_STORED = ("method", "prd", "bits_per_sample", "max_error")

if TYPE_CHECKING:

    @dataclass(frozen=True, init=False)
    class _Settings:
        time_axis: int | None

        def __init__(self, *, time_axis: int | None = None, **options: Any) -> None: ...

else:  # The arguments of both classes: a field for each of the codec's options.
    _Settings = make_dataclass(
        "_Settings",
        [*((o.name, o.type | None, None) for o in OPTIONS), ("time_axis", int | None, None)],
        namespace={"__post_init__": lambda self: None},
        frozen=True,
        kw_only=True,
    )


def _settings(**given: Any) -> dict[str, Any]:
    """The arguments as JSON holds them. A bad one is refused now, not at the first write."""
    given |= {
        o.name: float(given[o.name])
        for o in OPTIONS
        if o.type is float and given[o.name] is not None
    }
    if given["time_axis"] not in (None, 0, -1):
        raise ValueError(f"time_axis must be 0 or -1, not {given['time_axis']!r}")
    given["time_axis"] = None if given["time_axis"] is None else int(given["time_axis"])
    codec.Encoder(1, np.int16, **_options(given))
    return given


def _options(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `settings` that go to `encode`."""
    return {k: v for k, v in settings.items() if k != "time_axis" and v is not None}


def _watched(chunk: NDArray[Any], options: dict[str, Any]) -> NDArray[Any]:
    """A decoded chunk, with time last, in a form that `_review_rewrite` knows again."""
    return chunk if _chunks.can_be_rewritten(options) else _rewrites.watched(chunk, options)


def _review_rewrite(chunk: NDArray[Any], options: dict[str, Any]) -> None:
    if not _chunks.can_be_rewritten(options) and _rewrites.is_rewrite(chunk, options):
        warn(
            "a lossy chunk is written in parts: its earlier samples are coded again, so their "
            "errors add up and may pass the target. Write whole chunks, or use max_error= with the "
            "default method, which holds for any writes"
        )


def _native(dtype: Any) -> np.dtype[Any]:
    """Zarr has had data types of its own since 3.1."""
    return np.dtype(dtype.to_native_dtype() if hasattr(dtype, "to_native_dtype") else dtype)


class ZarrCodec(_Settings, _ArrayBytesCodec):
    """A Zarr 3 serializer: `zarr.create_array(..., serializer=ZarrCodec(), compressors=None)`.

    The arguments are `mk.codec.OPTIONS`, and hold for each chunk; with none it is lossless.
    `time_axis=0` is for an array `[samples, channels]`, and -1 vouches for the usual layout.
    A stored chunk is a .myo stream of the chunk less its trailing fill values.
    """

    is_fixed_size = False

    def __post_init__(self) -> None:
        require("zarr.abc.codec", "zarr", "ZarrCodec")
        for name, value in _settings(**asdict(self)).items():
            object.__setattr__(self, name, value)

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        """The codec that an array's metadata describes."""
        return cls(**data.get("configuration", {}))

    def to_dict(self) -> dict[str, Any]:
        """The codec's entry in an array's metadata."""
        options = {name: value for name, value in asdict(self).items() if value is not None}
        return {"name": _NAME, "configuration": options}

    def validate(self, *, shape: tuple[int, ...], dtype: Any, chunk_grid: Any) -> None:
        """Refuse an array that is not a signal of integers or floats."""
        native = _native(dtype)
        if not shape or native.kind not in "iuf":
            raise ValueError(f"myokern codes signals of integers or floats, not {native} {shape}")
        # Chunks can be too small to show it.
        if self.time_axis is None and is_lossy(asdict(self)):
            check_layout(shape, "the array", remedy=_REMEDY)

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: Any) -> int:
        """Not known in advance, as for any compressor."""
        raise NotImplementedError

    async def _encode_single(self, chunk_data: Any, chunk_spec: Any) -> Any:
        chunk = chunk_data.as_numpy_array()
        stream = await asyncio.to_thread(self._encode, chunk, chunk_spec.fill_value)
        return chunk_spec.prototype.buffer.from_bytes(stream)

    async def _decode_single(self, chunk_data: Any, chunk_spec: Any) -> Any:
        chunk = await asyncio.to_thread(self._decode, chunk_data.to_bytes(), chunk_spec)
        return chunk_spec.prototype.nd_buffer.from_numpy_array(chunk)

    @in_default_float_mode
    def _encode(self, chunk: NDArray[Any], fill: Any) -> bytes:
        if self.time_axis is None:
            check_layout(chunk.shape, "a chunk", remedy=_REMEDY)
        chunk = chunk.T if self.time_axis == 0 else chunk
        # Zarr pads edge chunks with the fill value. Coded along with the signal, that padding
        # would add to the energy that `prd` is measured against.
        signal = _chunks.without_padding(chunk, fill)
        options = _options(asdict(self))
        _review_rewrite(chunk, options)
        if not signal.size:
            return _chunks.encode_chunk(chunk[..., :0], {})
        try:
            return _chunks.encode_chunk(signal, options, fill)
        except ValueError:
            if "bits_per_sample" not in options or signal.size == chunk.size:
                raise
            # Too few samples are left to pay for the header: allow the whole chunk's budget.
            options["bits_per_sample"] *= chunk.size / signal.size
            return _chunks.encode_chunk(signal, options, fill)

    def _decode(self, stream: bytes, spec: Any) -> NDArray[Any]:
        dtype = _native(spec.dtype)
        whole = spec.shape[::-1] if self.time_axis == 0 else spec.shape
        shape, stored = _chunks.chunk_layout(stream)
        fits = len(shape) == len(whole) and all(np.less_equal(shape, whole))
        if not fits or stored != dtype.newbyteorder("="):
            raise codec.CorruptStreamError(f"the chunk holds {stored} {shape}, not {dtype} {whole}")
        chunk = signal = _chunks.decode_chunk(stream).astype(dtype, copy=False)
        if shape != whole:
            chunk = np.full(whole, spec.fill_value, dtype)
            chunk[tuple(map(slice, shape))] = signal
        chunk = _watched(chunk, _options(asdict(self)))
        return chunk.T if self.time_axis == 0 else chunk


class NumcodecsCodec(_Codec):
    """A numcodecs compressor, for Zarr format 2 and anything else that takes one.

    The arguments are `mk.codec.OPTIONS`. Time is the axis that is adjacent in memory:
    the last one, or the first of a Fortran-ordered array. `time_axis=0` is for a C-ordered
    `[samples, channels]`, and -1 vouches that the input is samples in the usual layout.
    """

    codec_id = _NAME
    time_axis: int | None = None

    def __init__(self, **options: Any) -> None:
        # The attributes are the stored configuration.
        for name, value in _settings(**asdict(_Settings(**options))).items():
            if value is not None or name in _ALWAYS_STORED:
                setattr(self, name, value)

    @in_default_float_mode
    def encode(self, buf: Any) -> bytes:
        """The .myo stream of an array."""
        x = np.atleast_1d(_numcodecs.compat.ensure_ndarray(buf))
        if not x.dtype.isnative:
            raise ValueError(
                f"the codec would return {x.dtype} in another byte order: store a native dtype"
            )
        is_fortran = x.flags.f_contiguous and not x.flags.c_contiguous
        if is_fortran and self.time_axis is not None:
            raise ValueError(
                "time is the first axis of a Fortran-ordered array: leave time_axis out"
            )
        x = x.T if is_fortran or self.time_axis == 0 else x
        options = _options(vars(self))
        if self.time_axis is None:
            check_layout(x.shape, "a chunk", remedy=_REMEDY)
            if is_lossy(options):
                _chunks.require_samples(x)
        _review_rewrite(x, options)
        return _chunks.encode_chunk(x, options)

    def decode(self, buf: Any, out: Any = None) -> Any:
        """The array that a stream holds, copied into `out` if that is given."""
        x = _chunks.decode_chunk(_numcodecs.compat.ensure_bytes(buf))
        x = np.asfortranarray(x) if self.time_axis == 0 else x
        x = _watched(x, _options(vars(self)))
        return _numcodecs.compat.ndarray_copy(x.T if self.time_axis == 0 else x, out)


NumcodecsCodec.__init__.__signature__ = inspect.signature(_Settings.__init__)  # type: ignore[attr-defined]
for _option in OPTIONS:
    if _option.name not in _ALWAYS_STORED:
        setattr(NumcodecsCodec, _option.name, None)
