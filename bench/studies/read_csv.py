"""Time and peak memory of `mk.read` on the CSV of the job `read-csv`, and on ten times as much.

Linux with glibc only.
"""

from bench import signals
from bench.jobs.read import CHANNELS, JOBS, ROWS
from bench.report.scaling import memory
from bench.timing import best_times


def main() -> None:
    (job,) = JOBS
    job.ours(job.make(signals.noise, 0), 1)()  # so that imports count for neither size
    for size in (1, 10):
        count = CHANNELS * ROWS * size
        peak = memory(job, size) / (8 * count)
        (seconds,) = best_times([job.ours(job.make(signals.noise, size), 1)], 1)
        print(
            f"{CHANNELS} x {ROWS * size}: {1e9 * seconds / count:.1f} ns a number, "
            f"peak memory {peak:.2f}x the array"
        )


if __name__ == "__main__":
    main()
