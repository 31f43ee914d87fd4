"""The check of signal quality, against the one Welch spectrum that any such check starts with."""

from functools import partial

from scipy.signal import welch

import myokern as mk
from bench.job import Job

FS, CHANNELS, SAMPLES = 2000, 8, 120_000

JOBS = [
    Job(
        "quality-check",
        f"All seven checks of signal quality, {CHANNELS}×{SAMPLES} at 2 kHz",
        make=lambda signal, share: signal(CHANNELS, round(SAMPLES * share)),
        ours=lambda x, workers: partial(mk.quality.check, x, FS),
        reference=lambda x: partial(welch, x, FS, nperseg=FS),
        floors={"baseline": 0.3, "avx2": 0.3, "avx512": 0.3},
        gate_size=0.5,
        counted=0,  # It runs mostly in NumPy and SciPy.
        linear=True,
    ),
]
