"""CDF 9/7 and SPIHT on one image at 2 bits a sample, against SPERR (CDF 9/7 and SPECK)."""

from functools import partial
from types import ModuleType

import numpy as np

import myokern as mk
from job import Call, Job, Limit, Machine, Peer, Signal

LEVELS = 4  # What SPERR takes for 128×128.
RATE = 2


def image(side: int, signal: Signal, size: float) -> np.ndarray:
    rows = max(1, round(side * size))
    return signal(1, rows * side).reshape(rows, side)


def encoder(x: np.ndarray, kernels: ModuleType = mk) -> Call:
    forward, encode = kernels.wavelet.forward, kernels.spiht.encode
    return lambda: encode(forward(x, "cdf97", LEVELS), LEVELS, RATE * x.size)


def decoder(x: np.ndarray, kernels: ModuleType = mk) -> Call:
    data, inverse, decode = encoder(x)(), kernels.wavelet.inverse, kernels.spiht.decode
    return lambda: inverse(decode(data), "cdf97", LEVELS)


def sperr_encoder(x: np.ndarray) -> Call:
    from imagecodecs import sperr_encode

    return lambda: sperr_encode(x, level=RATE, mode="bpp")


def sperr_decoder(x: np.ndarray) -> Call:
    from imagecodecs import sperr_decode

    data = sperr_encoder(x)()
    return lambda: sperr_decode(data)


def same_size(ours: bytes, theirs: bytes) -> None:
    assert abs(len(ours) / len(theirs) - 1) < 0.02


def same_picture(ours: np.ndarray, theirs: np.ndarray) -> None:
    assert np.corrcoef(ours.ravel(), theirs.ravel())[0, 1] > 0.9


def limit(x: np.ndarray, machine: Machine) -> Limit:
    return Limit(3 * RATE * x.size / machine.hertz, "a chain of 3 cycles a coded bit")


JOBS = [
    Job(
        "spiht-encode",
        "Wavelet + SPIHT, 128×128, 2 bits a sample, encode",
        make=partial(image, 128),
        ours=lambda x, workers: encoder(x),
        reference=lambda x: encoder(x, mk.reference),
        floors={"baseline": 13, "avx2": 14, "avx512": 16},
        peers=(Peer("SPERR", sperr_encoder, same_size, target=2),),
        limit=limit,
    ),
    Job(
        "spiht-decode",
        "Wavelet + SPIHT, 128×128, 2 bits a sample, decode",
        make=partial(image, 128),
        ours=lambda x, workers: decoder(x),
        reference=lambda x: decoder(x, mk.reference),
        floors={"baseline": 22, "avx2": 24, "avx512": 26},
        peers=(Peer("SPERR", sperr_decoder, same_picture, target=2),),
        limit=limit,
    ),
    # A tenth of 128×128 is a few pages, too little to show how memory grows.
    Job(
        "spiht-1024-encode",
        "Wavelet + SPIHT, 1024×1024, encode",
        make=partial(image, 1024),
        ours=lambda x, workers: encoder(x),
        linear=True,
    ),
    Job(
        "spiht-1024-decode",
        "Wavelet + SPIHT, 1024×1024, decode",
        make=partial(image, 1024),
        ours=lambda x, workers: decoder(x),
        linear=True,
    ),
]
