"""CDF 9/7 and SPIHT on one image at 2 bits a sample, against SPERR.

SPERR codes the same transform to the same size, but with SPECK.
"""

from functools import partial

import numpy as np

import myokern as mk
from bench.baselines import lean_spiht, lean_wavelets
from bench.job import Call, Job, Limit, Machine, Peer, Signal, floors

LEVELS = 4  # What SPERR takes for 128×128.
RATE = 2


def image(side: int, signal: Signal, size: float) -> np.ndarray:
    side = max(1, round(side * size**0.5))
    return signal(1, side**2).reshape(side, side)


def encoder(x: np.ndarray) -> Call:
    return lambda: mk.spiht.encode(mk.wavelet.forward(x, "cdf97", LEVELS), LEVELS, RATE * x.size)


def decoder(x: np.ndarray) -> Call:
    data = encoder(x)()
    return lambda: mk.wavelet.inverse(mk.spiht.decode(data), "cdf97", LEVELS)


def numpy_encoder(x: np.ndarray) -> Call:
    forward = lean_wavelets.cdf97("forward", LEVELS, "symmetric", x.shape)
    coder = lean_spiht.Coder(len(x), LEVELS)
    return lambda: coder.encode(forward(x), RATE * x.size // 8)


def numpy_decoder(x: np.ndarray) -> Call:
    inverse = lean_wavelets.cdf97("inverse", LEVELS, "symmetric", x.shape)
    coder, data = lean_spiht.Coder(len(x), LEVELS), encoder(x)()
    return lambda: inverse(coder.decode(data))


def sperr_encoder(x: np.ndarray) -> Call:
    from imagecodecs import sperr_encode

    return lambda: sperr_encode(x, level=RATE, mode="bpp")


def sperr_decoder(x: np.ndarray) -> Call:
    from imagecodecs import sperr_decode

    data = sperr_encoder(x)()
    return lambda: sperr_decode(data)


def same_size_and_picture(ours: bytes, theirs: bytes) -> None:
    from imagecodecs import sperr_decode

    assert abs(len(ours) / len(theirs) - 1) < 0.02
    same_picture(mk.wavelet.inverse(mk.spiht.decode(ours), "cdf97", LEVELS), sperr_decode(theirs))


def same_picture(ours: np.ndarray, theirs: np.ndarray) -> None:
    assert np.corrcoef(ours.ravel(), theirs.ravel())[0, 1] > 0.95


def limit(x: np.ndarray, machine: Machine) -> Limit:
    return Limit(3 * RATE * x.size / machine.hertz, "a chain of 3 cycles a coded bit")


JOBS = [
    Job(
        "spiht-encode",
        "Wavelet + SPIHT, 128×128, 2 bits a sample, encode",
        make=partial(image, 128),
        ours=lambda x, workers: encoder(x),
        reference=numpy_encoder,
        floors={"baseline": 8, "avx2": 9.5, "avx512": 9.5},
        peers=(Peer("SPERR (SPECK, not SPIHT)", sperr_encoder, same_size_and_picture, target=2),),
        limit=limit,
    ),
    Job(
        "spiht-decode",
        "Wavelet + SPIHT, 128×128, 2 bits a sample, decode",
        make=partial(image, 128),
        ours=lambda x, workers: decoder(x),
        reference=numpy_decoder,
        floors={"baseline": 7.5, "avx2": 9, "avx512": 9},
        peers=(Peer("SPERR (SPECK, not SPIHT)", sperr_decoder, same_picture, target=2),),
        limit=limit,
    ),
    # A tenth of 128×128 is a few pages, too little to show how memory grows.
    Job(
        "spiht-1024-encode",
        "Wavelet + SPIHT, 1024×1024, encode",
        make=partial(image, 1024),
        ours=lambda x, workers: encoder(x),
        reference=numpy_encoder,
        floors=floors(10, 11),
        gate_size=1 / 16,
        linear=True,
    ),
    Job(
        "spiht-1024-decode",
        "Wavelet + SPIHT, 1024×1024, decode",
        make=partial(image, 1024),
        ours=lambda x, workers: decoder(x),
        reference=numpy_decoder,
        floors=floors(10, 10),
        gate_size=1 / 16,
        linear=True,
    ),
]
