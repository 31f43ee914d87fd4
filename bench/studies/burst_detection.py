"""How well `preprocess.bursts` finds simulated contractions: the table in docs/preprocessing.md."""

from typing import NamedTuple

import numpy as np

from myokern import preprocess


class Score(NamedTuple):
    """Contractions missed and bursts too many, in % of the contractions, and errors in ms."""

    missed: float
    false: float
    median_onset: float
    worst_onset: float  # the 95th percentile
    median_offset: float


def contractions(snr: float, fs: float, count: int, seed: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """Contractions of 0.2 to 1.5 s with the spectrum of EMG, `snr` dB above white noise."""
    rng = np.random.default_rng(seed)
    edges = np.cumsum(rng.uniform(0.2, 1.5, 2 * count + 1) * fs).astype(int)
    f = np.fft.rfftfreq(edges[-1], 1 / fs)
    shape = f / np.hypot(f, 60) / (f**2 + 120**2)
    emg = np.fft.irfft(np.fft.rfft(rng.normal(size=edges[-1])) * shape, edges[-1])
    active = np.searchsorted(edges, np.arange(edges[-1]), "right") % 2
    x = rng.normal(size=edges[-1]) + active * emg * 10 ** (snr / 20) / emg.std()
    return x, edges[:-1].reshape(-1, 2)


def score(found: np.ndarray, truth: np.ndarray, fs: float) -> Score:
    """A contraction that is found in three pieces counts as two bursts too many."""
    overlap = (found[:, 0] < truth[:, 1:]) & (found[:, 1] > truth[:, :1])
    hit = overlap.any(1)
    spans = [(found[row, 0].min(), found[row, 1].max()) for row in overlap[hit]] or [(np.inf,) * 2]
    onset, offset = abs(np.array(spans) - (truth[hit] if hit.any() else 0)).T * 1000 / fs
    false = max(len(found) - hit.sum(), 0) / len(truth)
    worst = np.percentile(onset, 95, method="higher")
    return Score(100 * (~hit).mean(), 100 * false, np.median(onset), worst, np.median(offset))


def main() -> None:
    print("| Rate, Hz | SNR, dB | `factor` | Missed, % | False, % | Onset, ms | Offset, ms |")
    print("| --- " * 7 + "|")
    cases = [(1000, 6, 2), *((1000, snr, 3) for snr in (6, 10, 15, 20, 40))]
    for fs, snr, factor in [*cases, (200, 10, 3), (200, 20, 3), (4000, 10, 3), (4000, 20, 3)]:
        x, truth = contractions(snr, fs, 300)
        s = score(preprocess.bursts(x, fs, factor=factor), truth, fs)
        print(
            f"| {fs} | {snr} | {factor} | {s.missed:.1f} | {s.false:.1f} "
            f"| {s.median_onset:.0f} ({s.worst_onset:.0f}) | {s.median_offset:.0f} |"
        )


if __name__ == "__main__":
    main()
