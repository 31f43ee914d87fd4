"""The gate that noise cannot move: no job may run 15 % more instructions than are on record."""

import os
import shutil

import pytest

import myokern as mk
from bench.gate.instructions import compiler, count, hold_to_record, records, small_call
from bench.job import all_jobs

JOBS = {job.name: job for job in all_jobs() if job.counted}


@pytest.fixture(scope="module")
def counts() -> dict[str, int]:
    if mk.isa() == "baseline":
        pytest.skip("the counts are those of the AVX2 kernels")
    lack = pytest.fail if os.environ.get("MYOKERN_REQUIRE_COUNTS") else pytest.skip
    if not shutil.which("valgrind"):
        lack("valgrind is not installed")
    if compiler() not in records():
        lack(f"no counts for {compiler()}: record them with python -m bench.gate.instructions")
    calls = {name: small_call(job) for name, job in JOBS.items()}
    return count(calls | {"a fifth more": small_call(JOBS["cumulants"], 1.2)})


@pytest.mark.parametrize("name", JOBS)
def test_instructions(counts: dict[str, int], name: str) -> None:
    hold_to_record(name, counts[name])


def test_a_fifth_more_work_trips_the_gate(counts: dict[str, int]) -> None:
    with pytest.raises(AssertionError, match=r"% more than .* bench.gate.instructions cumulants"):
        hold_to_record("cumulants", counts["a fifth more"])
