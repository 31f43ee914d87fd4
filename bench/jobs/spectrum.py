"""Lossy coding that keeps the spectrum. No other codec does, so it is held to our default."""

from functools import partial
from typing import Any

import numpy as np

import myokern as mk
from bench.job import Call, Job, Peer, Signal

TARGETS = {"size": {"bits_per_sample": 2.4}, "prd": {"prd": 10.0}}


def samples(signal: Signal, size: float) -> np.ndarray:
    return signal(8, round(2**17 * size)).astype(np.int16)


def encoder(x: np.ndarray, workers: int = 1, **options: Any) -> Call:
    return partial(mk.codec.encode, x, workers=workers, **options)


def decoder(x: np.ndarray, workers: int = 1, **options: Any) -> Call:
    return partial(mk.codec.decode, mk.codec.encode(x, **options), workers=workers)


def default_with_input(side: Any, target: dict[str, float], x: np.ndarray) -> Call:
    call = side(x, **target)
    return lambda: (x, call())


def keeps_more(ours: Any, theirs: tuple[np.ndarray, Any]) -> None:
    x, default = theirs
    kept, plain = (mk.codec.decode(y) if isinstance(y, bytes) else y for y in (ours, default))
    errors = [mk.metrics.spectral_errors(x, y, segment=1024).variance.mean() for y in (kept, plain)]
    assert errors[0] < errors[1] / 3


def job(name: str, title: str, side: Any, target: dict[str, float], floor: float) -> Job:
    default = partial(default_with_input, side, target)
    return Job(
        f"codec-spectrum-{name}",
        f"Spectrum kept, {title}",
        make=samples,
        ours=partial(side, preserve="spectrum", **target),
        batch=lambda x: (side(x, **target), 1),
        floors=dict.fromkeys(("baseline", "avx2", "avx512"), floor),
        gate_size=0.25,
        peers=(Peer("myokern's default", default, keeps_more, 0.5),),
        linear=True,
        parallel=True,
    )


JOBS = [
    job("encode", "encode, 8×131072 int16, 2.4 bits", encoder, TARGETS["size"], 0.25),
    job("encode-prd", "encode, 8×131072 int16, PRD 10", encoder, TARGETS["prd"], 0.25),
    job("decode", "decode, 8×131072 int16, 2.4 bits", decoder, TARGETS["size"], 0.33),
]
