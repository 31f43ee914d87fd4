"""Onsets and offsets of muscle activity."""

from typing import Any

from .._base.errors import warn
from .._base.float_mode import in_default_float_mode
from .._checks.numbers import positive, whole_number
from .._core import signal as _kernels
from .._recording.signal import Recorded, as_signal
from ._arguments import finite_result


@in_default_float_mode
def bursts(
    x: Recorded,
    fs: float | None = None,
    *,
    threshold: float | None = None,
    factor: float = 3.0,
    rest: tuple[int, int] | None = None,
    window: float = 0.025,
    min_duration: float = 0.03,
    min_gap: float = 0.05,
    envelope: bool | None = None,
    workers: int = 1,
) -> Any:
    """Find bursts of activity.

    A burst must rise above a threshold, and lasts while it stays more than halfway from the resting
    level to that. Offsets, drift, dropouts and spikes do not count as activity or as rest.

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
    window : float
        The span of the RMS in seconds; ten samples at least.
    min_duration, min_gap : float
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
        Onset and offset in samples, the offset exclusive.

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
    if not (min_duration >= 0 and min_gap >= 0):
        raise ValueError("min_duration and min_gap are in seconds and must not be negative")
    if rest is not None:
        if not 0 <= rest[0] < rest[1] <= length:
            raise ValueError(f"rest must be (start, stop) within the {length} samples, not {rest}")
        rest = whole_number(rest[0], "rest", 0), whole_number(rest[1], "rest")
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
    if doubtful:
        names = ", ".join(signal.channels[i] if signal.channels else str(i) for i in doubtful[:8])
        warn(
            f"the flat stretches of channel {names} are taken for dropouts, and the signal between "
            "them never rises from a rest: if they are the rest, pass one as rest=(start, stop)"
        )
    return found if samples.ndim == 2 else found[0]
