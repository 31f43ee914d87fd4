"""Size, error and speed of effort="fast" beside its peers, on each recording in data/codec."""

import argparse
from functools import partial

import numpy as np

import myokern as mk
from bench.jobs import codec as peers
from bench.signals import DATA
from bench.timing import best_times

COLUMNS = (
    "bits",
    "pcodec's bits",
    "size / pcodec",
    "encode / zstd",
    "decode / pcodec",
    "default encode / FLAC 5",
    "PRD",
    "HTJ2K's PRD",
    "PRD / HTJ2K",
    "encode / HTJ2K",
    "decode / HTJ2K",
)


def figures(x: np.ndarray, seconds: float) -> list[float]:
    def faster(ours: peers.Call, theirs: peers.Call) -> float:
        our_time, their_time = best_times([ours, theirs], seconds)
        return their_time / our_time

    exact = partial(mk.codec.encode, x, effort="fast")
    lossy = partial(exact, bits_per_sample=peers.RATE)
    # An image coder does better without the channels' offsets.
    centred = np.clip(x - np.rint(x.mean(1, keepdims=True)), -32768, 32767).astype(np.int16)
    pcodec, htj2k = peers.pcodec(x), peers.htj2k(centred)
    ours, theirs, our_lossy, their_lossy = exact(), pcodec.encode(), lossy(), htj2k.encode()
    assert np.array_equal(mk.codec.decode(ours), x)
    assert len(our_lossy) <= len(their_lossy)
    prd = mk.metrics.prd(x, mk.codec.decode(our_lossy))
    their_prd = htj2k.prd(htj2k.decode(their_lossy))
    return [
        8 * len(ours) / x.size,
        8 * len(theirs) / x.size,
        len(ours) / len(theirs),
        faster(exact, peers.zstd(x).encode),
        faster(partial(mk.codec.decode, ours), partial(pcodec.decode, theirs)),
        faster(partial(mk.codec.encode, x), peers.flac(x, level=5).encode),
        prd,
        their_prd,
        prd / their_prd,
        faster(lossy, htj2k.encode),
        faster(partial(mk.codec.decode, our_lossy), partial(htj2k.decode, their_lossy)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=0.1, help="for each comparison")
    args = parser.parse_args()

    def show(name: str, values: list[float]) -> None:
        print("|", name, "|", " | ".join(f"{value:.2f}" for value in values), "|", flush=True)

    print(f"Lossy figures are at {peers.RATE} bits a sample. A speed above 1 is ours ahead.\n")
    print("| Recording |", " | ".join(COLUMNS), "|")
    print("| --- " * (len(COLUMNS) + 1) + "|")
    rows = []
    for path in sorted((DATA / "codec").glob("*/*.npz")):
        x = np.load(path)["emg"]
        rows.append(figures(x, args.seconds))
        show(f"{path.parent.name}/{path.stem}, {x.shape[0]}×{x.shape[1]}", rows[-1])
    if not rows:
        parser.error(f"there are no recordings in {DATA / 'codec'}: set MYOKERN_DATA")
    show("geometric mean", np.exp(np.log(rows).mean(0)).tolist())


if __name__ == "__main__":
    main()
