"""Orthogonal wavelets, packets and denoising with 4 levels, against PyWavelets."""

import warnings
from functools import partial
from typing import Any

import numpy as np

import myokern as mk
from bench.baselines import lean_wavelets
from bench.job import Call, Job, Limit, Machine, Peer, Signal, floors, windows
from bench.jobs.wavelet import same

LEVELS, MODE = 4, "periodization"
TAPS = {"db4": 8, "sym5": 10, "coif2": 12}
MEDIAN_OF_NORMAL = 0.6744897501960817  # of its magnitude


def batch(signal: Signal, size: float) -> np.ndarray:
    return windows(signal, 2000 * size, 8, 256)


def pywt_with(name: str) -> tuple[Any, Any]:
    import pywt

    warnings.filterwarnings("ignore", "Level value of")  # It warns that the edges wrap.
    return pywt, pywt.Wavelet(name)


def octaves(way: str, name: str, x: np.ndarray, workers: int) -> Call:
    return partial(getattr(mk.wavelet, way), x, name, LEVELS, ndim=1, mode=MODE, workers=workers)


def numpy_octaves(way: str, name: str, x: np.ndarray) -> Call:
    return partial(lean_wavelets.octaves(way, name, LEVELS, TAPS[name], x.shape[-1]), x)


def pywt_forward(name: str, x: np.ndarray) -> Call:
    pywt, wavelet = pywt_with(name)
    return partial(pywt.wavedec, x, wavelet, MODE, LEVELS)


def pywt_inverse(name: str, c: np.ndarray) -> Call:
    pywt, wavelet = pywt_with(name)
    bands = [c[..., where].copy() for (where,) in mk.wavelet.bands(c.shape[-1], LEVELS)]
    return partial(pywt.waverec, bands, wavelet, MODE)


def same_bands(c: np.ndarray, bands: list[np.ndarray]) -> None:
    same(c, np.concatenate(bands, axis=-1))


def numpy_packets(x: np.ndarray) -> Call:
    n = x.shape[-1]
    matrix = mk.reference.wavelet.packets(np.eye(n), "db4", LEVELS).reshape(n, n)
    return lambda: (x.reshape(-1, n) @ matrix).reshape(*x.shape[:-1], 2**LEVELS, -1)


def pywt_packets(x: np.ndarray) -> Call:
    pywt, wavelet = pywt_with("db4")
    return lambda: pywt.WaveletPacket(x, wavelet, MODE, LEVELS).get_level(LEVELS, "freq")


def same_packets(packets: np.ndarray, nodes: list[Any]) -> None:
    same(packets, np.stack([node.data for node in nodes], axis=-2))


def shrink(details: list[np.ndarray], samples: int) -> None:
    """In place, by the universal threshold. The finest band is last."""
    noise = np.median(np.abs(details[-1]), overwrite_input=True) / MEDIAN_OF_NORMAL
    limit = noise * np.sqrt(2 * np.log(samples))
    for band in details:
        band -= band.clip(-limit, limit)


def numpy_denoise(x: np.ndarray) -> Call:
    # [band][parity of the sample]: db4's four taps, which np.correlate has a fast loop for.
    level = mk.reference.wavelet.forward(np.eye(16), "db4", 1, ndim=1, mode=MODE)
    taps = [[level[first : first + 8 : 2, k].copy() for first in (6, 5)] for k in (4, 12)]

    def wrapped(v: np.ndarray, before: int) -> np.ndarray:
        return np.concatenate([v[-before:], v, v[: 3 - before]])

    def denoise(low: np.ndarray) -> np.ndarray:
        details: list[np.ndarray] = []
        for _ in range(LEVELS):
            even, odd = wrapped(low[0::2], 1), wrapped(low[1::2], 2)
            low, high = (np.correlate(even, a) + np.correlate(odd, b) for a, b in taps)
            details.insert(0, high)
        shrink(details, x.shape[-1])
        for high in details:
            out = np.empty(2 * len(low))
            for parity in 0, 1:
                bands = zip((low, high), taps, strict=True)
                parts = (np.convolve(wrapped(v, 2 - parity), t[parity], "valid") for v, t in bands)
                np.add(*parts, out=out[parity::2])
            low = out
        return low

    return lambda: [denoise(row) for row in x]


def pywt_denoise(x: np.ndarray) -> Call:
    pywt, wavelet = pywt_with("db4")

    def denoise(row: np.ndarray) -> np.ndarray:
        bands = pywt.wavedec(row, wavelet, MODE, LEVELS)
        shrink(bands[1:], len(row))
        return pywt.waverec(bands, wavelet, MODE)

    return lambda: [denoise(row) for row in x]


def limit(products: float, x: np.ndarray, machine: Machine) -> Limit:
    arithmetic = Limit(products * x.size / machine.fma, f"{products:g} FMAs a sample")
    traffic = Limit(2 * x.nbytes / machine.memory, "one read and one write of memory")
    return max(arithmetic, traffic, key=lambda bound: bound.seconds)


def transform_job(way: str, name: str, **more: Any) -> Job:
    peer, check = (pywt_forward, same_bands) if way == "forward" else (pywt_inverse, same)
    return Job(
        f"wavelet-{name}-{way}",
        f"{name}, 4 levels, 2000×8×256, {way}",
        make=batch,
        ours=partial(octaves, way, name),
        reference=partial(numpy_octaves, way, name),
        gate_size=0.1,
        peers=(Peer("PyWavelets", partial(peer, name), check, target=3),),
        limit=partial(limit, TAPS[name] * (2 - 2.0 ** (1 - LEVELS))),
        **more,
    )


FLOORS = {"baseline": 1.2, "avx2": 2.7, "avx512": 2.7}

JOBS = [
    transform_job("forward", "db4", floors=FLOORS, linear=True, parallel=True),
    transform_job("inverse", "db4", floors=FLOORS),
    transform_job("forward", "sym5", floors=floors(0.95, 1.9)),
    transform_job("forward", "coif2", floors=floors(0.95, 1.9)),
    Job(
        "wavelet-packets",
        "db4 packets, 4 levels, 2000×8×256",
        make=batch,
        ours=lambda x, workers: partial(mk.wavelet.packets, x, "db4", LEVELS, workers=workers),
        reference=numpy_packets,
        floors={"baseline": 0.9, "avx2": 1.9, "avx512": 1.9},
        gate_size=0.1,
        peers=(Peer("PyWavelets", pywt_packets, same_packets, target=5),),
        limit=partial(limit, TAPS["db4"] * LEVELS),
    ),
    Job(
        "wavelet-denoise",
        "db4 denoising, 4 levels, 8×32768",
        make=lambda signal, size: signal(8, 16 * round(2048 * size)),
        ours=lambda x, workers: partial(
            mk.wavelet.denoise, x, "db4", LEVELS, threshold="universal", workers=workers
        ),
        reference=numpy_denoise,
        floors={"baseline": 0.85, "avx2": 1.5, "avx512": 1.5},
        peers=(Peer("PyWavelets", pywt_denoise, same),),
    ),
]
