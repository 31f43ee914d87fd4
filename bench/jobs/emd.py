"""Empirical mode decomposition and its ensembles, with 10 sifts for each IMF."""

from functools import partial

import numpy as np

import myokern as mk
from bench.baselines import lean_emd
from bench.job import Call, Job, Limit, Machine, Peer, Signal, floors

IMFS, SIFTS, TRIALS = 8, 10, 100

# pyemd-rs then sifts exactly SIFTS times.
NEVER = {f"{rule}_thresh": 0.0 for rule in ("svar", "energy_ratio", "std", "range", "total_power")}
FIXED_SIFTS = {"max_iteration": SIFTS + 1, **NEVER}

Trials = tuple[np.ndarray, int]  # the signal, and how many noisy copies


def ours(x: np.ndarray, workers: int) -> Call:
    return partial(mk.emd.decompose, x, IMFS, SIFTS, workers=workers)


def numpy(x: np.ndarray) -> Call:
    return partial(lean_emd.decompose, x, IMFS, SIFTS)


def pyemd_rs(x: np.ndarray) -> Call:
    from pyemd_rs import emd

    return partial(emd, x, max_imf=IMFS, **FIXED_SIFTS)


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


def trials(signal: Signal, size: float) -> Trials:
    return signal(1, 4096)[0], max(1, round(TRIALS * size))


def ensemble(method: str, data: Trials, workers: int) -> Call:
    # The peer's CEEMDAN takes every IMF of its noise, whatever it is asked for, so ours goes to the
    # end as well.
    most = IMFS if method == "eemd" else None
    return partial(getattr(mk.emd, method), *data, max_imfs=most, sifts=SIFTS, workers=workers)


def numpy_ensemble(method: str, data: Trials) -> Call:
    (x, count), rng = data, np.random.default_rng(0)
    run, imfs = getattr(lean_emd, method), len(ensemble(method, data, 1)().imfs)
    return lambda: run(x, rng.standard_normal((count, len(x))), imfs, SIFTS)


def pyemd_rs_eemd(data: Trials) -> Call:
    """It has no EEMD of its own."""
    from pyemd_rs import emd

    (x, count), rng = data, np.random.default_rng(0)

    def run() -> tuple[np.ndarray]:
        noisy = x + 0.2 * x.std() * rng.standard_normal((count, len(x)))
        return (sum(emd(row, max_imf=IMFS, **FIXED_SIFTS)[0] for row in noisy) / count,)

    return run


def pyemd_rs_ceemdan(data: Trials) -> Call:
    from pyemd_rs import ceemdan

    x, count = data
    to_the_end = {"c_range_thresh": 0.0, "c_total_power_thresh": 0.0, **FIXED_SIFTS}
    return lambda: ceemdan(x.copy(), count, None, 0, 0.2, parallel=False, **to_the_end)


def alike(got: mk.emd.Decomposition, expected: tuple[np.ndarray, ...]) -> None:
    """Under other noise: as many IMFs within one, and nearly the same strong ones."""
    assert set(got.sifts.tolist()) == {SIFTS}
    assert abs(len(got.imfs) - len(expected[0])) <= 1
    for mine, theirs in zip(got.imfs[:3], expected[0], strict=False):
        assert np.corrcoef(mine, theirs)[0, 1] > 0.95


def ensemble_job(method: str, title: str, peer: Peer, **more: object) -> Job:
    return Job(
        f"emd-{method}",
        f"{title} × 10 sifts, 100 trials, 4096",
        make=trials,
        ours=partial(ensemble, method),
        reference=partial(numpy_ensemble, method),
        gate_size=0.04,
        peers=(peer,),
        parallel=True,
        **more,
    )


JOBS = [
    job(4096, floors={"baseline": 4.5, "avx2": 7, "avx512": 7}),
    job(32768, floors={"baseline": 3, "avx2": 4, "avx512": 4}, linear=True),
    Job(
        "emd-batch",
        "EMD, 8 IMFs × 10 sifts, 64×4096",
        make=lambda signal, size: signal(max(1, round(64 * size)), 4096),
        ours=ours,
        reference=lambda x: lambda: [numpy(row)() for row in x],
        floors=floors(3, 5.5),
        gate_size=1 / 16,
        parallel=True,
    ),
    ensemble_job(
        "eemd",
        "EEMD, 8 IMFs",
        Peer("pyemd-rs, in a loop", pyemd_rs_eemd, alike, target=10),
        floors={"baseline": 4.5, "avx2": 6.5, "avx512": 6.5},
    ),
    ensemble_job(
        "ceemdan",
        "CEEMDAN, all IMFs",
        Peer("pyemd-rs", pyemd_rs_ceemdan, alike, target=10),
        floors={"baseline": 4.8, "avx2": 7, "avx512": 7},
    ),
]
