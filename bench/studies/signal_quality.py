"""Print the tables of docs/quality.md: faults planted in real EMG, found and removed.

Usage: python -m bench.studies.signal_quality [DATA], where DATA (or MYOKERN_DATA) is the folder of
recordings.
"""

import sys
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import myokern as mk
from bench.signals import DATA

SECONDS = 20
# Every set of raw surface EMG with recordings of some seconds; the others are cuts of these.
SETS = (
    "gestures/*/*", "sessions/*/*", "daily/*", "grip/*", "screening/*",
    "codec/gait/*", "codec/grid/*", "codec/isometric/*", "codec/single/*",
)  # fmt: skip
# Leads of an ECG, as Gaussian waves of (time, width, height), in seconds.
LEADS = (
    [(-0.18, 0.025, 0.12), (-0.025, 0.008, -0.12), (0, 0.01, 1), (0.028, 0.009, -0.25),
     (0.26, 0.05, 0.3)],
    [(-0.16, 0.02, -0.05), (-0.015, 0.012, 0.6), (0.02, 0.013, -1), (0.24, 0.045, 0.15)],
    [(-0.02, 0.006, -0.15), (0, 0.007, 1), (0.02, 0.008, -0.3), (0.2, 0.04, 0.2)],
)  # fmt: skip
Random = np.random.Generator


class Channel(NamedTuple):
    source: str
    x: np.ndarray
    fs: float


def channels(data: Path) -> list[Channel]:
    """The first seconds of up to ten channels of each recording."""
    found = []
    for path in (path for pattern in SETS for path in sorted(data.glob(f"{pattern}.npz"))):
        file = np.load(path)
        fs, name = float(file["fs"]), str(path.relative_to(data))
        for key in sorted({"emg", "gait", "standing", "seated"} & file.keys()):
            rows = file[key][:10, : round(SECONDS * fs)].astype(float)
            found += [Channel(f"{name} {key} {i}", row, fs) for i, row in enumerate(rows)]
    return found


def heartbeat(length: int, fs: float, rng: Random) -> np.ndarray:
    """One of `LEADS` at 50 to 130 beats a minute, whose pace and height follow the breath."""
    t, ecg = np.arange(length) / fs, np.zeros(length)
    waves, interval = LEADS[rng.integers(len(LEADS))], 60 / rng.uniform(50, 130)
    at, start = rng.uniform(-0.5, 0), rng.uniform(0, 2 * np.pi)
    while at < t[-1] + 0.3:
        near, breath = slice(*np.searchsorted(t, [at - 0.4, at + 0.6])), np.sin(1.6 * at + start)
        for time, width, height in waves:
            wave = np.exp(-0.5 * ((t[near] - at - time) / width) ** 2)
            ecg[near] += (1 + 0.08 * breath) * height * wave
        at += interval * (1 + 0.05 * breath + 0.02 * rng.normal())
    return ecg


def _hum(length: int, fs: float, rng: Random) -> np.ndarray:
    turns = (rng.choice([50, 60]) + rng.uniform(-0.2, 0.2)) * np.arange(length) / fs
    return np.sin(2 * np.pi * turns) + (fs > 400) * rng.uniform(0, 0.5) * np.sin(6 * np.pi * turns)


def _jolts(length: int, fs: float, rng: Random) -> np.ndarray:
    slow = mk.preprocess.lowpass(rng.normal(size=(2, 3 * length)), fs, rng.uniform(2, 8))
    return (slow[0] * slow[1])[length : 2 * length]


def added(make: Callable[..., np.ndarray]) -> Callable[..., np.ndarray]:
    """A fault whose size is its RMS over the channel's."""

    def plant(x: np.ndarray, fs: float, size: float, rng: Random) -> np.ndarray:
        fault = make(len(x), fs, rng)
        return x + fault * (size * x.std() / fault.std())

    return plant


def _flat(x: np.ndarray, fs: float, percent: float, rng: Random) -> np.ndarray:
    return np.where(np.arange(len(x)) < len(x) * (1 - percent / 100), x, x[0])


def _dropout(x: np.ndarray, fs: float, seconds: float, rng: Random) -> np.ndarray:
    y, start = x.copy(), rng.integers(int(fs), len(x) - 2 * int(fs))
    y[start : start + round(seconds * fs)] = rng.choice([0, x[start]])
    return y


def _clipped(x: np.ndarray, fs: float, percent: float, rng: Random) -> np.ndarray:
    limit = np.percentile(abs(x - np.median(x)), 100 - percent)
    return x.clip(np.median(x) - limit, np.median(x) + limit)


def _noise(x: np.ndarray, fs: float, left: float, rng: Random) -> np.ndarray:
    noise = rng.normal(size=len(x))
    noise = mk.preprocess.bandpass(noise, fs, 10, 500) if rng.random() < 0.5 else noise
    return noise * x.std() / noise.std() + left * x


# What a size means, how to plant the fault, and its sizes. The last two are gross.
FAULTS = {
    "flat": ("% of the time", _flat, (96, 100)),
    "dropout": ("seconds, once", _dropout, (0.01, 0.02, 0.05, 0.25, 1)),
    "clipped": ("% of the samples", _clipped, (0.5, 1, 2, 10)),
    "mains": ("RMS over the EMG's", added(_hum), (0.25, 0.5, 0.7, 1, 3)),
    "motion": ("RMS over the EMG's", added(_jolts), (0.25, 0.5, 0.7, 1, 3)),
    "ecg": ("RMS over the EMG's", added(heartbeat), (0.1, 0.25, 0.5, 1, 3)),
    "noise": ("RMS of the EMG that is left, over the noise's", _noise, (0.5, 0.25, 0.1, 0.03, 0)),
}  # fmt: skip


def problems(channel: Channel) -> set[str]:
    return mk.quality.check(channel.x, channel.fs).problems[0]


def sensitivity(sound: list[Channel], problem: str, size: float) -> float:
    """The % of channels in which the planted fault is named, of those whose rate shows it."""
    rng, found = np.random.default_rng(0), []
    for _, x, fs in sound:
        report = mk.quality.check(FAULTS[problem][1](x, fs, size, rng), fs)
        if problem not in report.not_judged:
            found.append(problem in report.problems[0])
    return 100 * float(np.mean(found))


def recorded_heartbeat(data: Path) -> Callable[..., np.ndarray]:
    """Makes an ECG from whole beats of a resting pectoralis, in any order."""
    x = mk.read(data / "exports" / "pectoralis_with_ecg.txt", fs=1000).data[0]
    x = mk.preprocess.bandpass(x, 1000, 0.5, 40)
    beats = []
    for rest in (x[5700:10_150], x[15_200:19_400]):
        starts = np.flatnonzero(np.diff((rest > rest.max() / 2).astype(int)) > 0) - 190
        beats += np.split(rest, starts[starts > 0])[1:-1]

    def make(length: int, fs: float, rng: Random) -> np.ndarray:
        order = rng.integers(len(beats), size=int(3 * length / fs))
        ecg = mk.preprocess.lowpass(np.concatenate([beats[i] for i in order]), 1000, 60)
        return np.interp(np.arange(length) * 1000 / fs, np.arange(len(ecg)), ecg)

    return make


def ecg_errors(sound: list[Channel], make: Callable[..., np.ndarray], size: float) -> np.ndarray:
    """[channels, 2]: the RMS error over the EMG's RMS, after `remove_ecg` and a 30 Hz high-pass."""
    rng, errors = np.random.default_rng(0), []
    for _, x, fs in sound:
        emg = x - x.mean()
        mixed = added(make)(emg, fs, size, rng)
        cleaned = mk.preprocess.remove_ecg(mixed, fs), mk.preprocess.highpass(mixed, fs, 30)
        errors.append(np.sqrt(np.square(cleaned - emg).mean(1)) / emg.std())
    return np.array(errors)


def main(data: Path) -> None:
    every = channels(data)
    found = [problems(channel) for channel in every]
    counts = Counter(problem for own in found for problem in own)
    print(
        f"As recorded, {sum(map(bool, found))} of {len(every)} channels are flagged: {dict(counts)}"
    )
    sound = [channel for channel, own in zip(every, found, strict=True) if not own][::3]
    print(f"\n| Fault, in {len(sound)} channels | Size | Found, % |\n| --- | --- | --- |")
    for problem, (meaning, _, sizes) in FAULTS.items():
        shares = ", ".join(f"{sensitivity(sound, problem, size):.0f}" for size in sizes)
        print(f"| {problem} | {', '.join(map(str, sizes))} ({meaning}) | {shares} |")
    print("\n| Heartbeat | RMS over the EMG's | `remove_ecg` | 30 Hz high-pass | Better in, % |")
    print("| --- " * 5 + "|")
    for name, make in (("Simulated", heartbeat), ("Recorded", recorded_heartbeat(data))):
        for size in (0.25, 1, 4):
            ours, theirs = 100 * ecg_errors(sound, make, size).T
            medians = f"{np.median(ours):.0f} | {np.median(theirs):.0f}"
            print(f"| {name} | {size} | {medians} | {100 * np.mean(ours < theirs):.0f} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else DATA)
