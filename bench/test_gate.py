"""The gate: each kernel must keep its committed lead over its NumPy reference."""

from functools import cache
from typing import Any

import pytest

import myokern as mk
import signals
from job import Call, Job, all_jobs
from timing import best_times

JOBS = {job.name: job for job in all_jobs() if job.reference}
_reference_seconds: dict[str, float] = {}


@cache
def sides(name: str) -> dict[str, Call]:
    job = JOBS[name]
    assert job.reference is not None
    data = job.make(signals.noise, job.gate_size)
    return {"numpy": job.reference(data), "myokern": job.ours(data, 1)}


def hold_to_floor(job: Job, ours: Call, ratio: float) -> None:
    floor = job.floors[mk.isa()]
    if ratio < floor:
        # A burst of other load may have hit one side alone. Taking turns evens that out.
        fast, slow = best_times([ours, sides(job.name)["numpy"]], seconds=2)
        ratio = slow / fast
    assert ratio >= floor, f"{job.name} is {ratio:.2f}x NumPy on {mk.isa()}; its floor is {floor}x"


@pytest.mark.benchmark(max_time=0.15, min_rounds=3)
@pytest.mark.parametrize("side", ["numpy", "myokern"])
@pytest.mark.parametrize("name", JOBS)
def test_gate(benchmark: Any, name: str, side: str) -> None:
    benchmark.group = JOBS[name].title
    benchmark(sides(name)[side])
    seconds = benchmark.stats.stats.min
    if side == "numpy":
        _reference_seconds[name] = seconds
    else:
        hold_to_floor(JOBS[name], sides(name)[side], _reference_seconds.get(name, 0) / seconds)


def test_a_slowed_kernel_trips_the_gate() -> None:
    kernel = sides("cumulants")["myokern"]
    with pytest.raises(AssertionError, match="its floor is"):
        hold_to_floor(JOBS["cumulants"], lambda: [kernel() for _ in range(8)], ratio=0)
