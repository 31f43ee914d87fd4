"""How time and memory grow with the input, and what a second core gives."""

import argparse
import json
import subprocess
import sys
from fnmatch import fnmatch
from pathlib import Path

import signals
from job import Job, all_jobs
from timing import best_times


def _resident(field: str) -> int:
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status[field].split()[0]) * 1024


def memory_here(job: Job, size: float) -> int:
    """The input's bytes plus the rise in resident memory at the peak of one call. Linux only."""
    job.ours(job.make(signals.noise, size / 10), 1)()  # Loads the code.
    data = job.make(signals.noise, size)
    call = job.ours(data, 1)
    Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
    before = _resident("VmRSS")
    call()
    parts = data if isinstance(data, tuple | list) else [data]
    return _resident("VmHWM") - before + sum(getattr(part, "nbytes", 0) for part in parts)


def memory(job: Job, size: float) -> int:
    # A new process that gives freed memory straight back, so that none is used twice unseen.
    tunables = "GLIBC_TUNABLES=glibc.malloc.mmap_threshold=16384"
    command = ["env", tunables, sys.executable, __file__, job.name, "--memory", str(size)]
    return int(subprocess.check_output(command))


def measure(job: Job) -> dict[str, float]:
    row = {}
    full = job.make(signals.noise, 1.0)
    if job.linear:
        tenth = job.make(signals.noise, 0.1)
        large, small = best_times([job.ours(full, 1), job.ours(tenth, 1)], 0.5)
        row |= {"time": large / small, "memory": memory(job, 1.0) / max(memory(job, 0.1), 1)}
    if job.parallel:
        one, two = best_times([job.ours(full, 1), job.ours(full, 2)], 0.5)
        row["workers"] = one / two
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="*", help="job names, with wildcards")
    parser.add_argument("--memory", type=float, metavar="SIZE", help="print bytes at this size")
    args = parser.parse_args()
    for job in (job for job in all_jobs() if fnmatch(job.name, args.pattern)):
        if args.memory:
            print(memory_here(job, args.memory))
        elif job.linear or job.parallel:
            print(json.dumps({"job": job.name, **measure(job)}), flush=True)


if __name__ == "__main__":
    main()
