"""Onsets and offsets of muscle activity."""

from typing import Any

import numpy as np

from .._base.errors import listing, warn
from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array
from .._checks.numbers import positive, whole_number
from .._core import signal as _kernels
from .._recording.lengths import as_length
from .._recording.signal import Recorded, as_signal
from ._arguments import finite_result
from ._burst_tables import Bursts, ChannelBursts
from ._false_bursts import beat_like, ringing

# Seconds. A shorter rest gives no level.
_LEAST_REST = 0.1
# Seconds. The end of ringing is known no better.
_RINGING_ERROR = 0.05


@in_default_float_mode
def bursts(
    x: Recorded,
    fs: float | None = None,
    *,
    threshold: float | None = None,
    factor: float = 3.0,
    rest: tuple[int, int] | None = None,
    window: float | str = 0.025,
    min_duration: float | str = 0.03,
    min_gap: float | str = 0.05,
    envelope: bool | None = None,
    workers: int = 1,
) -> Any:
    """Find bursts of activity.

    A burst must rise above a threshold, and lasts while it stays more than halfway from the resting
    level to that. Offsets, drift, dropouts and spikes do not count as activity or as rest. A
    warning names a heartbeat that does, and a filter's ringing at an end, which is left out.

    Parameters
    ----------
    x : array [samples] or [channels, samples], Recording or DataFrame
    fs : float
        Samples a second. A `Recording` has its own.
    threshold : float, optional
        The RMS that a burst must exceed, in the units of `x`.
    factor : float
        Without a `threshold`, it is this times the RMS at rest. Beside strong contractions that
        rises towards 5 % of their level, by four times at most.
    rest : (start, stop), optional
        Samples known to be at rest. By default, the lowest level at which the channel dwells.
    window : float or str
        The span of the RMS, in seconds or as "25ms"; ten samples at least.
    min_duration, min_gap : float or str
        Bursts less than `min_gap` seconds apart are joined, and then those shorter than
        `min_duration` are dropped. Without a `threshold`, one that stays below a quarter of the
        strongest contraction must last three times as long.
    envelope : bool, optional
        Whether `x` is an envelope already, whose level counts from zero. Found out by default.
    workers : int
        Threads, which share the channels; -1 is every core.

    Returns
    -------
    array [bursts, 2], or a list of them for [channels, samples]
        Onset and offset in samples, the offset exclusive. Either form has `to_frame()`.

    See Also
    --------
    remove_ecg, myokern.plot.signals

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=3000) * np.repeat([1, 20, 1], 1000)
    >>> mk.preprocess.bursts(x, 1000).round(-1)
    array([[1000, 2000]])
    """
    signal = as_signal(x, fs, strict=True)
    samples, fs = signal.samples, signal.rate()
    length = samples.shape[-1]
    if samples.ndim > 2:
        raise ValueError(
            f"x must be [samples] or [channels, samples], not of shape {samples.shape}"
        )
    window, min_duration, min_gap = (
        as_length(value, fs, name, 0) / fs if isinstance(value, str) else value
        for name, value in (
            ("window", window),
            ("min_duration", min_duration),
            ("min_gap", min_gap),
        )
    )
    if not (min_duration >= 0 and min_gap >= 0):
        raise ValueError("min_duration and min_gap are in seconds and must not be negative")
    if rest is not None:
        if not 0 <= rest[0] < rest[1] <= length:
            raise ValueError(f"rest must be (start, stop) within the {length} samples, not {rest}")
        rest = whole_number(rest[0], "rest", 0), whole_number(rest[1], "rest")
        if rest[1] <= length / fs and rest[1] - rest[0] < max(_LEAST_REST * fs, 10):
            warn(
                f"rest={rest} is only {rest[1] - rest[0]} samples: if it is seconds, multiply by fs"
            )
    for name, value in (("window", window), ("min_duration", min_duration), ("min_gap", min_gap)):
        if value >= 5 and value * fs > length:
            warn(f'{name}={value:g} is in seconds, and longer than x: for less pass "{value:g}ms"')
    outcome = _kernels.bursts(
        samples,
        fs,
        round(min(positive(window, "window") * fs, length)),
        None if threshold is None else positive(threshold, "threshold"),
        positive(factor, "factor"),
        rest,
        min_duration * fs,
        min_gap * fs,
        None if envelope is None else bool(envelope),
        workers,
    )
    found, doubtful = finite_result(outcome, signal)
    rows = np.atleast_2d(samples)
    names = signal.channels or [str(i) for i in range(len(rows))]
    if doubtful:
        warn(
            f"the flat stretches of channel {listing([names[i] for i in doubtful])} are taken for "
            "dropouts, and the signal between them never rises from a rest: if they are the rest, "
            "pass one as rest=(start, stop)"
        )
    found = _checked(rows, found, fs, names)
    if samples.ndim == 2:
        return Bursts(found, signal.channels or None, fs)
    return ChannelBursts.of(found[0], signal.channels or None, fs)


def _checked(rows: Array, found: list[Array], fs: float, names: list[str]) -> list[Array]:
    """The bursts without those that are only ringing, and warnings of what else is no muscle."""
    kept, beating, rung = [], [], []
    for row, spans, name in zip(rows, found, names, strict=True):
        head = tail = 0
        if len(spans):
            head, tail = (
                ringing(row, spans[0], fs),
                ringing(row[::-1], len(row) - spans[-1, ::-1], fs),
            )
        if head or tail:
            rung += [name] * bool(spans[0, 0] < head or spans[-1, 1] > len(row) - tail)
            margin = _RINGING_ERROR * fs
            rings = (head > 0) & (spans[:, 1] <= head + margin)
            spans = spans[~(rings | (tail > 0) & (spans[:, 0] >= len(row) - tail - margin))]
        kept.append(spans)
        beating += [name] * (len(spans) > 1 and beat_like(row, spans, fs))
    if rung:
        warn(
            f"a filter rings at an end of channel {listing(rung)}: a burst of only that is left "
            "out, and a contraction there seems longer than it is, so crop the ends after filtering"
        )
    if beating:
        warn(
            f"brief bursts of channel {listing(beating)} look like those of a heartbeat (ECG): if "
            "they are, first apply myokern.preprocess.remove_ecg to the raw signal"
        )
    return kept
