"""Taking the measurements."""

import hashlib
import platform
import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from datetime import UTC, datetime
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import __version__, isa, metrics
from ..._base.float_mode import in_default_float_mode
from ..._checks.layout import time_last
from ..._checks.numbers import whole_number
from ..._recording.signal import as_signal, is_recording
from ._codec import Codec, Setting, ours
from ._isolation import Isolation
from ._peers import peers
from ._points import Point, Skipped
from ._report import Report
from ._search import Search

#: Bits per sample that give 16-bit samples a compression factor of 75, 80, 85, 87.3 and 90 %.
RATES = (4.0, 3.2, 2.4, 2.032, 1.6)

_Array = NDArray[Any]
_Scorer = Callable[[_Array], float]

#: The samples over which the spectrum is also compared, as in studies of fatigue.
_SEGMENT = 1024


class _Trial(NamedTuple):
    """One real encode and decode."""

    codec: Codec
    arguments: tuple[Setting, ...]
    stream: bytes
    decoded: _Array
    prd: float
    encode_seconds: list[float]
    decode_seconds: list[float]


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
    repeats: int = 3,
) -> Report:
    """Measure each codec on each recording: lossless ones once, lossy ones at each rate.

    Parameters
    ----------
    recordings
        Arrays `[channels, samples]`, `Recording`s or DataFrames, in a list or by name.
    codecs
        By default `ours() + peers()`.
    rates
        Bits per sample, headers included. No stream that is reported exceeds its rate.
    model
        A function from the sampling rate to an estimator over windows, such as
        `mk.recipes.accurate`. On each recording with labels, it is trained on the first half of the
        original repetitions, and tested on the rest before and after coding.
    size, hop
        The length and spacing of those windows, in samples.
    progress
        Called with the number of measurements done, and their total.
    repeats
        How often each reported encode and decode is timed.

    Returns
    -------
    Report
        A codec that fails on a recording, cannot reach a rate, claims to be lossless and is not, or
        decodes from more than its stream, is listed in its `skipped` with the reason.

    See Also
    --------
    Codec, program : A codec of your own.

    Examples
    --------
    >>> x = np.random.default_rng(0).integers(-99, 99, (2, 2000))
    >>> mk.codec.benchmark.run([x], mk.codec.benchmark.ours()[:2], rates=[4]).points[1].rate
    4.0
    """
    if isinstance(recordings, np.ndarray) or is_recording(recordings):
        recordings = [recordings]
    if not isinstance(recordings, Mapping):
        recordings = {str(i): recording for i, recording in enumerate(recordings)}
    codecs = ours() + peers() if codecs is None else list(codecs)
    for (name, _), count in Counter((codec.name, codec.lossy) for codec in codecs).items():
        if count > 1:
            raise ValueError(f"two codecs have the same name, {name!r}: give each its own")
    if not all(0 < rate < np.inf for rate in rates):
        raise ValueError(f"rates must be positive numbers of bits per sample, not {list(rates)}")
    targets: list[float | None] = [float(rate) for rate in dict.fromkeys(rates)]
    total = len(recordings) * sum(len(targets) if codec.lossy else 1 for codec in codecs)
    signals = {name: _samples(name, recording) for name, recording in recordings.items()}
    repeats = whole_number(repeats, "repeats", 1)

    report = Report([], [], runs=[_environment()])
    # The recordings were doubted once already.
    with closing(Isolation()) as isolation, time_last():
        for variant in (v for codec in codecs for v in (codec, *codec.variants)):
            if variant.isolate and signals:
                isolation.add(variant, next(iter(signals.values())), max(rates, default=1))
        for name, x in signals.items():
            score = _scorer(name, recordings[name], model, size, hop)
            about = {
                "recording": name,
                "checksum": _checksum(x),
                "accuracy_before": score(x) if score else None,
            }
            for codec in codecs:
                searches = [Search(variant, x) for variant in (codec, *codec.variants)]
                for rate in targets if codec.lossy else [None]:
                    try:
                        best = _best_trial(searches, x, rate, isolation)
                        _time_again(best, x, repeats - 1)
                        report.points.append(_point(codec, x, rate, best, score, about))
                    except Exception as error:  # Whatever one codec does, the others are measured.
                        kind = "" if isinstance(error, ValueError) else f"{type(error).__name__}: "
                        report.skipped.append(Skipped(codec.name, name, rate, f"{kind}{error}"))
                    if progress:
                        progress(len(report.points) + len(report.skipped), total)
    return report


def _environment() -> dict[str, str]:
    return {
        "date": datetime.now(UTC).isoformat(timespec="seconds"),
        "myokern": __version__,
        "numpy": np.__version__,
        "python": platform.python_version(),
        "system": platform.platform(),
        "instruction_set": isa(),
    }


def _checksum(x: _Array) -> str:
    digest = hashlib.sha256(f"{x.shape} {x.dtype.name}".encode())
    digest.update(x.data)
    return digest.hexdigest()[:16]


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


def _best_trial(
    searches: list[Search], x: _Array, rate: float | None, isolation: Isolation
) -> _Trial:
    """The variant with the least error, and among equals the smallest stream."""
    trials, errors = [], []
    for search in searches:
        try:
            trial = _trial(search.codec, x, rate, search.arguments(rate))
            isolation.check(search.codec, trial.stream, trial.decoded)
            trials.append(trial)
        except Exception as error:
            errors.append(error)
    if not trials:
        raise errors[0]
    return min(trials, key=lambda trial: (trial.prd, len(trial.stream)))


def _timed(seconds: list[float], function: Callable[..., Any], *arguments: object) -> Any:
    start = time.perf_counter()
    result = function(*arguments)
    seconds.append(max(time.perf_counter() - start, 1e-9))
    return result


def _trial(codec: Codec, x: _Array, rate: float | None, arguments: tuple[Setting, ...]) -> _Trial:
    encoding: list[float] = []
    decoding: list[float] = []
    stream = bytes(_timed(encoding, codec.encode, x, *arguments))
    bits = metrics.bits_per_sample(x, stream)
    if not stream:
        raise ValueError("its stream is empty")
    if rate is not None and bits > rate * (1 + 1e-12):
        raise ValueError(f"it took {bits:.3f} bits per sample: give it a span of settings to try")
    # A copy, since a decoder may use its buffer again.
    y = np.array(_timed(decoding, codec.decode, stream), ndmin=2)
    if y.shape != x.shape:
        raise ValueError(f"it decoded the shape {y.shape} for {x.shape}")
    if not codec.lossy and not np.array_equal(x, y):
        raise ValueError("it is not lossless")
    return _Trial(codec, arguments, stream, y, metrics.prd(x, y), encoding, decoding)


def _time_again(trial: _Trial, x: _Array, times: int) -> None:
    for _ in range(times):
        stream = _timed(trial.encode_seconds, trial.codec.encode, x, *trial.arguments)
        _timed(trial.decode_seconds, trial.codec.decode, bytes(stream))


def _point(
    codec: Codec,
    x: _Array,
    rate: float | None,
    trial: _Trial,
    score: _Scorer | None,
    about: dict[str, Any],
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
        rate=rate,
        bits_per_sample=metrics.bits_per_sample(x, trial.stream),
        cf=metrics.cf(x, trial.stream),
        prd=trial.prd,
        psnr=metrics.psnr(x, y),
        accuracy_after=score(y) if score else None,
        encode_speed=x.size / 1e6 / min(trial.encode_seconds),
        decode_speed=x.size / 1e6 / min(trial.decode_seconds),
        setting=next(map(_plain, trial.arguments), None),
        details=trial.codec.details,
        version=trial.codec.version or codec.version,
        encode_seconds=tuple(trial.encode_seconds),
        decode_seconds=tuple(trial.decode_seconds),
        **about,
        **errors,
    )


def _plain(setting: object) -> Setting:
    """A setting as JSON can hold it."""
    if isinstance(setting, Integral):
        return int(setting)
    return float(setting) if isinstance(setting, Real) else str(setting)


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
