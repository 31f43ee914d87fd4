"""Features, prediction and compression over recordings that are too large for one process.

Each function takes `[channels, samples]` as a Dask array, or as anything that Dask can wrap, such
as a Zarr array or a memory map, or a `Recording` or a DataFrame. Results do not depend on how the
input is chunked beyond rounding, but lossy compression meets its target in each chunk.
"""

import mmap
import os
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import codec
from . import features as _features
from ._base.extras import require
from ._base.files import StrPath, atomic_write
from ._base.rejection import with_rejection
from ._checks.arrays import as_series
from ._checks.layout import check_layout, time_last
from ._checks.sections import as_sections
from ._recording.lengths import Length, as_length
from ._recording.mapped import Mapped
from ._recording.montage import Montage, input_steps, plan
from ._recording.signal import Signal, at_rate, is_recording, unpacked
from ._recording.tables import Layout
from ._recording.windows import windows
from .codec._arguments import is_time_first
from .codec._results import shape_of

__all__ = ["compress", "decompress", "features", "predict"]

#: The samples, over all channels, in a chunk whose size the caller leaves open.
_CHUNK_SAMPLES = 1 << 22
#: The share of a filter's start that may be left, which is far below its rounding error.
_FORGOTTEN = 1e-22


def features(
    x: Any, names: Any, *, size: Length, hop: Length, fs: float | None = None, **options: Any
) -> Any:
    """`mk.features.sliding(x, names, size, hop, fs=fs, **options)` as a lazy array."""
    if options.get("sos") is not None:
        raise TypeError("each block would start the filter afresh: filter first, and leave sos out")
    signal = _signal(x, fs)
    sliding = partial(_features.sliding, names=names, fs=signal.fs, **options)
    return _map_windows(signal, size, hop, sliding)


def predict(
    model: Any,
    x: Any,
    *,
    hop: Length | None = None,
    size: Length | None = None,
    method: str = "predict",
) -> Any:
    """`model.predict(mk.windows(x, size, hop))` as a lazy array.

    `x` is conformed to the model's montage. `size` is by default the one that the model was fitted
    on, and `hop` that of a `learn.Filtered`, whose filters agree with its own to rounding.
    `method` may name another of the model's methods, such as "predict_proba".
    """
    from .learn import Filtered

    montage, signal = Montage.of(model), _signal(x)
    rate = montage.fs or next((s.fs for s in input_steps(model) if getattr(s, "fs", None)), None)
    have, want = Montage.of(signal), replace(montage, fs=rate)
    samples = plan(have, want, len(signal.samples), "x", "the model").apply(signal.samples)
    if isinstance(model, Filtered):
        samples = _filtered(samples, model)
        size, hop, model = size or model.size_, hop or model.hop_, model.model
    if hop is None:
        raise TypeError("pass hop=, the step from one window to the next")
    function = getattr(model, method)
    if method == "predict" and hasattr(
        last := getattr(model, "steps", [[model]])[-1][-1], "reject_"
    ):
        # The dtype that holds a rejection, which a block that has none would not give.
        function = partial(_as_type, function, with_rejection(last.classes_, None).dtype)
    signal = signal._replace(samples=samples, fs=signal.fs or rate)
    return _map_windows(
        signal, _fitted_size(model) if size is None else size, hop, partial(_of_windows, function)
    )


def compress(x: Any, path: StrPath, *, batch: int = 16, **options: Any) -> int:
    """Code the chunks of `x` in parallel into one .myo file, and return its size in bytes.

    `options` are those of `mk.codec.encode`. This process holds `batch` coded chunks at a time and
    writes the file, which replaces `path` only once it is whole.
    """
    dask = _library("dask")
    if batch < 1:
        raise ValueError(f"batch must be at least 1, not {batch}")
    time_axis = options.pop("time_axis", None)
    told = None if time_axis is None else is_time_first(time_axis, 2)
    signal = _signal(x, options.pop("fs", None), Layout(told))
    time_first = signal.time_first
    x = signal.samples
    if signal.source is None and time_axis is None:
        check_layout(x.shape)
    about: dict[str, Any] = {"fs": signal.fs}
    for key in ("channels", "units"):
        given = options.pop(key, None)
        about[key] = (getattr(signal, key) or None) if given is None else given
    names = len(x) if about["channels"] is None else about["channels"]
    header = {"fs": about["fs"], "units": about["units"], "time_axis": 0 if time_first else -1}
    encoder = codec.Encoder(names, x.dtype, **header, **options)
    # A short chunk joins its neighbour, since at a set rate it could not pay for its header.
    lengths: list[int] = []
    for length in x.chunks[1]:
        if lengths and min(length, lengths[-1]) < 4096:
            lengths[-1] += length
        else:
            lengths.append(length)
    x = x.rechunk((-1, tuple(lengths)), method="tasks")
    encode = dask.delayed(partial(_encode, **options))
    starts = np.cumsum([0, *lengths]).tolist()
    written = 0
    with atomic_write(path) as file:
        for start in range(0, len(lengths) if x.size else 0, batch):
            chunks = x.blocks[:, start : start + batch].to_delayed().ravel()
            # The first chunk pays for the names and units in the file's header.
            tasks = [
                encode(c, starts[i], **({} if i else about)) for i, c in enumerate(chunks, start)
            ]
            for stream in dask.compute(*tasks):
                written += file.write(encoder.append(stream))
        written += file.write(encoder.finish())
    return written


def decompress(path: StrPath, *, chunk: int | None = None) -> Any:
    """A .myo file as a lazy array, in chunks of about `chunk` samples a channel.

    Each task decodes only its own blocks, so every worker must see the file at the same path.
    """
    path = os.path.abspath(path)
    info = _with_stream(path, codec.info)
    axes = info.shape[1:] if info.time_axis == 0 else info.shape[:-1]
    if chunk is None:
        chunk = _CHUNK_SAMPLES // max(1, int(np.prod(axes)))
    if chunk < 1:
        raise ValueError(f"chunk must be at least 1 sample, not {chunk}")
    length = max(1, round(chunk / info.block_length)) * info.block_length
    array = _library("dask.array")
    status = os.stat(path)
    return array.map_blocks(
        partial(_decode_block, path, info.time_axis),
        name="decompress-"
        + _library("dask.base").tokenize(path, status.st_mtime_ns, status.st_size, length),
        chunks=array.core.normalize_chunks(shape_of(info, length), info.shape),
        meta=np.empty((0,) * len(info.shape), info.dtype),
    )


def _library(module: str) -> Any:
    return require(module, "dask", "myokern.dask")


def _signal(x: Any, fs: float | None = None, layout: Layout | None = None) -> Signal:
    """`x` with its samples as a Dask array `[channels, samples]`. Nothing is read yet."""
    array, layout = _library("dask.array"), layout or Layout()
    turn = layout.time_first and not is_recording(x)  # Once it is lazy, as Zarr has no `T`.
    signal = at_rate(unpacked(x, "x", Layout() if turn else layout), fs)
    x = signal.samples
    if not hasattr(x, "shape"):
        x = as_series(x)
    if not isinstance(x, array.Array):
        time = _CHUNK_SAMPLES // max(1, int(np.prod(x.shape[:-1])))
        chunks = getattr(x, "chunks", None) or (*x.shape[:-1], time)
        # Dask copies an array that it is handed, and reads all of it to name it.
        mapped = Mapped.of(x)
        x = array.from_array(mapped, chunks, name=False) if mapped else array.from_array(x, chunks)
    x = x[None] if x.ndim == 1 else x
    if x.ndim != 2:
        raise ValueError(f"x must be [channels, samples], not of shape {x.shape}")
    if np.isnan(x.shape).any():
        raise ValueError("the chunks of x have unknown sizes: call x.compute_chunk_sizes() first")
    return signal._replace(samples=x.T, time_first=True) if turn else signal._replace(samples=x)


def _map_windows(signal: Signal, size: Length, hop: Length, function: Callable[..., Any]) -> Any:
    """`function(block, size=, hop=)` over blocks that each borrow from the next what they lack."""
    array = _library("dask.array")
    size, hop = as_length(size, signal.fs, "size"), as_length(hop, signal.fs, "hop")
    # Both checks run here and now, with no data: those of `windows`, then those of `function`.
    x: Any = signal.samples
    with nullcontext() if signal.source is None else time_last():
        count = len(windows(np.broadcast_to(np.zeros((), x.dtype), x.shape), size, hop))
    sample = np.asarray(_apply(np.zeros((len(x), size), x.dtype), [function], size, hop))
    if not count:
        return array.from_array(sample[:0], chunks=-1)

    per_block = max(-(-max(x.chunks[1]) // hop), -(-size // hop))
    counts = [min(per_block, count - first) for first in range(0, count, per_block)]
    lengths = [n * hop for n in counts[:-1]] + [(counts[-1] - 1) * hop + size]
    x = x[:, : sum(lengths)].rechunk((-1, tuple(lengths)), method="tasks")
    if size > hop and len(counts) > 1:
        x = array.overlap.overlap(x, depth={0: 0, 1: (0, size - hop)}, boundary="none")
    tail = "klmn"[: sample.ndim - 1]
    return array.blockwise(
        _apply,
        "t" + tail,
        *(x, "ct"),
        # As one object in the graph, a large model travels to each worker once.
        *(_library("dask").delayed([function]), None),
        size=size,
        hop=hop,
        new_axes=dict(zip(tail, sample.shape[1:], strict=True)),
        adjust_chunks={"t": tuple(counts)},
        concatenate=True,
        meta=sample[:0],
    )


def _apply(block: NDArray[Any], functions: list[Callable[..., Any]], size: int, hop: int) -> Any:
    with time_last():  # The whole array was doubted already.
        return functions[0](block, size=size, hop=hop)


def _of_windows(function: Callable[[Any], Any], block: NDArray[Any], size: int, hop: int) -> Any:
    return function(windows(block, size, hop))


def _fitted_size(model: Any) -> int:
    first = input_steps(model)[-1]
    if not hasattr(first, "window_size_"):
        raise ValueError("the model is not fitted, or does not tell its window size: pass size=")
    return int(first.window_size_)


def _filtered(x: Any, model: Any) -> Any:
    """`model.filter(x)`. Each chunk starts early enough for the filters to forget where."""
    poles = np.concatenate([np.roots(section[3:]) for section in as_sections(model.sos)] + [[0]])
    early = int(np.log(_FORGOTTEN) / np.log(np.clip(np.abs(poles).max(), 0.5, 1 - 1e-12)))
    early, length = early + 2 * len(poles), x.shape[1]
    count = max(1, min(x.numblocks[1], length // (2 * early)))
    x = x.rechunk((-1, tuple(np.diff(np.linspace(0, length, count + 1).astype(int)).tolist())))
    depth = {0: 0, 1: (early if count > 1 else 0, 0)}
    return x.map_overlap(model._filter(), depth, "none", meta=np.empty((0, 0)))


def _as_type(function: Callable[[Any], Any], dtype: Any, windows: Any) -> Any:
    return np.asarray(function(windows)).astype(dtype)


def _encode(chunk: NDArray[Any], start: int, **options: Any) -> bytes:
    try:
        with time_last():
            return codec.encode(chunk, **options)
    except ValueError as error:
        raise ValueError(f"in the chunk that starts at sample {start}: {error}") from error


def _with_stream(path: str, function: Callable[[Any], Any]) -> Any:
    with open(path, "rb") as file:
        if not os.fstat(file.fileno()).st_size:
            return function(b"")
        # Not closed here: an error's traceback may still hold a view of the map.
        return function(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))


def _decode_block(path: str, time_axis: int, block_info: Any = None) -> Any:
    start, stop = block_info[None]["array-location"][time_axis]
    return _with_stream(path, lambda stream: codec.decode(stream, start, stop))
