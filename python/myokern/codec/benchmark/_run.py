"""Taking the measurements."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import metrics
from ..._base.float_mode import in_default_float_mode
from ..._checks.layout import time_last
from ..._recording.signal import as_signal, is_recording
from ._codec import Codec, ours
from ._peers import peers
from ._report import Point, Report, Skipped

#: Bits a sample that give 16-bit samples a compression factor of 75, 80, 85, 87.3 and 90 %.
RATES = (4.0, 3.2, 2.4, 2.032, 1.6)

#: The search for a setting stops this near under the rate, or after this many tries.
_CLOSE = 0.003
_TRIES = 12

_Array = NDArray[Any]
_Scorer = Callable[[_Array], float]
_Search = tuple[Codec, dict[float, float]]  # With the rate of each setting tried so far.

#: The samples over which the spectrum is also compared, as in studies of fatigue.
_SEGMENT = 1024


class _Trial(NamedTuple):
    """One real encode and decode."""

    size: int
    decoded: _Array
    prd: float
    encode_seconds: float
    decode_seconds: float


@in_default_float_mode
def run(
    recordings: Mapping[str, Any] | Sequence[Any],
    codecs: Iterable[Codec] | None = None,
    *,
    rates: Sequence[float] = RATES,
    model: Callable[[float], Any] | None = None,
    size: int = 256,
    hop: int = 128,
    progress: Callable[[int, int], object] | None = None,
) -> Report:
    """Measure each codec on each recording: lossless ones once, lossy ones at each rate.

    Parameters
    ----------
    recordings
        Arrays `[channels, samples]`, `Recording`s or DataFrames, in a list or by name.
    codecs
        By default `ours() + peers()`.
    rates
        Bits a sample, headers included. No stream that is reported exceeds its rate.
    model
        A function from the sampling rate to an estimator over windows, such as
        `mk.recipes.accurate`. On each recording with labels, it is trained on the first half of the
        original repetitions, and tested on the rest before and after coding.
    size, hop
        The length and spacing of those windows, in samples.
    progress
        Called with the number of measurements done, and their total.

    Returns
    -------
    Report
        A codec that refuses a recording, cannot reach a rate, or claims to be lossless and is not,
        is listed in its `skipped` with the reason.
    """
    if isinstance(recordings, np.ndarray) or is_recording(recordings):
        recordings = [recordings]
    if not isinstance(recordings, Mapping):
        recordings = {str(i): recording for i, recording in enumerate(recordings)}
    codecs = ours() + peers() if codecs is None else list(codecs)
    if len({(codec.name, codec.lossy) for codec in codecs}) < len(codecs):
        raise ValueError("two codecs have the same name: give each its own")
    if not all(0 < rate < np.inf for rate in rates):
        raise ValueError(f"rates must be positive numbers of bits a sample, not {list(rates)}")
    targets: list[float | None] = [float(rate) for rate in dict.fromkeys(rates)]
    total = len(recordings) * sum(len(targets) if codec.lossy else 1 for codec in codecs)
    signals = {name: _samples(name, recording) for name, recording in recordings.items()}

    report = Report([], [])
    for name, x in signals.items():
        score = _scorer(name, recordings[name], model, size, hop)
        before = score(x) if score else None
        for codec in codecs:
            searches: list[_Search] = [(variant, {}) for variant in (codec, *codec.variants)]
            for rate in targets if codec.lossy else [None]:
                try:
                    with time_last():  # The recording was doubted once already.
                        best = _best_trial(searches, x, rate)
                        report.points.append(_point(codec, name, x, rate, best, score, before))
                except ValueError as error:
                    report.skipped.append(Skipped(codec.name, name, rate, str(error)))
                if progress:
                    progress(len(report.points) + len(report.skipped), total)
    return report


def _samples(name: str, recording: Any) -> _Array:
    try:
        samples = recording.data if hasattr(recording, "fs") else recording
        x = np.atleast_2d(as_signal(samples, name=f"recordings[{name!r}]").samples)
    except TypeError as error:
        raise ValueError(str(error)) from None
    if x.ndim != 2 or x.shape[1] < 2 or not x.size or x.dtype.kind not in "iuf":
        raise ValueError(
            f"{name} must be real numbers, [channels, samples], not {x.dtype} {x.shape}"
        )
    if not np.isfinite(x).all():
        raise ValueError(f"{name} has NaN or infinite samples, so errors cannot be measured on it")
    # A read-only copy, so that no codec can change what the others are given.
    x = np.array(x, x.dtype.newbyteorder("="), order="C")
    x.flags.writeable = False
    return x


def _search(codec: Codec, x: _Array, rate: float, tried: dict[float, float]) -> float:
    """The setting that comes nearest to `rate` from below. `tried` maps settings to their rates."""
    if codec.span is None:
        return rate

    def attempt(setting: float) -> None:
        if setting not in tried:
            tried[setting] = metrics.bits_per_sample(x, codec.encode(x, setting))

    for end in codec.span(x):
        attempt(end)
    for turn in range(_TRIES + 1):
        under = [setting for setting in tried if tried[setting] <= rate]
        over = [setting for setting in tried if tried[setting] > rate]
        if not under:
            raise ValueError(f"its smallest stream takes {min(tried.values()):.2f} bits a sample")
        low = max(under, key=tried.__getitem__)
        if not over or tried[low] >= rate * (1 - _CLOSE) or turn == _TRIES:
            break
        high = min(over, key=lambda setting: abs(setting - low))
        share = (rate * (1 - _CLOSE / 2) - tried[low]) / (tried[high] - tried[low])
        # Interpolation alone can creep along a bent curve, so every fourth try halves the gap.
        attempt(low + (high - low) * (0.5 if turn % 4 == 3 else share))
    return low


def _best_trial(searches: list[_Search], x: _Array, rate: float | None) -> _Trial:
    """The variant with the least error, and among equals the smallest stream."""
    trials, errors = [], []
    for codec, tried in searches:
        try:
            setting = () if rate is None else (_search(codec, x, rate, tried),)
            trials.append(_trial(codec, x, rate, setting))
        except ValueError as error:
            errors.append(error)
    if not trials:
        raise errors[0]
    return min(trials, key=lambda trial: (trial.prd, trial.size))


def _trial(codec: Codec, x: _Array, rate: float | None, setting: tuple[float, ...]) -> _Trial:
    start = time.perf_counter()
    stream = bytes(codec.encode(x, *setting))
    middle = time.perf_counter()
    y = np.asarray(codec.decode(stream))
    end = time.perf_counter()

    bits = metrics.bits_per_sample(x, stream)
    if rate is not None and bits > rate * (1 + 1e-12):
        raise ValueError(f"it took {bits:.3f} bits a sample: give it a span of settings to search")
    y = np.atleast_2d(y)
    if y.shape != x.shape:
        raise ValueError(f"it decoded the shape {y.shape} for {x.shape}")
    if not codec.lossy and not np.array_equal(x, y):
        raise ValueError("it is not lossless")
    return _Trial(len(stream), y, metrics.prd(x, y), middle - start, end - middle)


def _point(
    codec: Codec,
    name: str,
    x: _Array,
    rate: float | None,
    trial: _Trial,
    score: _Scorer | None,
    before: float | None,
) -> Point:
    y = trial.decoded
    errors: dict[str, Any] = {
        f"{measure}_error": float(change.mean())
        for measure, change in metrics.spectral_errors(x, y)._asdict().items()
    }
    if x.shape[1] >= _SEGMENT:
        errors["envelope_error"] = float(metrics.envelope_error(x, y).mean())
        for measure, change in metrics.spectral_errors(x, y, segment=_SEGMENT)._asdict().items():
            # Among many segments, some have a skewness near zero, or no signal at all.
            finite = change[np.isfinite(change)]
            average = np.median if measure == "skewness" else np.mean
            errors[f"segment_{measure}_error"] = float(average(finite)) if finite.size else None
    return Point(
        codec=codec.name,
        peer=codec.peer,
        recording=name,
        rate=rate,
        bits_per_sample=metrics.bits_per_sample(x, trial.size),
        cf=metrics.cf(x, trial.size),
        prd=trial.prd,
        psnr=metrics.psnr(x, y),
        accuracy_before=before,
        accuracy_after=score(y) if score else None,
        encode_speed=x.size / 1e6 / trial.encode_seconds,
        decode_speed=x.size / 1e6 / trial.decode_seconds,
        **errors,
    )


def _scorer(name: str, recording: Any, model: Any, size: int, hop: int) -> _Scorer | None:
    """A function from a version of the recording to the accuracy on its later repetitions, in %."""
    if model is None or getattr(recording, "labels", None) is None:
        return None
    from ...preprocess import labelled_windows

    def windows(x: _Array) -> Any:
        return labelled_windows(x, recording.labels, recording.repetitions, size=size, hop=hop)

    original, labels, repetitions = windows(recording.data)
    rounds = np.unique(repetitions)
    if rounds.size < 2:
        raise ValueError(
            f"{name} needs two repetitions of {size} samples or more, to train and test"
        )
    train = np.isin(repetitions, rounds[: rounds.size // 2])
    fitted = model(recording.fs).fit(original[train], labels[train])
    return lambda x: 100 * float(np.mean(fitted.predict(windows(x)[0][~train]) == labels[~train]))
