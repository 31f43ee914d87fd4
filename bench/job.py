"""What a benchmark job is. Each file in jobs/ lists its own as `JOBS`."""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import numpy as np

Call = Callable[[], Any]

# signal(channels, samples) gives float64 EMG in whole ADC counts: noise, or a real recording.
Signal = Callable[[int, int], np.ndarray]


@dataclass(frozen=True)
class Machine:
    """What one core of this CPU was measured to do."""

    hertz: float  # cycles a second
    fma: float  # float64 multiply-adds a second; twice as many in float32
    memory: float  # bytes a second, read from memory
    cache: float  # bytes a second, read from the level-2 cache


@dataclass(frozen=True)
class Limit:
    """The least time in which the CPU could do a job, and the bound behind it in a few words."""

    seconds: float
    basis: str


@dataclass(frozen=True)
class Peer:
    """Another library doing the same job, with its best settings."""

    name: str
    prepare: Callable[[Any], Call]  # from the job's input; imports the peer itself
    check: Callable[[Any, Any], None]  # (ours, theirs): asserts the same answer, or equal work
    target: float | None = None  # how many times faster we mean to be
    env: str = "peers"  # the requirements file in envs/


@dataclass(frozen=True)
class Job:
    name: str
    title: str
    make: Callable[[Signal, float], Any]  # the input, at a share of its full size
    ours: Callable[[Any, int], Call]  # from the input and `workers`
    reference: Callable[[Any], Call] | None = None  # NumPy doing the same
    # For a job of one window: our batch kernel on the same work, and how many windows a call does.
    # The gate then holds the job to that kernel's time for a window, and not to NumPy's.
    batch: Callable[[Any], tuple[Call, int]] | None = None
    floors: dict[str, float] = field(default_factory=dict)  # least time of that over ours, by ISA
    gate_size: float = 1.0  # the share at which both are timed against each other
    counted: float = 0.25  # the share of that whose instructions are counted; 0 for none
    peers: tuple[Peer, ...] = ()
    limit: Callable[[Any, Machine], Limit] | None = None
    linear: bool = False  # time and memory should follow the size
    parallel: bool = False  # a batch large enough for `workers` to pay


def floors(baseline: float, wide: float) -> dict[str, float]:
    """A job's floors, where AVX2 and AVX-512 have the same."""
    return {"baseline": baseline, "avx2": wide, "avx512": wide}


def numba_loop(name: str) -> Callable[..., Any]:
    """One of the loops in baselines/compiled.py. Numba is imported only now."""
    return getattr(importlib.import_module("bench.baselines.compiled"), name)


def windows(signal: Signal, count: float, channels: int, size: int) -> np.ndarray:
    """A packed array [count, channels, size] of consecutive windows."""
    count = max(1, round(count))
    x = signal(channels, count * size)
    return np.ascontiguousarray(x.reshape(channels, count, size).transpose(1, 0, 2))


def all_jobs(pattern: str = "*") -> list[Job]:
    """The jobs whose names fit any of the comma-separated wildcards."""
    found = pkgutil.iter_modules([str(Path(__file__).parent / "jobs")])
    modules = (importlib.import_module(f"bench.jobs.{module.name}") for module in found)
    jobs = (job for module in modules for job in module.JOBS)
    return [job for job in jobs if any(fnmatch(job.name, one) for one in pattern.split(","))]
