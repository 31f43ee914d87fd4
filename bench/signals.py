"""The inputs of the benchmarks."""

import os
from pathlib import Path

import numpy as np

DATA = Path(os.environ.get("MYOKERN_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
_LONGEST = 3**12  # Shares no factor with a window size, so repeats give new windows.


def _repeated(x: np.ndarray, channels: int, samples: int) -> np.ndarray:
    """`x` wrapped round to this shape; a channel that is used again starts elsewhere."""
    rows = [np.roll(x[c % len(x)], 7919 * (c // len(x))) for c in range(channels)]
    return np.array([np.resize(row, samples) for row in rows], dtype=np.float64)


def noise(channels: int, samples: int) -> np.ndarray:
    """Gaussian noise with the spectrum of surface EMG at 1 kHz."""
    n = min(max(samples, 4096), _LONGEST)
    white = np.random.default_rng(0).standard_normal((channels, n))
    f = np.fft.rfftfreq(n, 1e-3)
    x = np.fft.irfft(np.fft.rfft(white) * f / np.hypot(f, 60) / (f**2 + 120**2), n)
    return _repeated(np.round(x * (500 / x.std())), channels, samples)


def recording(channels: int, samples: int) -> np.ndarray:
    """Forearm EMG from the 3DC set (Côté-Allard and others, 2019)."""
    x = np.load(DATA / "gestures" / "3dc" / "s01.npz")["emg"]
    # The recording opens at rest, so short inputs start from the middle.
    return _repeated(np.roll(x, x.shape[1] // 3, axis=1), channels, samples)
