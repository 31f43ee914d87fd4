"""Print the tables of docs/published-codecs.md.

Usage: python -m bench.studies.published [DATA], where DATA (or MYOKERN_DATA) holds the recordings.
"""

import os
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import myokern as mk


def prd(x: np.ndarray, method: str, rate: float, **parameters: Any) -> float:
    data = mk.codec.encode(x, method=method, bits_per_sample=rate, **parameters)
    return float(mk.metrics.prd(x, mk.codec.decode(data, codebook=parameters.get("codebook"))))


def row(*cells: Any) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def first_steps(cuts: list[np.ndarray]) -> None:
    """The PRD of the step alone, and of the whole method at two rates."""
    row("`first_step`", "single/fatigue", "gait/s15")
    row(*["---"] * 3)
    for step in ("emd", "vmd", "wavelet", "none"):
        cells = []
        for x in cuts:
            blocks = x.reshape(-1, 4096) - x.reshape(-1, 4096).mean(1, keepdims=True)
            alone = mk.metrics.prd(blocks, mk.codec.approximation(blocks, step))
            high, low = (prd(x, "emd-dct-spiht", rate, first_step=step) for rate in (4, 1.6))
            cells.append(f"{alone:.1f}; {high:.1f} / {low:.1f}")
        row(f'`"{step}"`', *cells)


def main() -> None:
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else os.environ["MYOKERN_DATA"]) / "codec"
    files = sorted(path for path in folder.glob("*/*.npz") if path.parent.name != "needle")
    surface = {f"{path.parent.name}/{path.stem}": np.load(path)["emg"] for path in files}
    cuts = [surface["single/fatigue"][0, 32768:65536], surface["gait/s15"][0, :32768]]
    others = [x for name, x in surface.items() if not name.startswith(("single", "gait"))]
    codebook = mk.codec.Codebook.train(others, clusters=512)
    warnings.filterwarnings("ignore", "the decoded signal has a PRD")

    row("Method", "single/fatigue", "gait/s15")
    row(*["---"] * 3)
    for method, note, parameters in [
        ("spiht", "", {}),
        ("emphasis-spiht", "", {}),
        ("emd-dct-spiht", "", {}),
        ("emd-dct-spiht", ", `pmad=1`", {"pmad": 1}),
        ("emd-dct-spiht", ", codebook", {"ordering": "codebook", "codebook": codebook}),
    ]:
        errors = [[prd(x, method, rate, **parameters) for rate in (4, 1.6)] for x in cuts]
        row(f'`"{method}"`{note}', *(f"{high:.1f} / {low:.1f}" for high, low in errors))

    print()
    row("Recordings", "`pmad=10`", "`pmad=1`")
    row(*["---"] * 3)
    for kind in sorted({name.split("/")[0] for name in surface}):
        group = [x for name, x in surface.items() if name.startswith(kind)]
        worst = [max(prd(x, "emd-dct-spiht", 4, pmad=pmad) for x in group) for pmad in (10, 1)]
        row(kind, *(f"{error:.1f}" for error in worst))

    print()
    first_steps(cuts)


if __name__ == "__main__":
    main()
