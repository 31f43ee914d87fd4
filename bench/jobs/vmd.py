"""Variational mode decomposition into 5 modes, against vmdpy."""

from functools import partial

import numpy as np
from scipy.fft import dct, idct

import myokern as mk
from bench.job import Call, Job, Peer, Signal, floors

MODES, ALPHA, TOLERANCE, MOST_ITERATIONS = 5, 2000, 1e-7, 498


def standardised(signal: Signal, size: float) -> np.ndarray:
    """At unit variance, where vmdpy's tolerance is ours, and of even length, which it needs."""
    x = signal(1, 2 * round(2048 * size))[0]
    return (x - x.mean()) / x.std()


def ours(x: np.ndarray, workers: int) -> Call:
    return partial(mk.emd.vmd, x, MODES, ALPHA, workers=workers)


def numpy(x: np.ndarray, most: int = MOST_ITERATIONS, tolerance: float = TOLERANCE) -> Call:
    """On the real DCT and in place, as the kernel works."""
    f = np.arange(len(x)) * (ALPHA**0.5 / (2 * len(x)))

    def run() -> np.ndarray:
        rest, work = dct(x, norm="ortho"), np.empty(len(x))
        modes = [np.zeros(len(x)) for _ in range(MODES)]
        centres = [ALPHA**0.5 * k / (2 * MODES) for k in range(MODES)]
        for _ in range(most):
            change = 0.0
            for k, before in enumerate(modes):
                rest += before
                np.subtract(f, centres[k], out=work)
                work *= work
                work += 1
                modes[k] = mode = np.divide(rest, work, out=work)
                rest -= mode
                before -= mode
                change += before.dot(before)
                work = np.multiply(mode, f, out=before)
                centres[k] = work.dot(mode) / mode.dot(mode)
            if change <= tolerance:
                break
        return idct(np.array(modes)[np.argsort(centres)], norm="ortho")

    return run


def vmdpy(x: np.ndarray) -> Call:
    from vmdpy import VMD

    return partial(VMD, x, ALPHA, 0, MODES, 0, 1, TOLERANCE)


def same(got: mk.emd.VariationalModes, expected: tuple[np.ndarray, ...]) -> None:
    modes, _, centres = expected
    assert got.iterations == min(len(centres), MOST_ITERATIONS)
    np.testing.assert_allclose(got.imfs, modes[np.argsort(centres[-1])], rtol=0, atol=1e-4)


JOBS = [
    Job(
        "vmd",
        "VMD, 5 modes, 4096",
        make=standardised,
        ours=ours,
        reference=numpy,
        floors={"baseline": 1.1, "avx2": 2.3, "avx512": 2.3},
        peers=(Peer("vmdpy", vmdpy, same, target=15),),
    ),
    Job(
        "vmd-long",
        "VMD, 5 modes, 50 iterations, 200000",
        make=lambda signal, size: signal(1, round(200_000 * size))[0],
        ours=lambda x, workers: partial(
            mk.emd.vmd, x, MODES, ALPHA, tolerance=0, max_iterations=50
        ),
        reference=partial(numpy, most=50, tolerance=0),
        floors=floors(0.47, 0.85),
        gate_size=0.1,
        linear=True,
    ),
]
