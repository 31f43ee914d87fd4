"""Cumulants. No library does them in batches, so the peer is NumPy written out for lags 0 to 2."""

from functools import partial
from itertools import combinations_with_replacement

import numpy as np

import myokern as mk
from job import Call, Job, Limit, Machine, Peer, windows

_LEFT = np.array([3, 3, 3, 0, 0, 0, 1, 1, 2, 0, 0, 0, 1, 1, 2, 1, 1, 1, 2])
_RIGHT = np.array([3, 4, 5, 3, 4, 5, 4, 5, 5, 0, 1, 2, 1, 2, 2, 6, 7, 8, 8])
_LAGS = np.array(list(combinations_with_replacement(range(3), 3)))
_GAPS = _LAGS[:, [2, 2, 1]] - _LAGS[:, [1, 0, 0]]


def ours(w: np.ndarray, workers: int) -> Call:
    return partial(mk.hos.cumulants, w, workers=workers)


def numpy(w: np.ndarray) -> Call:
    return partial(mk.reference.hos.cumulants, w)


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


def limit(w: np.ndarray, machine: Machine) -> Limit:
    return Limit(27 * w.size / machine.fma, "27 FMA slots a sample")


JOBS = [
    Job(
        "cumulants",
        "19 cumulants, 6400×2×256",
        make=lambda signal, size: windows(signal, 6400 * size, 2, 256),
        ours=ours,
        reference=numpy,
        floors={"baseline": 3, "avx2": 7.5, "avx512": 11},
        gate_size=0.1,
        peers=(Peer("NumPy, unrolled", lambda w: partial(_unrolled, w), same, target=10),),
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
        floors={"baseline": 29, "avx2": 45, "avx512": 45},
        peers=(Peer("NumPy, unrolled", lambda w: partial(_unrolled, w), same, target=25),),
        limit=limit,
    ),
]
