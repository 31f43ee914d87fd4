"""Time and peak memory of `mk.read` on a large CSV, beside `numpy.loadtxt`.

python bench/read_csv.py [MEGABYTES]
"""

import io
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import myokern as mk

CHANNELS = 8


def write(path: Path, megabytes: float) -> None:
    """A time column and eight channels in mV. The values repeat, which parsing cannot exploit."""
    block = io.StringIO()
    np.savetxt(block, np.random.default_rng(0).normal(0, 0.1, (2000, CHANNELS)), "%.6f", ",")
    rows = [f".{i * 5:04},{row}\n" for i, row in enumerate(block.getvalue().splitlines())]
    with path.open("w") as file:
        file.write("time (s)," + ",".join(f"EMG {i} (mV)" for i in range(CHANNELS)) + "\n")
        second = 0
        while file.tell() < megabytes * 1e6:
            file.write(str(second).join(["", *rows]))
            second += 1


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


def main() -> None:
    megabytes = float(sys.argv[1]) if len(sys.argv) > 1 else 200
    read = mk.read
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "long.csv"
        write(path, megabytes)
        before, start = peak_bytes(), time.perf_counter()
        data = read(path).data
        ours, memory = time.perf_counter() - start, peak_bytes() - before
        start = time.perf_counter()
        table = np.loadtxt(path, delimiter=",", skiprows=1)
        theirs = time.perf_counter() - start
    np.testing.assert_array_equal(data, table[:, 1:].T)
    print(f"{megabytes:g} MB: mk.read {ours:.2f} s, numpy.loadtxt {theirs:.2f} s")
    print(f"time {ours / theirs:.2f}x loadtxt's; peak memory {memory / data.nbytes:.2f}x the array")


if __name__ == "__main__":
    main()
