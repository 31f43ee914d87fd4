"""The jobs that a user would give to Numba or soxr. A target holds with AVX2 and with AVX-512."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import signal as scipy_signal

import myokern as mk
from bench.baselines import lean_features as lean
from bench.job import Call, Job, Peer, Signal, floors, numba_loop, windows
from bench.jobs import hos
from bench.jobs.features import numba_hudgins, same_table
from bench.jobs.preprocess import SAMPLES, SOS

CHANNELS = 10
LAYOUTS = {
    "float64": lambda x: x,
    "int16": lambda x: x.astype(np.int16),
    "interleaved int16": lambda x: x.T.astype(np.int16, order="C").T,
}


def recording(layout: str, signal: Signal, share: float) -> np.ndarray:
    return LAYOUTS[layout](signal(CHANNELS, round(SAMPLES * share)))


def in_cache(layout: str, signal: Signal, share: float) -> np.ndarray:
    return LAYOUTS[layout](windows(signal, 40 * share, CHANNELS, 256))


def nearly_same(size: int, ours: np.ndarray, theirs: np.ndarray) -> None:
    """The peer's counts may hold one or two terms too many, and it may lack the last window."""
    theirs = theirs.transpose(2, 1, 0)
    assert len(ours) - len(theirs) in (0, 1)
    mav, zc, ssc, wl = (ours[: len(theirs)].reshape(theirs.shape) - theirs).swapaxes(0, 1)
    np.testing.assert_allclose(mav + theirs[:, 0], theirs[:, 0] / size, 1e-7)
    assert -2 <= np.min([zc, ssc]) <= np.max([zc, ssc]) <= 0
    assert abs(wl.sum()) < 2 * theirs[:, 3].sum() / size


def hudgins(layout: str, target: float, least: dict[str, float]) -> Job:
    return Job(
        f"compiled-hudgins-{layout}",
        f"Hudgins set, 40×10×256 {layout}",
        make=partial(in_cache, layout),
        ours=lambda w, workers: partial(mk.features.extract, w, "hudgins", workers=workers),
        reference=lambda w: lean.hudgins(w.astype(float)),
        floors=least,
        peers=(Peer("Numba", numba_hudgins, same_table, target),),
    )


def sliding(layout: str, size: int, hop: int, target: float, least: dict[str, float]) -> Job:
    def numba(x: np.ndarray) -> Call:
        return partial(numba_loop("shared_hudgins"), x, size, hop)

    return Job(
        f"compiled-sliding-{layout.split()[0]}-{hop}",
        f"Sliding Hudgins set, {size} every {hop}, {CHANNELS}×{SAMPLES} {layout}",
        make=partial(recording, layout),
        ours=lambda x, n: partial(mk.features.sliding, x, "hudgins", size, hop, workers=n),
        reference=lambda x: partial(lean.shared_hudgins, x, size, hop),
        floors=least,
        gate_size=0.1,
        peers=(Peer("Numba, sharing sums", numba, partial(nearly_same, size), target),),
    )


def numpy_sliding_cumulants(x: np.ndarray) -> Call:
    w = mk.windows(x, 256, 64)
    return lambda: hos.numpy(w)().swapaxes(1, 2).reshape(len(w), -1)


def numba_sliding_moments(x: np.ndarray) -> Call:
    moments, by_channel = numba_loop("moments"), mk.windows(x, 256, 64).swapaxes(0, 1)
    return lambda: [moments(rows) for rows in by_channel]


def same_sliding_moments(ours: np.ndarray, theirs: list[np.ndarray]) -> None:
    hos.same_moments(ours.reshape(len(ours), 19, -1).transpose(2, 0, 1), np.array(theirs))


def filtered(name: str, title: str, ours: Callable[..., Call], target: float, **more: Any) -> Job:
    def numba(x: np.ndarray) -> Call:
        run, sums = numba_loop("five_sections"), numba_loop("shared_hudgins")
        return lambda: sums(run(x, SOS), 200, 200)

    return Job(
        f"compiled-{name}",
        f"{title}, {CHANNELS}×{SAMPLES} int16",
        make=partial(recording, "int16"),
        ours=ours,
        reference=lambda x: lambda: lean.shared_hudgins(scipy_signal.sosfilt(SOS, x), 200, 200),
        gate_size=0.1,
        peers=(Peer("Numba", numba, partial(nearly_same, 200), target),),
        **more,
    )


def streamed(x: np.ndarray, workers: int) -> Call:
    stream = mk.stream.Stream.of_features("hudgins", CHANNELS, 200, 200, sos=SOS)
    return lambda: (stream.reset(), stream.push(x))[1]


def pushed(length: int, x: np.ndarray, workers: int) -> Call:
    step = mk.preprocess.Filter(SOS, CHANNELS)
    chunks = np.split(x, range(length, x.shape[1], length), axis=1)
    return lambda: (step.reset(), [step.push(chunk) for chunk in chunks])[1]


def scipy_pushed(length: int, x: np.ndarray) -> Call:
    chunks = np.split(x, range(length, x.shape[1], length), axis=1)

    def run() -> list[np.ndarray]:
        state, results = np.zeros((len(SOS), CHANNELS, 2)), []
        for chunk in chunks:
            y, state = scipy_signal.sosfilt(SOS, chunk, zi=state)
            results.append(y)
        return results

    return run


def same_chunks(ours: list[np.ndarray], theirs: list[np.ndarray]) -> None:
    np.testing.assert_allclose(np.hstack(ours), np.hstack(theirs), atol=1e-7)


def batch_filter(x: np.ndarray) -> Call:
    return lambda: [mk.preprocess.apply_sos(x, SOS, causal=True)]


JOBS = [
    hudgins("float64", 1.2, floors(1.6, 2.8)),
    hudgins("int16", 2.5, floors(3, 5.5)),
    Job(
        "compiled-cumulants",
        "19 cumulants, 400×256",
        make=lambda signal, share: in_cache("float64", signal, share).reshape(-1, 256),
        ours=hos.ours,
        reference=hos.numpy,
        floors=floors(2.7, 5.5),
        peers=(Peer("Numba", hos.numba, hos.same_moments, 1.25),),
        limit=hos.limit,
    ),
    sliding("float64", 256, 64, 1, floors(1.5, 2.8)),
    sliding("int16", 256, 64, 2, floors(2.8, 5.5)),
    sliding("float64", 200, 10, 1.5, floors(1.3, 1.8)),
    sliding("interleaved int16", 256, 64, 2, floors(3.2, 6)),
    Job(
        "compiled-sliding-cumulants",
        f"Sliding cumulants, 256 every 64, {CHANNELS}×{SAMPLES}",
        make=partial(recording, "float64"),
        ours=lambda x, n: partial(mk.features.sliding, x, "cumulants", 256, 64, workers=n),
        reference=numpy_sliding_cumulants,
        floors=floors(3.5, 6),
        gate_size=0.03,
        peers=(Peer("Numba", numba_sliding_moments, same_sliding_moments, 2.5),),
        limit=hos.limit,
    ),
    filtered(
        "filtered",
        "Causal filters and Hudgins set",
        lambda x, n: partial(mk.features.sliding, x, "hudgins", 200, 200, sos=SOS, workers=n),
        3.5,
        floors=floors(1.35, 3),
    ),
    filtered("stream", "The same through a stream", streamed, 2.5, floors=floors(1.4, 2.4)),
    Job(
        "compiled-filter-state",
        f"`Filter`, {CHANNELS}×{SAMPLES} in one chunk",
        make=partial(recording, "float64"),
        ours=partial(pushed, SAMPLES),
        reference=partial(scipy_pushed, SAMPLES),
        floors=floors(1.1, 2.3),
        gate_size=0.1,
        peers=(Peer("myokern's batch", batch_filter, same_chunks, 1 / 1.5),),
    ),
    Job(
        "compiled-filter-chunks",
        f"`Filter`, 200 chunks of {CHANNELS}×10",
        make=lambda signal, share: signal(CHANNELS, round(2000 * share)),
        ours=partial(pushed, 10),
        reference=partial(scipy_pushed, 10),
        floors=floors(4, 4),
        peers=(Peer("SciPy sosfilt", partial(scipy_pushed, 10), same_chunks),),
    ),
]
