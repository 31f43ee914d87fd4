"""How time and memory grow with the input, and what a second core gives. Linux with glibc only."""

import argparse
import ctypes
import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from bench import signals
from bench.job import Job, all_jobs
from bench.timing import best_times

# The kernel counts resident pages in batches, which blurs anything much smaller than this.
_LEAST_MEMORY = 2**21


def _resident(field: str) -> int:
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status[field].split()[0]) * 1024


def memory(job: Job, size: float) -> int:
    """The input's bytes plus the rise in resident memory at the peak of one call."""
    data = job.make(signals.noise, size)
    call = job.ours(data, 1)
    ctypes.CDLL(None).malloc_trim(0)  # Or freed pages would be used again unseen.
    Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
    before = _resident("VmRSS")
    result = call()
    rise = max(_resident("VmHWM"), _resident("VmRSS")) - before
    del result
    parts = data if isinstance(data, tuple | list) else [data]
    return rise + sum(getattr(part, "nbytes", 0) for part in parts)


def memory_growth(job: Job) -> float:
    tenth, full = memory(job, 0.1), memory(job, 1)
    return full / tenth if tenth >= _LEAST_MEMORY else memory(job, 10) / full


def measure(job: Job) -> dict[str, float]:
    row = {}
    full = job.make(signals.noise, 1.0)
    if job.linear:
        tenth = job.make(signals.noise, 0.1)
        large, small = best_times([job.ours(full, 1), job.ours(tenth, 1)], 1)
        row |= {"time": large / small, "memory": memory_growth(job)}
    if job.parallel:
        # Two separate calls share nothing, so they show what this machine's second core can give.
        alone, beside = job.ours(full, 1), job.ours(full, 1)
        with ThreadPoolExecutor(1) as pool:
            calls = [alone, job.ours(full, 2), lambda: [pool.submit(beside), alone()][0].result()]
            one, two, both = best_times(calls, 4)
        row |= {"workers": one / two, "pair": 2 * one / both}
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="*", help="job names, with wildcards")
    args = parser.parse_args()
    for job in all_jobs(args.pattern):
        if job.linear or job.parallel:
            print(json.dumps({"job": job.name, **measure(job)}), flush=True)


if __name__ == "__main__":
    main()
