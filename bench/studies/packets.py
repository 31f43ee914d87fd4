"""Prints what low-delay packets cost in size, and the memory that a long stream takes."""

import resource
import sys

import numpy as np

import myokern as mk
from bench.signals import DATA


def sizes() -> None:
    x = np.load(DATA / "codec" / "armband" / "s01.npz")["emg"][:, :20_000]
    print("| Target | Whole blocks | 100 ms | 50 ms | 20 ms |\n| --- | --- | --- | --- | --- |")
    for target in ({}, {"max_error": 4}, {"prd": 5}):
        cells = [f"`{name}={value}`" for name, value in target.items()] or ["lossless"]
        for delay in (None, 0.1, 0.05, 0.02):
            encoder = mk.codec.Encoder(len(x), x.dtype, fs=1000, max_delay=delay, **target)
            cells.append(f"{8 * len(encoder.push(x) + encoder.finish()) / x.size:.2f}")
        print("|", " | ".join(cells), "|")


def memory(hours: float) -> None:
    ten_seconds = np.random.default_rng(0).integers(-300, 300, (16, 20_000), np.int16)
    encoder, decoder = mk.codec.Encoder(16, np.int16), mk.codec.Decoder()
    for _ in range(round(360 * hours)):
        decoder.push(encoder.push(ten_seconds))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{hours} h of 16 channels at 2 kHz, encoded and decoded: {peak:.0f} MB at most")


if __name__ == "__main__":
    memory(float(sys.argv[1])) if len(sys.argv) > 1 else sizes()
