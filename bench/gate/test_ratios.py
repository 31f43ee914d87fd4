"""The gate: each kernel must keep its committed speed, as a ratio within this run.

A batch job is held to NumPy. A job of one window is mostly the cost of a call, where NumPy's time
says more of the machine than of us, so it is held to our own batch kernel's time for a window.
"""

from functools import cache
from typing import Any

import pytest

import myokern as mk
from bench import signals
from bench.job import Call, Job, all_jobs
from bench.timing import best_times

JOBS = {job.name: job for job in all_jobs() if job.floors}
_baseline_seconds: dict[str, float] = {}


@cache
def sides(name: str) -> tuple[dict[str, Call], int]:
    """The two calls, and how many times the job's work the baseline does."""
    job = JOBS[name]
    data = job.make(signals.noise, job.gate_size)
    if job.batch:
        baseline, count = job.batch(data)
    else:
        assert job.reference is not None
        baseline, count = job.reference(data), 1
    return {"baseline": baseline, "myokern": job.ours(data, 1)}, count


def hold_to_floor(job: Job, ours: Call, ratio: float) -> None:
    floor = job.floors[mk.isa()]
    calls, count = sides(job.name)
    if ratio / count < floor:
        # A burst of other load may have hit one side alone. Taking turns evens that out.
        fast, slow = best_times([ours, calls["baseline"]], seconds=2)
        ratio = slow / fast
    against = "the batch kernel's speed" if job.batch else "NumPy"
    assert ratio / count >= floor, (
        f"{job.name} is {ratio / count:.3g}x {against} on {mk.isa()}; its floor is {floor}x"
    )


@pytest.mark.benchmark(max_time=0.08, min_rounds=3)
@pytest.mark.parametrize("side", ["baseline", "myokern"])
@pytest.mark.parametrize("name", JOBS)
def test_gate(benchmark: Any, name: str, side: str) -> None:
    benchmark.group = JOBS[name].title
    call = sides(name)[0][side]
    benchmark(call)
    seconds = benchmark.stats.stats.min
    if side == "baseline":
        _baseline_seconds[name] = seconds
    else:
        hold_to_floor(JOBS[name], call, _baseline_seconds.get(name, 0) / seconds)


@pytest.mark.parametrize(
    ("name", "against"), [("cumulants", "NumPy"), ("cumulants-one", "the batch kernel's speed")]
)
def test_a_slowed_kernel_trips_the_gate(name: str, against: str) -> None:
    kernel = sides(name)[0]["myokern"]
    with pytest.raises(AssertionError, match=f"{against} on .*its floor is"):
        hold_to_floor(JOBS[name], lambda: [kernel() for _ in range(8)], ratio=0)


def test_every_job_has_its_floors() -> None:
    assert not [job.name for job in all_jobs() if len(job.floors) < 3]
