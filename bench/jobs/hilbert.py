"""Instantaneous amplitude and frequency, and the Hilbert spectrum, of 8 modes a channel."""

from functools import partial

import numpy as np
from scipy.fft import irfft, rfft
from scipy.signal import hilbert

import myokern as mk
from bench.job import Call, Job, Peer, Signal

BINS, STEP = 128, 8


def modes(signal: Signal, size: float) -> np.ndarray:
    x = signal(max(1, round(8 * size)), 4096)
    imfs = mk.emd.decompose(x, 8, 10).imfs
    return imfs - imfs.mean(axis=-1, keepdims=True)


def polar(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The squared amplitude, and the turns a sample."""
    spectrum = rfft(x)
    spectrum *= -1j
    h = irfft(spectrum, x.shape[-1], overwrite_x=True)
    phase = np.arctan2(h, x)
    phase *= 1 / (4 * np.pi)
    steps = np.diff(phase)  # halved
    steps -= np.rint(2 * steps) * 0.5
    np.add(steps[:, 1:], steps[:, :-1], out=phase[:, 1:-1])
    phase[:, 0], phase[:, -1] = 2 * steps[:, 0], 2 * steps[:, -1]
    h *= h
    h += x * x
    return h, phase


def numpy(x: np.ndarray) -> Call:
    return lambda: [(np.sqrt(squares), frequency) for squares, frequency in map(polar, x)]


def scipy(x: np.ndarray) -> Call:
    def run(channel: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        z = hilbert(channel)
        return np.abs(z), np.gradient(np.unwrap(np.angle(z)), 2 * np.pi, axis=-1)

    return lambda: [run(channel) for channel in x]


def same(got: mk.emd.Instantaneous, expected: list[tuple[np.ndarray, np.ndarray]]) -> None:
    np.testing.assert_allclose(got, np.swapaxes(expected, 0, 1), rtol=0, atol=1e-8)


def numpy_spectrum(x: np.ndarray) -> Call:
    frames, frame = x.shape[-1] // STEP, np.arange(x.shape[-1]) // STEP

    def run(channel: np.ndarray) -> np.ndarray:
        squares, frequency = polar(channel)
        cell = np.where(frequency < 0, BINS, frequency * (2 * BINS)).astype(np.intp)
        cell *= frames
        cell += frame
        squares *= 0.5 / STEP
        return np.bincount(cell.ravel(), squares.ravel(), (BINS + 1) * frames).reshape(-1, frames)

    return lambda: [run(channel) for channel in x]


JOBS = [
    Job(
        "hilbert",
        "Instantaneous amplitude and frequency, 8×8×4096",
        make=modes,
        ours=lambda x, workers: partial(mk.emd.instantaneous, x, workers=workers),
        reference=numpy,
        floors={"baseline": 0.65, "avx2": 1.1, "avx512": 1.1},
        peers=(Peer("SciPy", scipy, same),),
    ),
    Job(
        "hilbert-spectrum",
        "Hilbert spectrum, 8×8×4096",
        make=modes,
        ours=lambda x, workers: partial(
            mk.emd.hilbert_spectrum, x, bins=BINS, step=STEP, workers=workers
        ),
        reference=numpy_spectrum,
        floors={"baseline": 0.7, "avx2": 1.2, "avx512": 1.2},
    ),
]
