"""CDF 9/7 with 5 levels, each way, against PyWavelets' filter banks and ndwt's lifting."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import myokern as mk
from bench.baselines import lean_wavelets
from bench.job import Call, Job, Limit, Machine, Peer, Signal, floors

LEVELS = 5


def samples(shape: tuple[int, ...], signal: Signal, size: float) -> np.ndarray:
    shape = (max(1, round(shape[0] * size)), *shape[1:])
    return signal(1, int(np.prod(shape))).reshape(shape)


def coefficients(shape: tuple[int, ...], mode: str, signal: Signal, size: float) -> np.ndarray:
    return mk.wavelet.forward(samples(shape, signal, size), "cdf97", LEVELS, mode=mode)


def pywt_forward(x: np.ndarray) -> Call:
    import pywt

    warnings.filterwarnings("ignore", "Level value of")  # It warns that the edges wrap.
    return partial(pywt.wavedec2, x, pywt.Wavelet("bior4.4"), "periodization", LEVELS)


def pywt_inverse(c: np.ndarray) -> Call:
    import pywt

    low, *details = (c[where].copy() for where in mk.wavelet.bands(c.shape, LEVELS))
    nested = [low, *zip(details[::3], details[1::3], details[2::3], strict=True)]
    return partial(pywt.waverec2, nested, pywt.Wavelet("bior4.4"), "periodization")


def same_bands(c: np.ndarray, nested: list[Any]) -> None:
    flat = [nested[0], *(band for level in nested[1:] for band in level)]
    for where, band in zip(mk.wavelet.bands(c.shape, LEVELS), flat, strict=True):
        same(c[where], band)


def same(got: np.ndarray, expected: np.ndarray) -> None:
    np.testing.assert_allclose(got, expected, rtol=0, atol=1e-8 * np.abs(expected).max())


def ndwt_forward(x: np.ndarray) -> Call:
    import ndwt

    return partial(ndwt.lwt, ndwt.Wavelet.CDF9_7, x, level=LEVELS)


def ndwt_inverse(c: np.ndarray) -> Call:
    import ndwt

    theirs = ndwt_forward(mk.wavelet.inverse(c, "cdf97", LEVELS))()
    return partial(ndwt.ilwt, ndwt.Wavelet.CDF9_7, theirs, level=LEVELS)


def same_but_for_scale(c: np.ndarray, theirs: np.ndarray) -> None:
    for where in mk.wavelet.bands(c.shape, LEVELS):
        same(
            c[where] * (np.vdot(c[where], theirs[where]) / np.vdot(c[where], c[where])),
            theirs[where],
        )


def limit(x: np.ndarray, machine: Machine) -> Limit:
    # Without fused multiply-adds, which would make the bits depend on the CPU.
    passes = x.ndim * sum(2.0 ** (-x.ndim * level) for level in range(LEVELS))
    arithmetic = Limit(7 * passes * x.size / machine.fma, "7 operations a sample, axis and level")
    rate, store = (machine.cache, "cache") if x.nbytes < 2**19 else (machine.memory, "memory")
    traffic = Limit(2 * x.nbytes / rate, f"one read and one write of {store}")
    return max(arithmetic, traffic, key=lambda bound: bound.seconds)


def transform(function: Callable[..., Any], mode: str, x: np.ndarray, workers: int = 1) -> Call:
    extra = {"workers": workers} if workers != 1 else {}
    return partial(function, x, "cdf97", LEVELS, mode=mode, **extra)


def numpy(way: str, mode: str, x: np.ndarray) -> Call:
    return partial(lean_wavelets.cdf97(way, LEVELS, mode, x.shape), x)


def numpy_batch(images: np.ndarray) -> Call:
    forward = lean_wavelets.cdf97("forward", LEVELS, "symmetric", images.shape[1:])
    return lambda: [forward(image) for image in images]


def both_ways(
    name: str, shape: tuple[int, ...], mode: str, peers: tuple[Peer, Peer], **common: Any
) -> list[Job]:
    title = f"CDF 9/7, {'×'.join(map(str, shape))}"
    inputs = {"forward": partial(samples, shape), "inverse": partial(coefficients, shape, mode)}
    return [
        Job(
            f"wavelet-{name}-{way}",
            f"{title}, {way}",
            make=make,
            ours=partial(transform, getattr(mk.wavelet, way), mode),
            reference=partial(numpy, way, mode),
            peers=(peer,),
            limit=limit,
            **common,
        )
        for (way, make), peer in zip(inputs.items(), peers, strict=True)
    ]


PYWT = (
    Peer("PyWavelets", pywt_forward, same_bands, target=6),
    Peer("PyWavelets", pywt_inverse, same, target=6),
)
NDWT = (
    Peer("ndwt", ndwt_forward, same_but_for_scale, target=1.5),
    Peer("ndwt", ndwt_inverse, same, target=1.5),
)

JOBS = [
    *both_ways(
        "128",
        (128, 128),
        "periodization",
        PYWT,
        floors={"baseline": 1.6, "avx2": 2.1, "avx512": 2.1},
    ),
    *both_ways(
        "1024",
        (1024, 1024),
        "symmetric",
        NDWT,
        floors={"baseline": 1.5, "avx2": 2, "avx512": 2},
        gate_size=0.125,
        linear=True,
    ),
    *both_ways(
        "signal", (32768,), "symmetric", NDWT, floors={"baseline": 1.4, "avx2": 1.7, "avx512": 1.7}
    ),
    Job(
        "wavelet-batch",
        "CDF 9/7, 256 images of 128×128",
        make=partial(samples, (256, 128, 128)),
        ours=partial(transform, partial(mk.wavelet.forward, ndim=2), "symmetric"),
        reference=numpy_batch,
        floors=floors(2, 2.7),
        gate_size=1 / 16,
        linear=True,
        parallel=True,
    ),
]
