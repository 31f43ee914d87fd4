"""The codec. Its NumPy twin only decodes, and slowly, so the baselines are NumPy with zlib."""

import io
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import myokern as mk
from bench.job import Call, Job, Limit, Machine, Peer, Signal

RATE = 2.4  # bits a sample
FRAME = 64


@dataclass(frozen=True)
class Coder:
    """Another codec, set up for one input."""

    x: np.ndarray
    encode: Callable[[], bytes]
    decode: Callable[[bytes], np.ndarray]

    def prd(self, y: np.ndarray) -> float:
        return mk.metrics.prd(self.x, y.ravel()[: self.x.size].reshape(self.x.shape))


def samples(signal: Signal, size: float) -> np.ndarray:
    return signal(8, round(2**17 * size)).astype(np.int16)


def deltas(x: np.ndarray) -> Coder:
    """First differences, in byte planes."""

    def encode() -> bytes:
        steps = np.diff(x.ravel(), prepend=np.int16(0))
        return zlib.compress(steps.view(np.uint8).reshape(-1, 2).T.tobytes(), 1)

    def decode(data: bytes) -> np.ndarray:
        planes = np.frombuffer(zlib.decompress(data), np.uint8).reshape(2, -1)
        return np.cumsum(planes.T.copy().view(np.int16), dtype=np.int16)

    return Coder(x, encode, decode)


def cosines(x: np.ndarray) -> Coder:
    """Rounded DCT frames. The step is given, so it is spared the search for a rate."""
    from scipy.fft import dct, idct

    step = np.float32(x.std() / 4)

    def encode() -> bytes:
        frames = x.ravel()[: x.size // FRAME * FRAME].reshape(-1, FRAME) / step
        return zlib.compress(np.rint(dct(frames, norm="ortho")).astype(np.int8).T.tobytes())

    def decode(data: bytes) -> np.ndarray:
        levels = np.frombuffer(zlib.decompress(data), np.int8).reshape(FRAME, -1).T
        return np.rint(idct(levels * step, norm="ortho")).astype(np.int16)

    return Coder(x, encode, decode)


def flac(x: np.ndarray, level: int = 8) -> Coder:
    import soundfile

    def encode() -> bytes:
        out = io.BytesIO()
        soundfile.write(out, x.ravel(), 8000, "PCM_16", format="FLAC", compression_level=level / 8)
        return out.getvalue()

    return Coder(x, encode, lambda data: soundfile.read(io.BytesIO(data), dtype="int16")[0])


def zstd(x: np.ndarray) -> Coder:
    """Level 1 on first differences. Byte planes would be smaller, but take longer."""
    from imagecodecs import zstd_decode, zstd_encode

    flat, steps = x.ravel(), x.ravel().copy()

    def encode() -> bytes:
        np.subtract(flat[1:], flat[:-1], out=steps[1:])
        return zstd_encode(steps, 1)

    def decode(data: bytes) -> np.ndarray:
        return np.cumsum(np.frombuffer(zstd_decode(data), np.int16), dtype=np.int16)

    return Coder(x, encode, decode)


def pcodec(x: np.ndarray) -> Coder:
    from pcodec import ChunkConfig, standalone

    encode = partial(standalone.simple_compress, x.ravel(), ChunkConfig(compression_level=8))
    return Coder(x, encode, standalone.simple_decompress)


def at_our_rate(x: np.ndarray, encode: Callable[[np.ndarray, float], bytes]) -> Callable[[], bytes]:
    """An image coder's SNR in dB is set outside the timing, to give no fewer bytes than ours."""
    image, snr = np.pad(x.ravel(), (0, -x.size % 128)).reshape(-1, 128), 20.0
    for _ in range(20):
        excess = 8 * len(encode(image, snr)) / x.size - RATE
        if 0 <= excess < 0.1:
            break
        snr -= 6 * (excess - 0.05)
    return partial(encode, image, snr)


def jpeg2000(x: np.ndarray) -> Coder:
    from imagecodecs import jpeg2k_decode, jpeg2k_encode

    peak = 20 * np.log10(65535 / x.std())
    encode = partial(jpeg2k_encode, codecformat="j2k", reversible=False)
    return Coder(x, at_our_rate(x, lambda image, snr: encode(image, peak + snr)), jpeg2k_decode)


def htj2k(x: np.ndarray) -> Coder:
    from imagecodecs import htj2k_decode, htj2k_encode

    spread = x.std() / 32768

    def encode(image: np.ndarray, snr: float) -> bytes:
        return htj2k_encode(image, spread * 10 ** (-snr / 20), reversible=False)

    return Coder(x, at_our_rate(x, encode), htj2k_decode)


def our_encoder(x: np.ndarray, workers: int, **target: Any) -> Call:
    return partial(mk.codec.encode, x, workers=workers, **target)


def our_decoder(x: np.ndarray, workers: int, **target: Any) -> Call:
    return partial(mk.codec.decode, mk.codec.encode(x, **target), workers=workers)


def encoder(make: Callable[[np.ndarray], Coder], x: np.ndarray) -> Call:
    coder = make(x)
    return lambda: (coder, coder.encode())


def decoder(make: Callable[[np.ndarray], Coder], x: np.ndarray) -> Call:
    coder = make(x)
    data = coder.encode()
    return lambda: (coder, coder.decode(data))


def no_worse(ours: np.ndarray, theirs: tuple[Coder, np.ndarray]) -> None:
    coder, y = theirs
    assert coder.prd(ours) <= coder.prd(y)


def smaller_and_no_worse(ours: bytes, theirs: tuple[Coder, bytes]) -> None:
    coder, data = theirs
    assert len(ours) <= len(data)
    no_worse(mk.codec.decode(ours), (coder, coder.decode(data)))


def limit(cycles: float, basis: str, x: np.ndarray, machine: Machine) -> Limit:
    return Limit(cycles * x.size / machine.hertz, basis)


def pair(
    name: str,
    target: dict[str, Any],
    baseline: Callable[[np.ndarray], Coder],
    peers: list[tuple[str, Callable[[np.ndarray], Coder], tuple[float | None, float | None]]],
    floors: tuple[tuple[float, ...], tuple[float, ...]],
) -> list[Job]:
    """The encoding and the decoding job of one mode. Floors are for baseline, AVX2 and AVX-512.

    Each peer has the ratios that are aimed at, for encoding and for decoding.
    """
    # Each symbol waits for the one four before it: a division to write, two look-ups to read.
    sides = (
        ("encode", our_encoder, encoder, smaller_and_no_worse, 32),
        ("decode", our_decoder, decoder, no_worse, 20),
    )
    title, rate = name.replace("-", " ").capitalize(), "bits_per_sample" in target
    return [
        Job(
            f"codec-{name}-{side}",
            f"{title} {side}, 8×131072 int16" + (f", {RATE} bits" if rate else ""),
            make=samples,
            ours=partial(ours, **target),
            reference=partial(theirs, baseline),
            floors=dict(zip(("baseline", "avx2", "avx512"), floors[i], strict=True)),
            gate_size=0.25,
            peers=tuple(
                Peer(peer, partial(theirs, make), check, aims[i]) for peer, make, aims in peers
            ),
            limit=None
            if "effort" in target
            else partial(limit, chain / 4, f"four rANS chains of {chain} cycles a symbol"),
            linear=True,
            parallel=True,
        )
        for i, (side, ours, theirs, check, chain) in enumerate(sides)
    ]


JOBS = [
    *pair(
        "lossless",
        {},
        deltas,
        [
            ("FLAC level 5", partial(flac, level=5), (1, 1)),
            ("FLAC level 8", flac, (1, 1)),
            ("pcodec", pcodec, (None, None)),
            ("zstd on deltas", zstd, (None, None)),
        ],
        ((0.5, 1.2, 1.4), (0.37, 0.8, 0.8)),
    ),
    *pair(
        "lossy",
        {"bits_per_sample": RATE},
        cosines,
        [("JPEG 2000", jpeg2000, (3, 3)), ("HTJ2K", htj2k, (None, None))],
        ((0.4, 0.95, 1.5), (0.26, 0.45, 0.56)),
    ),
    *pair(
        "fast-lossless",
        {"effort": "fast"},
        deltas,
        [("pcodec", pcodec, (None, 1)), ("zstd on deltas", zstd, (1, None))],
        ((4.5, 9, 9), (1.6, 3.4, 3.4)),
    ),
    *pair(
        "fast-lossy",
        {"effort": "fast", "bits_per_sample": RATE},
        cosines,
        [("HTJ2K", htj2k, (1, 1))],
        ((2.2, 5, 5), (0.33, 0.85, 0.85)),
    ),
]
