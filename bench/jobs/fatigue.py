"""Measures of fatigue and conduction velocity, against SciPy's transform and NumPy."""

from functools import partial

import numpy as np
from scipy import fft

import myokern as mk
from bench.job import Job, Peer, Signal

FS, CHANNELS, SAMPLES, EPOCH, SEGMENT = 1000, 10, 200_000, 500, 256
STARTS = np.arange(4) * (EPOCH - SEGMENT) // 3
TAPER = np.hanning(SEGMENT + 1)[:-1]
LAG, SPACING = 2.3, 0.01


def spectra(x: np.ndarray, first: int) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies, and the transforms `[channels, epochs, segments, bins]`."""
    epochs = x.reshape(len(x), -1, EPOCH)
    segments = np.lib.stride_tricks.sliding_window_view(epochs, SEGMENT, axis=-1)[:, :, STARTS]
    segments -= segments.mean(-1, keepdims=True)
    segments *= TAPER
    return np.arange(first, SEGMENT // 2) * FS / SEGMENT, fft.rfft(segments)[..., first:-1]


def lean_course(x: np.ndarray) -> list[np.ndarray]:
    f, z = spectra(x, 3)
    power = np.einsum("cesk,cesk->cek", z.real, z.real) + np.einsum(
        "cesk,cesk->cek", z.imag, z.imag
    )
    zeroth, first, inverse, fifth = np.moveaxis(power @ f[:, None] ** [0, 1, -1, 5], -1, 0)
    median = f[(power.cumsum(-1) >= zeroth[..., None] / 2).argmax(-1)]
    return [first / zeroth, median, x.reshape(len(x), -1, EPOCH).std(-1), inverse / fifth]


def same_course(ours: mk.fatigue.Course, theirs: list[np.ndarray]) -> None:
    np.testing.assert_allclose([ours.mnf, ours.rms, ours.dimitrov], [theirs[i] for i in (0, 2, 3)])
    np.testing.assert_allclose(ours.mdf, theirs[1], atol=FS / SEGMENT / 2)  # theirs is a whole bin


def travelling(signal: Signal, share: float) -> np.ndarray:
    source = signal(1, round(SAMPLES * share))[0]
    turns = np.outer(np.arange(CHANNELS) * LAG, fft.rfftfreq(len(source)))
    return fft.irfft(fft.rfft(source) * np.exp(-2j * np.pi * turns), len(source))


def lean_delays(x: np.ndarray) -> np.ndarray:
    """The correlation at every eighth of a sample, and a parabola through its peak."""
    f, z = spectra(x, 6)
    lags = np.arange(-48, 49) / 8 / FS
    cross = np.einsum("cesk,cesk->cek", z[:-1].conj(), z[1:])
    heights = cross.view(float) @ np.exp(-2j * np.pi * np.outer(lags, f)).view(float).T
    peak = heights[..., 1:-1].argmax(-1)
    a, b, c = np.moveaxis(np.take_along_axis(heights, peak[..., None] + np.arange(3), -1), -1, 0)
    return lags[peak + 1] + (a - c) / (a - 2 * b + c) / 16 / FS


def same_delays(ours: mk.fatigue.Velocity, theirs: np.ndarray) -> None:
    np.testing.assert_allclose(ours.delay, theirs, rtol=1e-3)


JOBS = [
    Job(
        "fatigue-course",
        f"MNF, MDF, RMS and Dimitrov's index over time, {CHANNELS}×{SAMPLES}",
        make=lambda signal, share: signal(CHANNELS, round(SAMPLES * share)),
        ours=lambda x, workers: partial(mk.fatigue.course, x, FS, workers=workers),
        reference=lambda x: partial(lean_course, x),
        floors={"baseline": 1.0, "avx2": 1.7, "avx512": 1.7},
        gate_size=0.25,
        peers=(Peer("SciPy and NumPy", lambda x: partial(lean_course, x), same_course),),
        linear=True,
        parallel=True,
    ),
    Job(
        "fatigue-velocity",
        f"Conduction velocity over time, {CHANNELS}×{SAMPLES}",
        make=travelling,
        ours=lambda x, workers: partial(
            mk.fatigue.conduction_velocity, x, FS, SPACING, window=EPOCH / FS, workers=workers
        ),
        reference=lambda x: partial(lean_delays, x),
        floors={"baseline": 1.0, "avx2": 2.4, "avx512": 2.4},
        gate_size=0.25,
        peers=(Peer("SciPy and NumPy", lambda x: partial(lean_delays, x), same_delays, target=4),),
        linear=True,
        parallel=True,
    ),
]
