"""Reading a clean CSV. The file is in the page cache, so this is the time to parse it."""

import io
import os
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import myokern as mk
from bench.job import Call, Job, Limit, Machine, Peer, Signal

CHANNELS, ROWS, FS = 10, 200_000, 2000
#: The rows repeat after this many, which parsing cannot exploit, and which makes writing quick.
_DISTINCT = 5000


@dataclass
class Csv:
    folder: TemporaryDirectory = field(default_factory=TemporaryDirectory)

    @property
    def path(self) -> Path:
        return Path(self.folder.name, "emg.csv")


def make(signal: Signal, size: float) -> Csv:
    """Counts as mV with six decimals, under a row of names."""
    block = io.BytesIO()
    np.savetxt(block, signal(CHANNELS, _DISTINCT).T * 0.000763, "%.6f", ",")
    csv = Csv()
    with csv.path.open("wb") as file:
        file.write(",".join(f"EMG {i + 1}" for i in range(CHANNELS)).encode() + b"\n")
        for _ in range(max(1, round(ROWS * size / _DISTINCT))):
            file.write(block.getvalue())
    return csv


def ours(csv: Csv, workers: int) -> Call:
    return lambda: mk.read(csv.path, FS).data


def numpy(csv: Csv) -> Call:
    return lambda: np.loadtxt(csv.path, delimiter=",", skiprows=1).T


def polars(csv: Csv) -> Call:
    os.environ["POLARS_MAX_THREADS"] = "1"  # read when it is imported
    import polars as pl

    assert pl.thread_pool_size() == 1
    schema = {f"EMG {i + 1}": pl.Float64 for i in range(CHANNELS)}
    return lambda: pl.read_csv(csv.path, schema=schema, quote_char=None).to_numpy().T


def limit(csv: Csv, machine: Machine) -> Limit:
    return Limit(csv.path.stat().st_size / machine.memory, "the text read once from memory")


JOBS = [
    Job(
        "read-csv",
        "Read a CSV, 10×200000",
        make=make,
        ours=ours,
        reference=numpy,
        floors={"baseline": 0.95, "avx2": 0.95, "avx512": 0.95},
        gate_size=0.25,
        peers=(Peer("polars, one thread", polars, np.testing.assert_array_equal, target=0.67),),
        limit=limit,
        linear=True,
    )
]
