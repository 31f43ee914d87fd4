"""Empirical mode decomposition: 8 IMFs of 10 sifts each."""

from functools import partial

import numpy as np

import myokern as mk
from job import Call, Job, Limit, Machine, Peer

IMFS, SIFTS = 8, 10


def ours(x: np.ndarray, workers: int) -> Call:
    return partial(mk.emd.decompose, x, IMFS, SIFTS, workers=workers)


def numpy(x: np.ndarray) -> Call:
    return partial(mk.reference.emd.decompose, x, IMFS, SIFTS)


def pyemd_rs(x: np.ndarray) -> Call:
    from pyemd_rs import emd

    rules = "svar", "energy_ratio", "std", "range", "total_power"
    never = {f"{rule}_thresh": 0.0 for rule in rules}
    return partial(emd, x, max_imf=IMFS, max_iteration=SIFTS + 1, **never)


def same(got: mk.emd.Decomposition, expected: tuple[np.ndarray, np.ndarray]) -> None:
    """The same count of IMFs, and the same fine ones away from the ends.

    The peer rounds the middle of a plateau to even, which moves a few knots of whole-number input.
    """
    assert got.sifts.tolist() == [SIFTS] * len(expected[0]) == [SIFTS] * IMFS
    assert np.median(np.abs(got.imfs[:2] - expected[0][:2])) < 1e-2 * got.imfs[0].std()


def limit(x: np.ndarray, machine: Machine) -> Limit:
    """A sift takes 14 operations a sample for two cubics and 2 for comparisons; a knot takes a
    division, of 4 cycles at best, in the elimination."""
    imfs = ours(x, 1)().imfs
    knots = np.count_nonzero(np.diff(np.diff(imfs) > 0))
    seconds = SIFTS * (16 * imfs.size / machine.fma + 4 * knots / machine.hertz)
    return Limit(seconds, "16 vector slots a sample and a division a knot, each sift")


def job(samples: int, **more: object) -> Job:
    return Job(
        f"emd-{samples}",
        f"EMD, 8 IMFs × 10 sifts, {samples}",
        make=lambda signal, size: signal(1, round(samples * size))[0],
        ours=ours,
        reference=numpy,
        peers=(Peer("pyemd-rs", pyemd_rs, same, target=8),),
        limit=limit,
        **more,
    )


JOBS = [
    job(4096, floors={"baseline": 20, "avx2": 32, "avx512": 40}),
    job(32768, floors={"baseline": 9, "avx2": 14, "avx512": 15}, linear=True),
    Job(
        "emd-batch",
        "EMD, 8 IMFs × 10 sifts, 64×4096",
        make=lambda signal, size: signal(max(1, round(64 * size)), 4096),
        ours=ours,
        parallel=True,
    ),
]
