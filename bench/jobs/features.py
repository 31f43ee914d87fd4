"""Features of windows, against LibEMG."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import myokern as mk
from job import Call, Job, Limit, Machine, Peer, Signal, windows
from libemg_peer import feature_module

FS = 1000

# LibEMG's nearest request for each of the 21 of the 27 features that it has, in some form.
LIBEMG_21 = [
    (["IAV", "MAV", "ISD", "VAR", "RMS", "LD", "WL", "MAVFD", "DASDV", "ZC", "WAMP", "SSC"], {}),
    (["MNF", "MDF", "MNP"], {}),
    *((["TM"], {"TM_order": order}) for order in (3, 4, 5)),
    *((["SM"], {"SM_order": order}) for order in (1, 2, 3)),
]


def libemg_hudgins(w: np.ndarray) -> Call:
    return partial(feature_module().FeatureExtractor().extract_feature_group, "HTD", w, array=True)


def libemg_21(w: np.ndarray) -> Call:
    extract = feature_module().FeatureExtractor().extract_features
    return lambda: np.hstack([extract(names, w, own, array=True) for names, own in LIBEMG_21])


def same_hudgins(ours: np.ndarray, theirs: np.ndarray) -> None:
    ours, theirs = (table.reshape(len(table), 4, -1) for table in (ours, theirs))
    np.testing.assert_allclose(ours[:, [0, 1, 3]], theirs[:, [0, 1, 3]], rtol=1e-12)
    assert (ours[:, 2] <= theirs[:, 2]).all()  # LibEMG's SSC counts flat steps too.


def same_where_formulas_are(ours: np.ndarray, theirs: np.ndarray) -> None:
    shared = {"IEMG": 0, "MAV": 1, "SSI": 2, "RMS": 4, "WL": 6, "DASDV": 8, "ZC": 9, "TM4": 16}
    mine = [mk.features.expand("td-fd-27").index(name) for name in shared]
    ours, theirs = ours.reshape(len(ours), 27, -1), theirs.reshape(len(ours), 21, -1)
    np.testing.assert_allclose(ours[:, mine], theirs[:, list(shared.values())], rtol=1e-12)


def slots(per_sample: float) -> Callable[[np.ndarray, Machine], Limit]:
    return lambda w, cpu: Limit(
        per_sample * w.size / cpu.fma, f"{per_sample} vector slots a sample"
    )


def job(name: str, title: str, names: str, shape: tuple[int, int, int], **more: Any) -> Job:
    count, channels, size = shape

    def make(signal: Signal, share: float) -> np.ndarray:
        return windows(signal, count * share, channels, size)

    return Job(
        name,
        f"{title}, {count}×{channels}×{size}",
        make=make,
        ours=lambda w, workers: partial(mk.features.extract, w, names, FS, workers=workers),
        reference=lambda w: partial(mk.reference.features.extract, w, names, FS),
        linear=count > 1,
        parallel=count > 1,
        **more,
    )


JOBS = [
    job(
        "features-hudgins",
        "Hudgins set",
        "hudgins",
        (10000, 8, 200),
        floors={"baseline": 3.5, "avx2": 7, "avx512": 10},
        gate_size=0.05,
        peers=(Peer("LibEMG", libemg_hudgins, same_hudgins, target=40, env="libemg"),),
        limit=lambda w, cpu: Limit(w.nbytes / cpu.memory, "reading the samples from memory"),
    ),
    job(
        "features-hudgins-one",
        "Hudgins set",
        "hudgins",
        (1, 8, 200),
        floors={"baseline": 18, "avx2": 22, "avx512": 24},
        peers=(Peer("LibEMG", libemg_hudgins, same_hudgins, env="libemg"),),
        limit=slots(14),  # 11 for the four sums, and 3 to turn rows into lanes
    ),
    job(
        "features-27",
        "The 27 features",
        "td-fd-27",
        (10000, 8, 200),
        floors={"baseline": 1.5, "avx2": 3.3, "avx512": 5.5},
        gate_size=0.02,
        peers=(Peer("LibEMG (21 of them)", libemg_21, same_where_formulas_are, 60, "libemg"),),
        limit=slots(70),  # 14 to read, 30 in time, 19 for the FFT and 7 on the spectrum
    ),
    job(
        "features-logcov",
        "Log covariance of signal and difference",
        "LOGCOV LOGCOV(diff=1)",
        (2000, 10, 256),
        floors={"baseline": 1.3, "avx2": 2.3, "avx512": 2.3},
        gate_size=0.05,
    ),
    job(
        "features-libemg",
        "LibEMG's LS4, TDPSD, AR and MSWT",
        "LS4 TDPSD AR MSWT",
        (2000, 8, 200),
        floors={"baseline": 3.5, "avx2": 9, "avx512": 13},
        gate_size=0.02,
    ),
]
