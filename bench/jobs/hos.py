"""Cumulants. No library does them in batches, so the peer is our NumPy reference."""

from functools import partial

import numpy as np

import myokern as mk
from job import Call, Job, Limit, Machine, Peer, windows


def ours(w: np.ndarray, workers: int) -> Call:
    return partial(mk.hos.cumulants, w, workers=workers)


def numpy(w: np.ndarray) -> Call:
    return partial(mk.reference.hos.cumulants, w)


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
        floors={"baseline": 1.5, "avx2": 4, "avx512": 6},
        gate_size=0.1,
        peers=(Peer("NumPy", numpy, same, target=10),),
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
        floors={"baseline": 20, "avx2": 30, "avx512": 30},
        peers=(Peer("NumPy", numpy, same, target=25),),
        limit=limit,
    ),
]
