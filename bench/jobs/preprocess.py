"""Filters, envelopes, resampling and bursts, against SciPy, Numba and soxr."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import ndimage
from scipy import signal as scipy_signal

from bench.job import Call, Job, Limit, Machine, Peer, Signal, floors, numba_loop
from myokern import preprocess

FS, SAMPLES, WINDOW = 1000, 200_000, 200
SOS = np.vstack([preprocess.bandpass_sos(FS), preprocess.notch_sos(FS)])
SMOOTH = preprocess.bandpass_sos(FS, None, 6)
BELL = scipy_signal.windows.gaussian(WINDOW, (WINDOW - 1) / 5)

Bound = Callable[[np.ndarray, Machine], Limit]


def same(ends: int = 0) -> Callable[[np.ndarray, np.ndarray], None]:
    """Within 1e-9 of the level, but for the `ends`, which each continues in its own way."""

    def check(ours: np.ndarray, theirs: np.ndarray) -> None:
        inside = np.s_[:, ends : ours.shape[-1] - ends]
        level = np.sqrt(np.mean(theirs**2))
        np.testing.assert_allclose(ours[inside], theirs[inside], rtol=0, atol=1e-9 * level)

    return check


def slots(per_sample: float) -> Bound:
    basis = f"{per_sample} multiply-adds a sample"
    return lambda x, cpu: Limit(per_sample * x.size / cpu.fma, basis)


def latency(passes: int) -> Bound:
    basis = f"a multiply-add's 4 cycles, {passes}× for each sample"
    return lambda x, cpu: Limit(4 * passes * x.size / cpu.hertz, basis)


def memory(x: np.ndarray, cpu: Machine) -> Limit:
    return Limit(2 * x.nbytes / cpu.memory, "reading the samples and writing the result")


def moving_mean(x: np.ndarray, size: int = WINDOW) -> np.ndarray:
    return ndimage.uniform_filter1d(x, size, output=x)


def rms(x: np.ndarray) -> np.ndarray:
    power = moving_mean(x * x)
    return np.sqrt(power, out=power)


def teager_kaiser(x: np.ndarray) -> np.ndarray:
    energy = x * x
    energy[:, 1:-1] -= x[:, :-2] * x[:, 2:]
    return moving_mean(np.abs(energy, out=energy))


def gaussian(x: np.ndarray) -> np.ndarray:
    return scipy_signal.oaconvolve(abs(x), [BELL / BELL.sum()], "same", axes=-1)


def linear(x: np.ndarray) -> np.ndarray:
    return scipy_signal.sosfiltfilt(SMOOTH, abs(x)).clip(0)


def lean_bursts(x: np.ndarray) -> list[np.ndarray]:
    """One threshold on the RMS: none of the care for dropouts, spikes or edges."""
    power = moving_mean(x * x, 25)
    above = power > 9 * np.median(power[:, ::25], axis=1, keepdims=True)
    return [np.flatnonzero(row[1:] != row[:-1]).reshape(-1, 2) for row in above]


def contractions(signal: Signal, share: float) -> np.ndarray:
    """One second in three, 26 dB above white noise."""
    x = signal(10, round(SAMPLES * share))
    gain = np.resize(np.repeat([0, 20, 0], FS), x.shape[1])
    gain[-FS:] = 0
    return gain * x / x.std() + np.random.default_rng(0).normal(size=x.shape)


def job(
    name: str,
    title: str,
    ours: Callable[..., np.ndarray],
    peer: tuple[str, Callable[[np.ndarray], np.ndarray]],
    *,
    channels: int = 10,
    ends: int = 0,
    target: float | None = None,
    others: tuple[Peer, ...] = (),
    **more: Any,
) -> Job:
    def theirs(x: np.ndarray) -> Call:
        return partial(peer[1], x)

    return Job(
        name,
        f"{title}, {channels}×{SAMPLES}",
        make=lambda signal, share: signal(channels, round(SAMPLES * share)),
        ours=lambda x, workers: partial(ours, x, workers=workers),
        reference=theirs,
        gate_size=1 / channels,
        peers=(Peer(f"SciPy {peer[0]}", theirs, same(ends), target), *others),
        linear=True,
        parallel=channels > 1,
        **more,
    )


def numba(loop: str, argument: Any, ends: int = 0) -> Peer:
    return Peer("Numba", lambda x: partial(numba_loop(loop), x, argument), same(ends))


def soxr(fs: float, new_fs: float, target: float) -> Peer:
    """Its "MQ" is the least setting that, like ours, stops aliasing. It is the steeper filter."""

    def prepare(x: np.ndarray) -> Call:
        from soxr import resample

        return lambda: [resample(row, fs, new_fs, "MQ") for row in x]

    def alike(ours: np.ndarray, theirs: list[np.ndarray]) -> None:
        assert abs(ours.shape[1] - len(theirs[0])) <= 1
        assert np.corrcoef(ours[0, : len(theirs[0])], theirs[0])[0, 1] > 0.97

    return Peer("soxr", prepare, alike, target)


ZERO_PHASE = (
    "Zero-phase band-pass and notch",
    partial(preprocess.apply_sos, sos=SOS),
    ("sosfiltfilt", partial(scipy_signal.sosfiltfilt, SOS)),
)
CAUSAL = (
    "Causal band-pass and notch",
    partial(preprocess.apply_sos, sos=SOS, causal=True),
    ("sosfilt", partial(scipy_signal.sosfilt, SOS)),
)

JOBS = [
    # Zero-phase filters run the causal kernel, and SciPy is slow to load under valgrind.
    job("filter", *ZERO_PHASE, counted=0, target=5, floors=floors(1.6, 2.7), limit=slots(30)),
    job(
        "filter-1",
        *ZERO_PHASE,
        counted=0,
        channels=1,
        target=2.5,
        floors=floors(0.8, 1.6),
        limit=latency(2),
    ),
    job(
        "filter-causal",
        *CAUSAL,
        target=5,
        others=(numba("five_sections", SOS),),
        floors=floors(1.3, 2.3),
        limit=slots(15),
    ),
    job(
        "filter-causal-1",
        *CAUSAL,
        channels=1,
        target=2.5,
        others=(numba("five_sections", SOS),),
        floors=floors(0.7, 1.35),
        limit=latency(1),
    ),
    job(
        "envelope-rms",
        f"RMS envelope of {WINDOW} samples",
        partial(preprocess.rms_envelope, size=WINDOW),
        ("uniform_filter1d", rms),
        ends=WINDOW,
        target=3,
        others=(numba("moving_rms", WINDOW, WINDOW),),
        floors=floors(0.7, 1.3),
        limit=memory,
    ),
    job(
        "envelope-teager-kaiser",
        f"Teager-Kaiser envelope of {WINDOW} samples",
        partial(preprocess.teager_kaiser_envelope, size=WINDOW),
        ("uniform_filter1d", teager_kaiser),
        ends=WINDOW,
        floors=floors(0.8, 1.1),
        limit=memory,
    ),
    job(
        "envelope-gaussian",
        f"Gaussian envelope of {WINDOW} samples",
        partial(preprocess.gaussian_envelope, size=WINDOW),
        ("oaconvolve", gaussian),
        ends=WINDOW,
        floors=floors(0.26, 1.2),
        limit=slots(107),  # 63 at the nodes, 12 to interpolate, and 32 that a block does not share
    ),
    job(
        "envelope-linear",
        "Linear envelope at 6 Hz",
        partial(preprocess.linear_envelope, fs=FS),
        ("sosfiltfilt", linear),
        ends=2 * FS,
        floors=floors(2, 3),
        counted=0,
        limit=slots(20),
    ),
    job(
        "resample",
        "Resampling from 1000 to 500 Hz",
        partial(preprocess.resample, fs=FS, new_fs=500),
        ("resample_poly", partial(scipy_signal.resample_poly, up=1, down=2, axis=-1)),
        ends=11,
        target=4,
        others=(soxr(FS, 500, 2),),
        floors=floors(1.4, 3.4),
        limit=slots(10.5),  # Every other one of the 41 taps is zero.
    ),
    Job(
        "resample-any",
        f"Resampling from 1925.926 to 1000 Hz, 10×{SAMPLES}",
        make=lambda signal, share: signal(10, round(SAMPLES * share)),
        ours=lambda x, workers: partial(preprocess.resample, x, 1925.926, FS, workers=workers),
        # The nearest that SciPy can do, which drifts by a sample in 25 million.
        reference=lambda x: partial(scipy_signal.resample_poly, x, 27, 52, axis=-1),
        floors=floors(0.8, 1.9),
        gate_size=0.1,
        peers=(soxr(1925.926, FS, 1.5),),
        limit=slots(20),
    ),
    Job(
        "bursts",
        f"Bursts, beside a bare threshold on the RMS, 10×{SAMPLES}",
        make=contractions,
        ours=lambda x, workers: partial(preprocess.bursts, x, FS, workers=workers),
        reference=lambda x: partial(lean_bursts, x),
        floors=floors(0.28, 0.33),
        gate_size=0.25,
        linear=True,
        parallel=True,
    ),
]
