"""How the recipes grow on high-density grids: `python -m bench.studies.grids`."""

import tempfile
import time
import timeit
from pathlib import Path

import numpy as np

import myokern as mk

WINDOWS, SIZE, HOP = 320, 256, 64


def costs(recipe: str, channels: int) -> tuple[float, float, float]:
    """The file in MB, the fit in seconds, and a decision in microseconds."""
    person = mk.datasets.simulate(channels=channels, classes=8, repetitions=3)
    w, labels, _ = person.windows(SIZE, SIZE // 2)
    start = time.perf_counter()
    model = getattr(mk.recipes, recipe)(person.fs).fit(w[:WINDOWS], labels[:WINDOWS])
    fit = time.perf_counter() - start
    with tempfile.TemporaryDirectory() as folder:
        mk.save(model, path := Path(folder, "grid.mkm"))
        size = path.stat().st_size
    stream, chunk = mk.stream.Stream(model, HOP), np.ascontiguousarray(person.data[:, : 30 * HOP])
    decision = min(timeit.repeat(lambda: stream.push(chunk), number=1, repeat=6)[1:]) / 30
    return size / 1e6, fit, decision * 1e6


if __name__ == "__main__":
    print("| Recipe | Channels | File, MB | Fit, s | Decision, µs |\n" + "| --- " * 5 + "|")
    for name in ("accurate", "robust"):
        costs(name, 4)  # The first fit pays for imports.
        for count in (64, 128, 256):
            print(
                "| `{}` | {} | {:.1f} | {:.1f} | {:.0f} |".format(name, count, *costs(name, count))
            )
