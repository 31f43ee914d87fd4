"""The time of one streamed decision, from C and from Python, for each recipe."""

import subprocess
import tempfile
import time
from itertools import cycle, islice
from pathlib import Path

import numpy as np

import myokern as mk
from signals import DATA

HOP = 64


def from_python(path: Path, x: np.ndarray) -> np.ndarray:
    push, clock, took = mk.stream.Stream(path, HOP).push, time.perf_counter_ns, []
    chunks = list(mk.windows(x, HOP, HOP).copy())
    for chunk in islice(cycle(chunks), 20_003):
        start = clock()
        push(chunk)
        took.append(clock() - start)
    return np.array(took[3:])  # The first window fills over four chunks.


def from_c(program: Path, path: Path, x: np.ndarray, *options: str) -> np.ndarray:
    output = subprocess.check_output([program, path, str(HOP), *options], input=x.T.tobytes())
    return np.frombuffer(output, np.int64)


def percentiles(nanoseconds: np.ndarray) -> str:
    return " / ".join(f"{t:.1f}" for t in np.percentile(nanoseconds, [50, 99, 99.9]) / 1000)


def main() -> None:
    person = mk.datasets.load(DATA / "gestures" / "3dc" / "s01.npz")
    windows, labels, repetitions = person.windows(256, 128)
    train = repetitions < np.median(repetitions)
    x = person.data.astype(float)
    with tempfile.TemporaryDirectory() as folder:
        program, path, lib = (
            Path(folder, "latency"),
            Path(folder, "model.mkm"),
            mk.get_library_dir(),
        )
        flags = [f"-I{mk.get_include()}", f"-L{lib}", f"-Wl,-rpath,{lib}", "-lmyokern"]
        subprocess.check_call(
            ["cc", "-O2", Path(__file__).with_suffix(".c"), "-o", program, *flags]
        )
        print("| Recipe | From C, µs: p50 / p99 / p99.9 | From Python |\n| --- | --- | --- |")
        for name in ("hudgins_lda", "hos_knn", "accurate", "ninapro_lda", "ninapro_lssvm"):
            model = getattr(mk.recipes, name)(person.fs)
            mk.save(model.fit(windows[train], labels[train]), path)
            cells = percentiles(from_c(program, path, x)), percentiles(from_python(path, x))
            print(f"| `{name}` | {' | '.join(cells)} |", flush=True)
            if name == "hudgins_lda":
                silence = np.concatenate([x[:, :256], np.zeros_like(x)], axis=1)
                for title, signal in (("filtered", x), ("filtered silence", silence)):
                    took = from_c(program, path, signal, "filter")
                    print(f"| the same, {title} | {percentiles(took)} | |")


if __name__ == "__main__":
    main()
