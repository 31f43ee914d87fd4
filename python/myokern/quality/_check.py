"""Checking every channel for every fault."""

import numpy as np

from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array
from .._recording.names import numbered
from .._recording.signal import Recorded, as_signal
from ..preprocess._dropouts import bridged, find_dropouts
from ..preprocess._heartbeats import LEAST_RATE, LEAST_SECONDS
from . import _measures
from ._report import NOISE_LIMIT, PROBLEMS, Report, is_flat

# The least rate in Hz and length in seconds. Sampled slower, EMG itself has a level spectrum.
_NEEDS = {
    "mains": (LEAST_RATE, 0.75),
    "motion": (LEAST_RATE, 0.75),
    "ecg": (LEAST_RATE, LEAST_SECONDS),
    "noise": (780.0, 2.0),
}
_LEAST_SAMPLES = 16


@in_default_float_mode
def check(x: Recorded, fs: float | None = None) -> Report:
    """Find flat channels, dropouts, clipping, mains hum, motion artefact, ECG and noise alone.

    It needs no training and no units. Each channel is judged by itself, over its whole length.

    Parameters
    ----------
    x : array [samples] or [channels, samples], Recording or table
        Raw EMG: a filter hides some faults, and blurs others. NaN counts as a dropout.
    fs : float
        Samples a second. A `Recording` has its own. Hum, motion and ECG need 200 Hz, and noise
        800 Hz; the report says what it could not judge.

    Returns
    -------
    Report
        `.problems` has a set for each channel, of "flat", "dropout", "clipped", "mains", "motion",
        "ecg" and "noise". Print it for their sizes, and what to do.

    See Also
    --------
    myokern.preprocess.notch, myokern.preprocess.remove_ecg, myokern.plot.spectrum

    Examples
    --------
    >>> x = mk.datasets.simulate(repetitions=1).data[:3].astype(float)
    >>> x[1] += 2 * x[1].std() * np.sin(2 * np.pi * 60 * np.arange(x.shape[1]) / 1000)
    >>> x[2] = 0
    >>> mk.quality.check(x, 1000).problems
    [set(), {'mains'}, {'flat'}]
    """
    signal = as_signal(x, fs, strict=True)
    rows, fs = np.atleast_2d(signal.samples), signal.rate()
    if rows.ndim != 2 or rows.shape[1] < _LEAST_SAMPLES:
        raise ValueError(
            f"x must be [channels, samples] with {_LEAST_SAMPLES} samples or more, not of shape "
            f"{signal.samples.shape}"
        )
    not_judged = {}
    for problem, (rate, seconds) in _NEEDS.items():
        if fs < rate:
            not_judged[problem] = f"needs a rate of {round(rate, -2):g} Hz, not {fs:g}"
        elif rows.shape[1] < seconds * fs:
            not_judged[problem] = f"needs {seconds:g} s, not {rows.shape[1] / fs:.3g}"
    found = [_measured(row, fs, set(PROBLEMS) - not_judged.keys()) for row in rows]
    measures = {
        name: np.array([own.get(name, np.nan) for own in found]) for name in (*PROBLEMS, "hz")
    }
    mains = measures.pop("hz")
    names = signal.channels or numbered(len(rows))
    return Report(list(names), measures, mains, not_judged)


def holds_only_noise(row: Array, fs: float) -> bool:
    """Whether `check` would find "noise" in one channel."""
    rate, seconds = _NEEDS["noise"]
    if fs < rate or len(row) < seconds * fs:
        return False
    # EMG shows itself within seconds, which spares most channels the whole test.
    if _measured(row[: round(seconds * fs)], fs, {"noise"}).get("noise", 0) > 2 * NOISE_LIMIT:
        return False
    return _measured(row, fs, {"noise"}).get("noise", NOISE_LIMIT) < NOISE_LIMIT


def _measured(samples: Array, fs: float, wanted: set[str]) -> dict[str, float]:
    row = np.ascontiguousarray(samples, np.result_type(samples.dtype.type, np.float32))
    lost = find_dropouts(row, fs)
    found = {"flat": 100 * _measures.constant_share(row, lost)}
    if is_flat(found["flat"]):
        return found
    if "dropout" in wanted:
        found["dropout"] = 100 * _measures.lost_share(row, lost, fs)
        found["clipped"] = 100 * _measures.clipped_share(row if lost is None else row[~lost])
    if wanted.isdisjoint(_NEEDS):
        return found

    # One fault must not be reported as another, nor may the unit matter.
    row = row if lost is None else bridged(row, lost)
    middle = row.mean()
    scale = 1 / max(row.max() - middle, middle - row.min())
    row = np.multiply(row - middle, scale, out=np.empty(len(row), np.float32), casting="same_kind")
    spectrum = _measures.spectrum_of(row, fs)
    if "ecg" in wanted:
        share, spectrum = _measures.ecg_share(row, fs, spectrum)
        found["ecg"] = 100 * share
    if "mains" in wanted:
        share, found["hz"] = _measures.mains_share(spectrum)
        found["mains"] = 100 * share
        found["motion"] = 100 * _measures.motion_share(spectrum)
    if "noise" in wanted:
        found["noise"] = _measures.activity(row, fs, spectrum, NOISE_LIMIT)
    return found
