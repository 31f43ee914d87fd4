"""Changes of the amplitude scale."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array, as_real, result_dtype
from .._recording.adapters.pandas import row_names
from .._recording.montage import Montage, conformed
from .._recording.signal import Recorded, Signal, as_signal, is_recording
from ._arguments import require_finite_signal


@in_default_float_mode
def normalize_peak(x: Recorded) -> Any:
    """Divide each channel by its largest magnitude. A channel of zeros stays zero."""
    signal = as_signal(x, strict=True)
    peak = _peaks(signal, "x")
    return _divided(signal, np.where(peak > 0, peak, 1)[..., None], "")


@in_default_float_mode
def normalize_mvc(x: Recorded, mvc: Recorded) -> Any:
    """`x` as a fraction of a maximum voluntary contraction: 1 is 100 % MVC.

    `mvc` is one level, one level a channel, or a recording of the contraction, processed as `x`
    was, whose peak in each channel is then the level. Its channels and units are matched to those
    of `x` as by `Montage.conform`.

    Examples
    --------
    >>> mk.preprocess.normalize_mvc([[1, 2], [1, 2]], mvc=[4, 10])
    array([[0.25, 0.5 ],
           [0.1 , 0.2 ]])
    """
    signal, maximal = as_signal(x, strict=True), _as_mvc(mvc)
    channels = signal.samples.shape[-2] if signal.samples.ndim > 1 else 1
    level = maximal.samples
    if level.ndim == 2 or (channels == 1 and level.size > 1 and not maximal.channels):
        level = np.atleast_1d(_peaks(maximal, "mvc"))
    else:
        require_finite_signal(maximal, "mvc")
    names, units = maximal.channels, maximal.units
    if level.shape == (1,):  # One level serves all.
        level, names, units = np.repeat(level, channels), None, units and units * channels
    if names or level.shape == (channels,):
        levels = Signal(level.astype(np.float64)[:, None], None, names, units)
        ours = Montage(None, signal.channels, signal.units)
        level = conformed(levels, ours, name="mvc", owner="x").samples[:, 0]
    if level.shape != (channels,):
        raise ValueError(
            f"mvc has shape {maximal.samples.shape}, but x has {channels} channels: "
            "pass one level a channel, or a [channels, samples] recording"
        )
    if (level <= 0).any():
        channel = int(np.argmax(level <= 0))
        raise ValueError(f"the MVC level of channel {channel} is {level[channel]:g}, not above 0")
    return _divided(signal, level[:, None] if signal.samples.ndim > 1 else level, "MVC")


def _as_mvc(mvc: Any) -> Signal:
    if is_recording(mvc):
        return as_signal(mvc, name="mvc")
    return Signal(np.atleast_1d(as_real(mvc, "mvc")), channels=row_names(mvc))


def _peaks(signal: Signal, name: str) -> NDArray[np.float64]:
    top, bottom = signal.samples.max(-1, initial=0), signal.samples.min(-1, initial=0)
    peak = np.maximum(np.asarray(top, np.float64), -np.asarray(bottom, np.float64))
    if not np.isfinite(peak).all():
        require_finite_signal(signal, name)
    return np.asarray(peak)


def _divided(signal: Signal, level: Array, unit: str) -> Any:
    y = np.empty(signal.samples.shape, result_dtype(signal.samples))
    np.divide(signal.samples, level, out=y, dtype=np.float64)
    return signal.like(y, units=[unit] * len(signal.units or ()))
