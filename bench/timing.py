"""Timing calls against each other."""

import gc
import time

from bench.job import Call


def _seconds_each(call: Call, repeats: int) -> float:
    start = time.perf_counter()
    for _ in range(repeats):
        call()
    return (time.perf_counter() - start) / repeats


def best_times(calls: list[Call], seconds: float) -> list[float]:
    """The best time of each call, taking turns for about `seconds` and at least three rounds.

    A call that takes seconds runs only twice.
    """
    best = [_seconds_each(call, 1) for call in calls]
    end = time.perf_counter() + seconds
    rounds = 1
    gc.disable()
    try:
        while rounds < 3 or time.perf_counter() < end:
            for i, call in enumerate(calls):
                # Each side gets a few runs a turn, so that neither starts only from a cold cache.
                for _ in range(3 if best[i] < 0.1 else best[i] < 2 or rounds == 1):
                    best[i] = min(best[i], _seconds_each(call, max(1, int(5e-4 / best[i]))))
            rounds += 1
    finally:
        gc.enable()
    return best


def readable(seconds: float) -> str:
    for unit, name in ((1, "s"), (1e-3, "ms")):
        if seconds >= 0.9995 * unit:
            return f"{seconds / unit:.3g} {name}"
    return f"{seconds * 1e6:.3g} µs"
