"""The .myo codec for Zarr 3 and numcodecs.

Both classes are registered by entry point under the name "myokern", so a reader needs the package
installed but does not import it. Time is the last axis of a chunk.
"""

import asyncio
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from . import codec
from ._base.extras import require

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


def _check(options: dict[str, Any]) -> None:
    """Refuse a bad configuration now, not at the first write."""
    codec.Encoder(1, np.int16, **options)


def _plain(value: float | None) -> float | None:
    return None if value is None else float(value)


@dataclass(frozen=True, kw_only=True)
class ZarrCodec(_ArrayBytesCodec):
    """A Zarr 3 serializer: `zarr.create_array(..., serializer=ZarrCodec(), compressors=None)`.

    The arguments are those of `mk.codec.encode`, and hold for each chunk; with none it is lossless.
    A stored chunk is a .myo stream of the chunk less its trailing fill values.
    """

    is_fixed_size = False

    method: str | None = None
    prd: float | None = None
    bits_per_sample: float | None = None
    max_error: float | None = None

    def __post_init__(self) -> None:
        require("zarr.abc.codec", "zarr", "ZarrCodec")
        for name in ("prd", "bits_per_sample", "max_error"):  # NumPy scalars are not JSON
            object.__setattr__(self, name, _plain(getattr(self, name)))
        _check(asdict(self))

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
        native = dtype.to_native_dtype() if hasattr(dtype, "to_native_dtype") else np.dtype(dtype)
        if not shape or native.kind not in "iuf":
            raise ValueError(f"myokern codes signals of integers or floats, not {native} {shape}")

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

    def _encode(self, chunk: NDArray[Any], fill: Any) -> bytes:
        # Zarr pads edge chunks with the fill value. Coded along with the signal, that padding
        # would add to the energy that `prd` is measured against, and NaN would be refused.
        signal = _without_padding(chunk, fill)
        options = asdict(self)
        if not signal.size:
            return codec.encode(chunk[..., :0])
        try:
            return codec.encode(signal, **options)
        except ValueError:
            if self.bits_per_sample is None or signal.size == chunk.size:
                raise
            # Too few samples are left to pay for the header: allow the whole chunk's budget.
            options["bits_per_sample"] *= chunk.size / signal.size
            return codec.encode(signal, **options)

    @staticmethod
    def _decode(stream: bytes, spec: Any) -> NDArray[Any]:
        dtype = (
            spec.dtype.to_native_dtype() if hasattr(spec.dtype, "to_native_dtype") else spec.dtype
        )
        info = codec.info(stream)
        fits = len(info.shape) == len(spec.shape) and all(np.less_equal(info.shape, spec.shape))
        if not fits or info.dtype != dtype.newbyteorder("="):
            raise codec.CorruptStreamError(
                f"the chunk holds {info.dtype} {info.shape}, not {dtype} {spec.shape}"
            )
        signal = codec.decode(stream)
        if signal.shape == spec.shape:
            return signal.astype(dtype, copy=False)
        chunk = np.full(spec.shape, spec.fill_value, dtype)
        chunk[tuple(map(slice, signal.shape))] = signal
        return chunk


def _without_padding(chunk: NDArray[Any], fill: Any) -> NDArray[Any]:
    bits = f"u{chunk.itemsize}"  # compared as bits, for the sake of NaN and -0.0
    used = chunk.view(bits) != np.array(fill, chunk.dtype).view(bits)
    ends = []
    for axis in range(chunk.ndim):
        along = used.any(tuple(other for other in range(chunk.ndim) if other != axis))
        ends.append(along.size - along[::-1].argmax() if along.any() else 0)
    return chunk[tuple(map(slice, ends))]


class NumcodecsCodec(_Codec):
    """A numcodecs compressor, for Zarr format 2 and anything else that takes one.

    The arguments are those of `mk.codec.encode`. Time is the axis that is adjacent in memory:
    the last one, or the first of a Fortran-ordered array.
    """

    codec_id = _NAME

    def __init__(
        self,
        *,
        method: str | None = None,
        prd: float | None = None,
        bits_per_sample: float | None = None,
        max_error: float | None = None,
    ) -> None:
        self.method, self.prd = method, _plain(prd)
        self.bits_per_sample, self.max_error = _plain(bits_per_sample), _plain(max_error)
        _check(dict(vars(self)))

    def encode(self, buf: Any) -> bytes:
        """The .myo stream of an array."""
        x = np.atleast_1d(_numcodecs.compat.ensure_ndarray(buf))
        if not x.dtype.isnative:
            raise ValueError(
                f"the codec would return {x.dtype} in another byte order: store a native dtype"
            )
        return codec.encode(
            x.T if x.flags.f_contiguous and not x.flags.c_contiguous else x, **vars(self)
        )

    def decode(self, buf: Any, out: Any = None) -> Any:
        """The array that a stream holds, copied into `out` if that is given."""
        return _numcodecs.compat.ndarray_copy(
            codec.decode(_numcodecs.compat.ensure_bytes(buf)), out
        )
