"""Prints what low-delay packets cost in size or, given hours, the memory that a stream takes."""

import sys

import numpy as np

import myokern as mk
from bench.signals import DATA

DELAYS = (0.02, 0.05, 0.1, 0.25)
# The packet method's constants were chosen on files of the first six.
SETS = {
    "codec/armband": "Armband",
    "codec/forearm": "Forearm",
    "codec/gait": "Gait",
    "codec/grid": "High-density grid",
    "codec/isometric": "Isometric",
    "sessions/shift": "8-bit band",
    "sessions/continuous": "Another 8-bit band",
    "gestures/unb20": "Forearm, low effort",
    "codec/single": "One channel",
}
SECONDS = 20


def rival_bytes(x: np.ndarray, length: int, bits: int) -> int:
    """Deltas and Rice codes at their best, counted: a 2-byte counter, no checksum and no length.

    Each channel of a packet has its first sample in the converter's `bits`, and in 4 bits the Rice
    parameter that makes its deltas shortest.
    """
    steps = np.diff(x.reshape(len(x), -1, length).astype(np.int64))
    folded = steps << 1 ^ steps >> 63
    codes = np.min([((folded >> k) + 1 + k).sum(-1) for k in range(16)], axis=0)
    return int((2 + -(-(bits + 4 + codes).sum(0) // 8)).sum())


def packet_bytes(x: np.ndarray, length: int) -> int:
    """With its header and its end, after a real decode."""
    encoder = mk.codec.Encoder(len(x), x.dtype, method="packet", block_length=length)
    data = encoder.push(x) + encoder.finish()
    assert np.array_equal(mk.codec.Decoder().push(data), x)
    return len(data)


def beside_the_rival() -> None:
    print("| Recordings | Channels, Hz |", " | ".join(f"{1000 * d:g} ms" for d in DELAYS), "|")
    print("| --- " * (2 + len(DELAYS)) + "|")
    for folder, name in SETS.items():
        sizes = []
        for path in sorted((DATA / folder).glob("*.npz")):
            with np.load(path) as file:
                fs, whole = float(file["fs"]), file["emg"]
                bits = int(file["bits"]) if "bits" in file else 8 * whole.itemsize
            for length in (int(delay * fs) for delay in DELAYS):
                x = whole[:, : min(int(SECONDS * fs), whole.shape[1]) // length * length]
                pair = packet_bytes(x, length), rival_bytes(x, length, bits)
                sizes.append(8 * np.array(pair) / x.size)
        table = np.reshape(sizes, (-1, len(DELAYS), 2))
        losses = (table[..., 0] >= table[..., 1]).sum(0)
        cells = [
            f"{ours:.2f}, {rival:.2f}" + f" (larger on {lost} of {len(table)})" * bool(lost)
            for (ours, rival), lost in zip(table.mean(0), losses, strict=True)
        ]
        print(f"| {name} | {len(x)}, {fs:g} |", " | ".join(cells), "|")


def other_methods() -> None:
    x = np.load(DATA / "codec" / "armband" / "s01.npz")["emg"][:, : SECONDS * 1000]
    print("\n| Setting |", " | ".join(f"{1000 * d:g} ms" for d in DELAYS), "| Whole blocks |")
    print("| --- " * (2 + len(DELAYS)) + "|")
    for setting in ({"method": "packet"}, {}, {"max_error": 4}, {"prd": 5}):
        cells = [f"`{name}={value!r}`" for name, value in setting.items()] or ["lossless"]
        for delay in (*DELAYS, None):
            if delay is None and "method" in setting:
                cells.append("")
                continue
            encoder = mk.codec.Encoder(len(x), x.dtype, fs=1000, max_delay=delay, **setting)
            cells.append(f"{8 * len(encoder.push(x) + encoder.finish()) / x.size:.2f}")
        print("|", " | ".join(cells).replace("'", '"'), "|")


def memory(hours: float) -> None:
    import resource  # Windows lacks it, and runs the tests that import this file.

    ten_seconds = np.random.default_rng(0).integers(-300, 300, (16, 20_000), np.int16)
    encoder, decoder = mk.codec.Encoder(16, np.int16), mk.codec.Decoder()
    for _ in range(round(360 * hours)):
        decoder.push(encoder.push(ten_seconds))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{hours} h of 16 channels at 2 kHz, encoded and decoded: {peak:.0f} MB at most")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        memory(float(sys.argv[1]))
    else:
        beside_the_rival()
        other_methods()
