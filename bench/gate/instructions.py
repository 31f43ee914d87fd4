"""Counts the instructions that each job runs in our own compiled code, under valgrind with AVX2.

Unlike a time, a count does not move with the load on the machine. After a change that is worth its
cost, record the new counts with `python -m bench.gate.instructions 'NAME*'`, and commit them.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import cloudpickle

import bench
import myokern as mk
from bench import signals
from bench.job import Call, Job, all_jobs

RECORDS = Path(__file__).with_suffix(".json")
MARGIN = 1.15

# Counting is slow, so it starts once each call has run and imported what it needs.
_SWITCHES = """
#include <valgrind/callgrind.h>
void start(void) { CALLGRIND_START_INSTRUMENTATION; }
void dump(const char* name) { CALLGRIND_DUMP_STATS_AT(name); }
"""
_CHILD = """
import ctypes, os, pickle, sys
switches, calls = ctypes.CDLL(sys.argv[1]), pickle.load(sys.stdin.buffer)
for call in calls.values():
    call()
switches.start()
for name, call in calls.items():
    call()
    switches.dump(name.encode())
os._exit(0)
"""


def compiler() -> str:
    """What built the extension, as far as its major version."""
    binary = Path(mk._core.__file__).read_bytes()
    clang, gcc = (re.search(p, binary) for p in (rb"clang version (\d+)", rb"GCC: \(.*?\) (\d+)"))
    return f"Clang {int(clang[1])}" if clang else f"GCC {int(gcc[1])}" if gcc else "unknown"


def small_call(job: Job, times: float = 1) -> Call:
    """The job at the size at which it is counted."""
    return job.ours(job.make(signals.noise, times * job.counted * job.gate_size), 1)


def _own_instructions(profile: str) -> int:
    """The sum of a callgrind file's lines of self cost within the extension."""
    total, ours, of_a_call = 0, False, False
    for line in profile.splitlines():
        if line.startswith("ob="):
            ours = Path(line[3:]).name == Path(mk._core.__file__).name
        elif ours and line[:1].isdigit() and not of_a_call:
            total += sum(map(int, line.split()[1:]))
        of_a_call = line.startswith("calls=")
    return total


def count(calls: dict[str, Call]) -> dict[str, int]:
    cloudpickle.register_pickle_by_value(bench)  # Or the child would import every peer.
    with tempfile.TemporaryDirectory() as folder:
        library = f"{folder}/switches.so"
        build = ["cc", "-shared", "-fPIC", "-xc", "-", "-o", library]
        subprocess.run(build, input=_SWITCHES.encode(), check=True)
        valgrind = ["valgrind", "-q", "--tool=callgrind", f"--callgrind-out-file={folder}/out"]
        valgrind += ["--instr-atstart=no", "--compress-strings=no", "--compress-pos=no"]
        env = {"MYOKERN_ISA": "avx2", "OPENBLAS_CORETYPE": "Haswell", "OPENBLAS_NUM_THREADS": "1"}
        subprocess.run(
            [*valgrind, sys.executable, "-c", _CHILD, library],
            input=cloudpickle.dumps(calls),
            env=os.environ | env,
            cwd=RECORDS.parents[2],
            check=True,
        )
        profiles = (Path(folder, f"out.{i + 1}").read_text() for i in range(len(calls)))
        return dict(zip(calls, map(_own_instructions, profiles), strict=True))


def records() -> dict[str, dict[str, int]]:
    """Each job's count, by compiler."""
    return json.loads(RECORDS.read_text("utf-8"))


def hold_to_record(name: str, instructions: int) -> None:
    recorded = records()[compiler()].get(name)
    advice = f"record it with: python -m bench.gate.instructions {name}"
    assert recorded, f"{name} has no count of instructions yet; {advice}"
    assert instructions < MARGIN * recorded, (
        f"{name} runs {instructions:,} instructions, {instructions / recorded - 1:.0%} more than "
        f"the {recorded:,} on record. If that is meant, {advice}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="*", help="job names, with wildcards")
    pattern = parser.parse_args().pattern
    jobs = {job.name for job in all_jobs() if job.counted}
    new = count({job.name: small_call(job) for job in all_jobs(pattern) if job.counted})
    old = records().get(compiler(), {})
    for name, instructions in new.items():
        print(f"{name:36}{old.get(name, 0):>14,}{instructions:>14,}")
    kept = {name: value for name, value in (old | new).items() if name in jobs}
    text = json.dumps(records() | {compiler(): kept}, indent=1, sort_keys=True)
    RECORDS.write_text(text + "\n", "utf-8")


if __name__ == "__main__":
    main()
