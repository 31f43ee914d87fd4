"""The fastest NumPy and SciPy that we can write for EMD with a fixed count of sifts.

It does less than the kernel: it has no checks, takes a plateau's edge for its middle, and mirrors
about the end samples alone. So its IMFs are ours only away from the ends.
"""

import numpy as np
from scipy.linalg.lapack import dptsv


def take_imf(x: np.ndarray, sifts: int) -> np.ndarray:
    """The finest IMF; zeros if there are too few extrema."""
    h, t = x.copy(), np.arange(len(x), dtype=float)
    for sift in range(sifts):
        rising = h[1:] > h[:-1]
        turns = np.flatnonzero(rising[1:] != rising[:-1]) + 1
        if len(turns) < 2:
            return h if sift else np.zeros_like(x)
        upper, lower = (_half_envelope(h, turns[kind::2], t) for kind in (0, 1))
        h -= upper
        h -= lower
    return h


def decompose(x: np.ndarray, count: int, sifts: int) -> np.ndarray:
    imfs, residue = np.empty((count, len(x))), x.copy()
    for imf in imfs:
        imf[:] = take_imf(residue, sifts)
        residue -= imf
    return imfs


def eemd(x: np.ndarray, noises: np.ndarray, count: int, sifts: int) -> np.ndarray:
    strength = 0.2 * x.std()
    return sum(decompose(x + strength * w, count, sifts) for w in noises) / len(noises)


def ceemdan(x: np.ndarray, noises: np.ndarray, count: int, sifts: int) -> np.ndarray:
    imfs, levels = np.empty((count, len(x))), np.empty(len(noises))
    for k, imf in enumerate(imfs):
        strength, mean = 0.2 * x.std(), np.zeros_like(x)
        for trial, noise in enumerate(noises):
            mode = take_imf(noise, sifts)
            noise -= mode
            if k == 0:
                levels[trial] = mode.std()
            noisy = x + strength / levels[trial] * mode
            mean += noisy - take_imf(noisy, sifts)
        mean /= len(noises)
        imf[:], x = x - mean, mean
    return imfs


def _half_envelope(h: np.ndarray, at: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Half the natural spline through h[at], with one knot mirrored past each end."""
    x, y = np.empty(len(at) + 2, np.intp), np.empty(len(at) + 2)
    x[1:-1], x[0], x[-1] = at, -at[0], 2 * (len(h) - 1) - at[-1]
    np.multiply(h[at], 0.5, out=y[1:-1])
    y[0], y[-1] = y[1], y[-2]
    counts = x[1:] - x[:-1]
    width = counts.astype(float)
    slope = (y[1:] - y[:-1]) / width
    bend, diagonal, turn = np.zeros(len(x)), 2 * (width[1:] + width[:-1]), slope[1:] - slope[:-1]
    bend[1:-1] = dptsv(diagonal, width[1:-1], turn)[2] if len(at) > 1 else turn / diagonal
    here, change = bend[:-1], bend[1:] - bend[:-1]
    square = 3 * here
    counts[0], counts[-1] = at[0], len(h) - at[-1]
    pieces = np.array([change / width, square, slope - width * (square + change), y[:-1], x[:-1]])
    value, *lower, u = pieces.repeat(counts, axis=1)
    np.subtract(t, u, out=u)
    for coefficient in lower:
        value *= u
        value += coefficient
    return value
