"""Filtering and resampling of a signal that arrives chunk by chunk."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array, Floats, result_dtype
from .._checks.numbers import positive, whole_number
from .._checks.sections import as_sections
from .._checks.strides import in_any_layout
from .._core import signal as _kernels
from .._recording.chunks import Chunks
from .._recording.montage import Montage
from .._recording.names import as_texts
from .._recording.signal import Recorded, Signal, is_recording
from ._resample import polyphase_taps, rate_ratio

# A live signal has no known length. Time is kept for this many samples: 50 days at 1 kHz.
_LONGEST = 2**32


class _Source:
    """The chunks that one filter takes, and the way back to their form."""

    def __init__(
        self, channels: int | Iterable[str], time_axis: int | None, fs: float | None, owner: str
    ) -> None:
        names = None
        if isinstance(channels, Iterable) and getattr(channels, "shape", None) != ():
            names = as_texts(channels)
        self.count = whole_number(channels if names is None else len(names), "channels")
        self._chunks = Chunks(
            Montage(fs, names), self.count, owner, time_axis=time_axis, channels=names, whole=True
        )
        self.time_first = not self._chunks.direct

    def signal(self, chunk: Recorded) -> Signal:
        # The full check takes longer than filtering a short chunk.
        if type(chunk) is np.ndarray and chunk.ndim == 2 and chunk.dtype.kind in "iuf":
            samples = chunk.T if self.time_first else chunk
            if len(samples) == self.count:
                return Signal(samples)
        return self._chunks.signal(chunk)

    def is_time_first(self, signal: Signal) -> bool:
        return self.time_first if signal.source is None else signal.time_first

    def oriented(self, y: Floats, chunk: Recorded, signal: Signal) -> Floats:
        """`y`, `[channels, samples]`, with the axes that the chunk had."""
        y = y.astype(result_dtype(signal.samples), copy=False)
        if self.count == 1 and not is_recording(chunk) and np.ndim(chunk) == 1:  # type: ignore[arg-type]
            return y[0]
        return y.T if self.is_time_first(signal) else y


class Filter:
    """A causal filter that keeps its state from one chunk to the next, as a stream's does.

    The result is the same to the bit however the signal is cut, and from rest it is that of
    `apply_sos(x, sos, causal=True)`. A sample that is not finite comes out as NaN, and the filter
    carries on as if the one before it had been repeated.

    Parameters
    ----------
    sos
        Stable sections in SciPy's layout, `[sections, 6]`, such as `bandpass_sos` gives.
    channels
        Their number, or their names, by which chunks that have names are put in order.
    settled
        Start as if each channel had always had its first value, so that an offset causes no
        transient. Otherwise it starts from rest.
    time_axis
        0 if the chunks are frames, `[samples, channels]`.

    See Also
    --------
    apply_sos : For a whole recording, also without delay.
    Resampler : A change of rate, chunk by chunk.

    Examples
    --------
    >>> smooth = mk.preprocess.Filter([[0.5, 0.5, 0, 1, 0, 0]], channels=1)
    >>> smooth.push([2, 4]), smooth.push([8])
    (array([1., 3.]), array([6.]))
    """

    def __init__(
        self,
        sos: ArrayLike,
        channels: int | Iterable[str],
        *,
        settled: bool = False,
        time_axis: int | None = None,
    ) -> None:
        self._sos, self._settled = as_sections(sos).ravel().tolist(), bool(settled)
        if not self._sos:
            raise ValueError("sos must hold at least one section")
        self._source = _Source(channels, time_axis, None, "the filter")
        self._native = _kernels.CausalFilter(self._sos, self._source.count, self._settled)

    def push(self, chunk: Recorded) -> Any:
        """Filter the next samples.

        Parameters
        ----------
        chunk
            `[channels, samples]`, a `Recording` or a DataFrame. It may be empty.

        Returns
        -------
        array, Recording or DataFrame
            As many samples, in the form of `chunk`.
        """
        signal = self._source.signal(chunk)
        y = self._native.push(in_any_layout(signal.samples))
        if signal.source is not None:
            return signal.like(y.astype(result_dtype(signal.samples), copy=False))
        y = self._source.oriented(y, chunk, signal)
        return y[0] if y.ndim == 2 and y.size and np.ndim(chunk) == 1 else y  # type: ignore[arg-type]

    def reset(self) -> None:
        """Forget all samples so far."""
        self._native.reset()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_native": self._native.state()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._native = _kernels.CausalFilter(self._sos, self._source.count, self._settled)
        self._native.restore(state["_native"])


class Resampler:
    """The filter of `resample`, for a signal that arrives chunk by chunk.

    Result i lies at `i / new_fs` seconds, and is given `delay` seconds after that. The results are
    the same to the bit however the signal is cut. Each end is held level, and each channel's first
    value bypasses the filter, where `resample` has the mean. So away from the ends the two differ
    by under a thousandth of the gap between those. A result that weighs a NaN or infinity is NaN.

    Parameters
    ----------
    fs, new_fs
        The rates in Hz, which need not be whole numbers.
    channels, time_axis
        As for `Filter`.

    Attributes
    ----------
    fs, new_fs : float
        As given.
    delay : float
        In seconds: about ten samples of the lower rate.

    See Also
    --------
    resample : For a whole recording.

    Examples
    --------
    >>> half = mk.preprocess.Resampler(2000, 1000, channels=2)
    >>> half.push(np.ones((2, 100))).shape, half.flush().shape
    ((2, 40), (2, 10))
    """

    @in_default_float_mode
    def __init__(
        self,
        fs: float,
        new_fs: float,
        channels: int | Iterable[str],
        *,
        time_axis: int | None = None,
    ) -> None:
        self.fs, self.new_fs = positive(fs, "fs"), positive(new_fs, "new_fs")
        self._up, self._down = rate_ratio(self.fs, self.new_fs, _LONGEST)
        self._source = _Source(channels, time_axis, self.fs, "the resampler")
        self._taps = polyphase_taps(self._up, self._down)
        self._reach = self._taps.shape[1] // 2
        self.delay = self._reach / self.fs
        self._form: tuple[np.dtype[Any], int, bool]  # Of the latest results, for `flush`.
        self.reset()

    def push(self, chunk: Recorded) -> Floats:
        """Take the next samples.

        Parameters
        ----------
        chunk
            `[channels, samples]`, a `Recording` or a DataFrame. It may be empty.

        Returns
        -------
        array
            The results that they complete, which may be none. Time runs along the same axis.
        """
        signal = self._source.signal(chunk)
        samples, held = signal.samples, self._held
        if self._seen == 0:
            held = samples[:, :1].repeat(self._reach, axis=1)
        seen = self._seen + samples.shape[1]
        held = np.concatenate([held, samples], axis=1, dtype=np.float64)
        y = self._source.oriented(self._advance(held, seen, self._ready(seen)), chunk, signal)
        if samples.size:
            self._form = y.dtype, y.ndim, self._source.is_time_first(signal)
        return y

    def flush(self) -> Floats:
        """End the signal, and start afresh.

        Returns
        -------
        array
            The last results, in the form of the others. With them there are as many as `resample`
            gives.
        """
        held = np.hstack([self._held, self._held[:, -1:].repeat(self._reach + 1, axis=1)])
        total = -(-self._seen * self._up // self._down)
        y = self._advance(held, self._seen + self._reach + 1, total)
        dtype, ndim, time_first = self._form
        self.reset()
        return (y[0] if ndim == 1 else y.T if time_first else y).astype(dtype, copy=False)

    def reset(self) -> None:
        """Forget all samples so far."""
        self._held: Array = np.empty((self._source.count, 0))
        self._levels: Array = np.full(self._source.count, np.nan)
        self._seen = self._made = 0
        self._form = np.dtype(float), 2, self._source.time_first

    @cached_property
    def _native(self) -> _kernels.Resampling:
        return _kernels.Resampling(self._up, self._down, self._taps)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_native"}

    def _ready(self, seen: int) -> int:
        """How many results weigh only the first `seen` samples."""
        end = seen - self._reach
        count = max(self._made, math.floor(end * self._up / self._down) - 1)
        while self._native.sample_before(count) < end:
            count += 1
        return count

    def _advance(self, held: Array, seen: int, made: int) -> Floats:
        """The results up to `made`, from samples that end at `seen`. Keeps what the next need."""
        first, levels, count = seen - held.shape[1], self._levels, made - self._made
        finite = np.isfinite(held)
        if held.size and np.isnan(levels).any():
            earliest = held[np.arange(len(held)), finite.argmax(axis=1)]
            levels = np.where(np.isnan(levels) & finite.any(axis=1), earliest, levels)
        if finite.all():
            y = self._native.part(held, levels, first, self._made, count)
        else:
            filled = np.where(finite, held, 0)
            y = self._native.part(filled, np.nan_to_num(levels), first, self._made, count)
            centres = np.fromiter(map(self._native.sample_before, range(self._made, made)), np.intp)
            bad = np.pad(~finite, [(0, 0), (1, 0)]).cumsum(axis=1)
            starts = centres - self._reach - first
            y[bad[:, starts + 2 * self._reach + 1] > bad[:, starts]] = np.nan
        needed = self._native.sample_before(made) - self._reach - first
        self._held = held[:, min(max(needed, 0), held.shape[1]) :].copy()
        self._levels, self._seen, self._made = levels, seen, made
        return y
