"""Prints what the packet method's encoder costs on an emulated Cortex-M4F."""

import tempfile
from pathlib import Path

import numpy as np

import myokern as mk
from bench.signals import DATA
from bench.studies.microcontroller import emulator
from bench.studies.packets import SETS


def device_costs(folder: Path, x: np.ndarray, length: int) -> tuple[np.ndarray, int]:
    """Each packet's instructions per sample, and the bytes of stack."""
    if not (program := folder / "packets.elf").exists():
        encoder = emulator.runtime(folder, pattern="mk_packet.c")
        emulator.link(program, Path(__file__).with_suffix(".c"), encoder)
    x.T.astype("<i2").tofile(folder / "frames.i16")
    np.array([len(x), length], "<u4").tofile(folder / "layout.u32")
    emulator.emulate(program)
    assert np.array_equal(mk.codec.Decoder().push((folder / "packets.myo").read_bytes()), x)
    stack, *ticks = np.fromfile(folder / "ticks.u32", "<u4").tolist()
    return np.array(ticks) * emulator.INSTRUCTIONS_A_TICK / (len(x) * length), stack


def on_the_device(folder: Path) -> None:
    code, _ = emulator.sizes(emulator.runtime(folder, pattern="mk_packet.c"))
    print("| Instructions per sample: mean, worst packet | 20 ms | 250 ms |\n| --- | --- | --- |")
    stack = 0
    for name, title in list(SETS.items())[:6]:
        with np.load(min((DATA / name).glob("*.npz"))) as file:
            fs, whole = float(file["fs"]), file["emg"]
        cells = []
        for length in (int(0.02 * fs), int(0.25 * fs)):
            x = whole[:, : min(2**17 // len(whole), whole.shape[1]) // length * length]
            costs, used = device_costs(folder, x, length)
            cells.append(f"{costs.mean():.0f}, {costs.max():.0f}")
            stack = max(stack, used)
        print(f"| {title} |", " | ".join(cells), "|")
    print(f"\n{code} bytes of code, and {stack} of stack")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        on_the_device(Path(scratch))
