"""Two Dask workers get through a Zarr store four times their memory, though one is killed.

python -m bench.studies.scale [MEGABYTES_A_WORKER]
"""

import os
import signal
import sys
import tempfile
import time
from pathlib import Path

import dask.array as da
import numpy as np
import zarr
from distributed import Client, LocalCluster

import myokern as mk

CHANNELS, CHUNK, SIZE, HOP = 8, 1 << 18, 400, 300


def chunk(index: int) -> np.ndarray:
    """Noise in a converter's steps, different in every chunk."""
    rng = np.random.default_rng(index)
    return rng.integers(-2048, 2048, (CHANNELS, CHUNK), np.int16) * 0.25


def stored_bytes(path: Path) -> int:
    return sum(file.stat().st_size for file in path.rglob("*") if file.is_file())


def expected_features(count: int) -> np.ndarray:
    """The same features without Dask or Zarr, carrying each chunk's remainder into the next."""
    parts, rest = [], np.empty((CHANNELS, 0))
    for index in range(count):
        x = np.concatenate([rest, chunk(index)], axis=1)
        parts.append(mk.features.extract(mk.windows(x, SIZE, HOP), "MAV"))
        rest = x[:, len(parts[-1]) * HOP :]
    return np.concatenate(parts)


def main() -> None:
    limit = int(float(sys.argv[1]) * 1e6) if len(sys.argv) > 1 else 400_000_000
    count = -(-4 * 2 * limit // chunk(0).nbytes)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        store = zarr.create_array(
            folder / "x.zarr",
            shape=(CHANNELS, count * CHUNK),
            chunks=(CHANNELS, CHUNK),
            dtype=np.float64,
            serializer=mk.zarr.ZarrCodec(),
            compressors=None,
        )
        for index in range(count):
            store.blocks[0, index] = chunk(index)
        expected = expected_features(count)
        print(
            f"{store.nbytes / 1e9:.2f} GB of samples ({stored_bytes(folder) / 1e9:.2f} GB on disk) "
            f"for two workers of {limit / 1e6:.0f} MB"
        )
        with (
            LocalCluster(
                n_workers=2,
                threads_per_worker=1,
                memory_limit=limit,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                local_directory=folder,
            ) as cluster,
            Client(cluster) as client,
        ):
            lazy = mk.dask.features(da.from_zarr(store), "MAV", size=SIZE, hop=HOP)
            workers = set(client.run(os.getpid).values())
            start = time.perf_counter()
            np.testing.assert_array_equal(lazy.compute(), expected)
            seconds = time.perf_counter() - start
            assert set(client.run(os.getpid).values()) == workers, "a worker ran out of memory"
            print(f"{len(expected)} windows equal the in-memory result; no worker was restarted")

            future = client.compute(lazy)
            time.sleep(seconds / 3)
            assert not future.done(), "the run ended before a worker could be killed"
            os.kill(min(workers), signal.SIGKILL)
            np.testing.assert_array_equal(future.result(), expected)
            print("With one worker killed in the middle, they are equal too")


if __name__ == "__main__":
    main()
