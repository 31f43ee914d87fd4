"""Features of windows, against lean NumPy, Numba, LibEMG and PyWavelets."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import myokern as mk
from bench.baselines import lean_features as lean
from bench.baselines.libemg_peer import feature_module
from bench.job import Call, Job, Limit, Machine, Peer, Signal, floors, numba_loop, windows

FS = 1000
BATCH = 32  # windows: enough to hide the call, and few enough to stay in cache

# LibEMG's nearest to 21 of the 27 features, and our request for the same.
LIBEMG_21 = [
    (["IAV", "MAV", "ISD", "VAR", "RMS", "LD", "WL", "MAVFD", "DASDV", "ZC", "WAMP", "SSC"], {}),
    (["MNF", "MDF", "MNP"], {}),
    *((["TM"], {"TM_order": order}) for order in (3, 4, 5)),
    *((["SM"], {"SM_order": order}) for order in (1, 2, 3)),
]
OUR_21 = """IAV MAV ISD C2(0) RMS LD WL MAVFD DASDV ZC WAMP(0.002) SSC MNF MDF MNP
            TM(3) TM(4) TM(5) SM(1) SM(2) SM(3)"""


def libemg_hudgins(w: np.ndarray) -> Call:
    return partial(feature_module().FeatureExtractor().extract_feature_group, "HTD", w, array=True)


def libemg_21(w: np.ndarray) -> Call:
    extract = feature_module().FeatureExtractor().extract_features
    return lambda: np.hstack([extract(names, w, own, array=True) for names, own in LIBEMG_21])


def pywavelets(w: np.ndarray) -> Call:
    import pywt

    def levels() -> np.ndarray:
        nodes = pywt.WaveletPacket(w, "sym5", "periodization", 4).get_level(4, "freq")
        power = [np.einsum("wct,wct->wc", node.data, node.data) for node in nodes]
        return np.sqrt(np.hstack(power) / nodes[0].data.shape[-1])

    return levels


def same(ours: np.ndarray, theirs: np.ndarray) -> None:
    np.testing.assert_allclose(ours, theirs, rtol=1e-7, atol=1e-9)


def numba_hudgins(w: np.ndarray) -> Call:
    return partial(numba_loop("hudgins"), w)


def same_table(ours: np.ndarray, theirs: np.ndarray) -> None:
    same(ours, theirs.reshape(ours.shape))


def same_but(count: int, ssc: int, others: list[int]) -> Callable[[np.ndarray, np.ndarray], None]:
    """A check of `count` features, but for `others`, which LibEMG defines otherwise."""

    def check(ours: np.ndarray, theirs: np.ndarray) -> None:
        ours, theirs = (table.reshape(len(table), count, -1) for table in (ours, theirs))
        same(*(np.delete(table, [ssc, *others], 1) for table in (ours, theirs)))
        assert (ours[:, ssc] <= theirs[:, ssc]).all()  # LibEMG counts flat steps too.

    return check


def slots(per_sample: float) -> Callable[[np.ndarray, Machine], Limit]:
    return lambda w, cpu: Limit(
        per_sample * w.size / cpu.fma, f"{per_sample} vector slots a sample"
    )


def job(name: str, title: str, names: str, shape: tuple[int, int, int], **more: Any) -> Job:
    count, channels, size = shape

    def make(signal: Signal, share: float) -> np.ndarray:
        return windows(signal, count * share, channels, size)

    def ours(w: np.ndarray, workers: int) -> Call:
        return partial(mk.features.extract, w, names, FS, workers=workers)

    if count == 1:
        more["batch"] = lambda w: (ours(w.repeat(BATCH, 0), 1), BATCH)
    scales = {"linear": count > 1, "parallel": count > 1}
    return Job(name, f"{title}, {count}×{channels}×{size}", make, ours, **scales | more)


JOBS = [
    job(
        "features-hudgins",
        "Hudgins set",
        "hudgins",
        (10000, 8, 200),
        reference=lean.hudgins,
        floors={"baseline": 1.4, "avx2": 2.6, "avx512": 2.6},
        gate_size=0.05,
        peers=(
            Peer("LibEMG", libemg_hudgins, same_but(4, 2, []), target=40, env="libemg"),
            Peer("Numba", numba_hudgins, same_table),
        ),
        limit=lambda w, cpu: Limit(w.nbytes / cpu.memory, "reading the samples from memory"),
    ),
    job(
        "features-hudgins-one",
        "Hudgins set",
        "hudgins",
        (1, 8, 200),
        reference=lean.hudgins,
        floors={"baseline": 0.2, "avx2": 0.14, "avx512": 0.14},
        peers=(
            Peer("LibEMG", libemg_hudgins, same_but(4, 2, []), env="libemg"),
            Peer("Numba", numba_hudgins, same_table),
        ),
    ),
    job(
        "features-27",
        "The 27 features",
        "td-fd-27",
        (10000, 8, 200),
        reference=partial(lean.td_fd_27, fs=FS),
        floors={"baseline": 1.05, "avx2": 2.4, "avx512": 2.4},
        gate_size=0.02,
        limit=slots(70),  # 14 to read, 30 in time, 19 for the FFT and 7 on the spectrum
    ),
    job(
        "features-21",
        "21 of LibEMG's features",
        OUR_21,
        (10000, 8, 200),
        reference=partial(lean.libemg_21, fs=FS),
        floors=floors(0.5, 1.5),
        gate_size=0.02,
        # Its MNF, MDF and MNP come from a padded transform that keeps the mean.
        peers=(Peer("LibEMG", libemg_21, same_but(21, 11, [12, 13, 14]), 60, "libemg"),),
        linear=False,
        parallel=False,
    ),
    job(
        "features-logcov",
        "Log covariance of signal and difference",
        "LOGCOV LOGCOV(diff=1)",
        (2000, 10, 256),
        reference=lean.log_covariances,
        floors={"baseline": 1.8, "avx2": 3.2, "avx512": 3.2},
        gate_size=0.05,
        limit=slots(30),  # 14 to read, 5 to centre and 11 for the products; none for the logarithm
    ),
    job(
        "features-libemg",
        "LibEMG's LS4, TDPSD, AR and MSWT",
        "LS4 TDPSD AR MSWT",
        (2000, 8, 200),
        reference=partial(lean.libemg_groups, levels=7),
        floors={"baseline": 0.8, "avx2": 2.1, "avx512": 2.1},
        gate_size=0.02,
    ),
    job(
        "features-packets",
        "Levels of 16 wavelet packets",
        "WPT",
        (2000, 8, 256),
        reference=lean.packets,
        floors={"baseline": 0.6, "avx2": 1.7, "avx512": 1.7},
        gate_size=0.05,
        peers=(Peer("PyWavelets", pywavelets, same),),
        limit=slots(55),  # 14 to read, 10 taps at each of 4 levels, and a square
        parallel=False,
    ),
    job(
        "features-stft",
        "Short-time Fourier magnitudes",
        "STFT(7,32)",
        (2000, 8, 256),
        reference=lean.short_spectra,
        floors={"baseline": 0.6, "avx2": 1.3, "avx512": 1.3},
        gate_size=0.05,
        parallel=False,
    ),
]
