"""What lossy coding does to the measures of fatigue: the table in docs/fatigue.md."""

import numpy as np

import myokern as mk
from bench.signals import DATA

RATES = (4.0, 2.0, 1.0)
COLUMN = slice(25, 38)  # The grid's middle column: 13 monopolar channels, 8 mm apart.


def coded(x: np.ndarray, rate: float, preserve: str | None) -> np.ndarray:
    stream = mk.codec.encode(x, bits_per_sample=rate, preserve=preserve)
    assert 8 * len(stream) <= rate * x.size
    return mk.codec.decode(stream)


def change(before: np.ndarray, after: np.ndarray) -> float:
    return float(100 * np.mean(abs(after / before - 1)))


def velocity(grid: np.ndarray) -> np.ndarray:
    found = mk.fatigue.conduction_velocity(grid[COLUMN], 2048, 0.008, differences=2, window=0.5)
    return np.asarray(found.velocity)


def main() -> None:
    arm = np.load(DATA / "codec/single/fatigue.npz")["emg"][0]
    grid = np.load(DATA / "codec/grid/vastus.npz")["emg"]
    spans = mk.preprocess.bursts(arm, 1000, min_duration=0.1)
    before, speed = mk.fatigue.course(arm, 1000, bursts=spans), velocity(grid)
    print("| Bits a sample | `preserve` | MNF | MDF | RMS | Dimitrov | Velocity |")
    print("| --- " * 7 + "|")
    for rate in RATES:
        for preserve in (None, "spectrum"):
            after = mk.fatigue.course(coded(arm, rate, preserve), 1000, bursts=spans)
            cells = [
                f"{change(getattr(before, name), getattr(after, name)):.2f} "
                f"({change(before.trend(name).slope, after.trend(name).slope):.1f})"
                for name in mk.fatigue.MEASURES
            ]
            cells.append(f"{change(speed, velocity(coded(grid, rate, preserve))):.2f}")
            print(f"| {rate:g} | {preserve or 'none'} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
