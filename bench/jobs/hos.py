"""Cumulants and the bispectrum. No library does cumulants in batches: NumPy and Numba stand in."""

from functools import partial
from itertools import combinations_with_replacement

import numpy as np

import myokern as mk
from bench.job import Call, Job, Limit, Machine, Peer, numba_loop, windows

FS, SEGMENT = 1000, 256
BATCH = 64  # windows: enough to hide the call, and few enough to stay in cache

_LEFT = np.array([3, 3, 3, 0, 0, 0, 1, 1, 2, 0, 0, 0, 1, 1, 2, 1, 1, 1, 2])
_RIGHT = np.array([3, 4, 5, 3, 4, 5, 4, 5, 5, 0, 1, 2, 1, 2, 2, 6, 7, 8, 8])
_LAGS = np.array(list(combinations_with_replacement(range(3), 3)))
_GAPS = _LAGS[:, [2, 2, 1]] - _LAGS[:, [1, 0, 0]]


def ours(w: np.ndarray, workers: int) -> Call:
    return partial(mk.hos.cumulants, w, workers=workers)


def numpy(w: np.ndarray) -> Call:
    return partial(_unrolled, w)


def _unrolled(w: np.ndarray) -> np.ndarray:
    """Shared products in blocks of 32 windows, with all 19 sums from one matrix product."""
    rows, n = w.reshape(-1, w.shape[-1]), w.shape[-1]
    out = np.empty((len(rows), 19))
    # Each row of `terms` is x or a product of two x, at these lags:
    # 00 01 02 0 | 1 2 11 12 22.
    terms = np.zeros((min(64, len(rows)), 9, n))
    for start in range(0, len(rows), 64):
        block, c = rows[start : start + 64], out[start : start + 64]
        t = terms[: len(block)]
        np.subtract(block, block.sum(axis=1, keepdims=True) / n, out=t[:, 3])
        t[:, 4, :-1], t[:, 5, :-2] = t[:, 3, 1:], t[:, 3, 2:]
        np.multiply(t[:, 3:4], t[:, 3:6], out=t[:, :3])
        t[:, 6:8, :-1], t[:, 8, :-2] = t[:, :2, 1:], t[:, 0, 2:]
        c[:] = (t[:, :4] @ t.transpose(0, 2, 1))[:, _LEFT, _RIGHT] / n
        c[:, 9:] -= (c[:, _LAGS] * c[:, _GAPS]).sum(axis=2)
    return out.reshape(*w.shape[:-1], 19)


def same(got: np.ndarray, expected: np.ndarray) -> None:
    np.testing.assert_allclose(got, expected, rtol=1e-6)


def numba(w: np.ndarray) -> Call:
    return partial(numba_loop("moments"), w.reshape(-1, w.shape[-1]))


def same_moments(ours: np.ndarray, sums: np.ndarray) -> None:
    """Of rows of 256 samples."""
    c = sums.reshape(-1, 19) / 256
    c[:, 9:] -= (c[:, _LAGS] * c[:, _GAPS]).sum(axis=2)
    same(ours.reshape(-1, 19), c)


def limit(w: np.ndarray, machine: Machine) -> Limit:
    """Three products of two samples are the terms of order 2, and the other sums take one each."""
    return Limit(19 * w.size / machine.fma, "19 multiplications a sample")


def our_bispectrum(x: np.ndarray, workers: int) -> Call:
    return lambda: mk.hos.bispectrum(x, FS, segment=SEGMENT, workers=workers).values


def _spectra(x: np.ndarray) -> np.ndarray:
    segments = x[: len(x) // SEGMENT * SEGMENT].reshape(-1, SEGMENT)
    return np.fft.rfft(segments - segments.mean(1, keepdims=True), norm="forward")


def numpy_bispectrum(x: np.ndarray) -> Call:
    """Half the square, a row at a time, which is quicker than one `einsum`."""

    def run() -> np.ndarray:
        z = _spectra(x)
        third, bins = np.hstack([z.conj(), z[:, -2::-1]]) / len(z), z.shape[1]
        b = np.empty((bins, bins), complex)
        for j in range(bins):
            b[j, j:] = b[j:, j] = z[:, j] @ (z[:, j:] * third[:, 2 * j : j + bins])
        return b

    return run


def pybispectra(x: np.ndarray) -> Call:
    """It takes spectra, which NumPy makes sooner than its own `compute_fft`."""
    from pybispectra import Bispectrum

    def run() -> np.ndarray:
        b = Bispectrum(_spectra(x)[:, None], np.fft.rfftfreq(SEGMENT, 1 / FS), FS, verbose=False)
        b.compute(indices=((0,), (0,), (0,)))
        return b.results.get_results(copy=False)[0]

    return run


def same_bins(ours: np.ndarray, theirs: np.ndarray) -> None:
    """The peer fills only f1 <= f2 and f1 + f2 <= fs / 2: half of what we work out."""
    j, k = np.indices(ours.shape)
    filled = (j <= k) & (j + k < len(ours))
    np.testing.assert_allclose(ours[filled], theirs[filled], atol=1e-12 * abs(ours).max())


def bispectrum_limit(x: np.ndarray, machine: Machine) -> Limit:
    products = len(x) // SEGMENT * (SEGMENT // 2 + 1) * (SEGMENT // 2 + 2) / 2
    return Limit(8 * products / machine.fma, "8 FMA slots a triple product")


JOBS = [
    Job(
        "cumulants",
        "19 cumulants, 6400×2×256",
        make=lambda signal, size: windows(signal, 6400 * size, 2, 256),
        ours=ours,
        reference=numpy,
        floors={"baseline": 2.7, "avx2": 5.5, "avx512": 5.5},
        gate_size=0.1,
        peers=(Peer("NumPy, unrolled", numpy, same, target=10), Peer("Numba", numba, same_moments)),
        limit=limit,
        linear=True,
        parallel=True,
    ),
    Job(
        "cumulants-one",
        "19 cumulants, 1×2×256",
        make=lambda signal, size: windows(signal, 1, 2, 256),
        ours=ours,
        reference=numpy,
        batch=lambda w: (ours(w.repeat(BATCH, 0), 1), BATCH),
        floors={"baseline": 0.23, "avx2": 0.16, "avx512": 0.16},
        peers=(Peer("NumPy, unrolled", numpy, same, target=25), Peer("Numba", numba, same_moments)),
        limit=limit,
    ),
    Job(
        "bispectrum",
        "Bispectrum, 4096 in segments of 256",
        make=lambda signal, size: signal(1, max(SEGMENT, round(4096 * size)))[0],
        ours=our_bispectrum,
        reference=numpy_bispectrum,
        floors={"baseline": 2.1, "avx2": 3.3, "avx512": 3.3},
        peers=(Peer("pybispectra", pybispectra, same_bins, target=3),),
        limit=bispectrum_limit,
    ),
]
