"""Building for a Cortex-M4F, and counting instructions under qemu."""

import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import myokern as mk

HERE = Path(__file__).resolve().parent
BOARD = HERE.parents[2] / "examples" / "firmware"
SOURCES = Path(mk.tiny.get_source_dir())
TOOLS = ("arm-none-eabi-gcc", "qemu-system-arm")
FLAGS = [
    *("-mcpu=cortex-m4", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16", "-O2", "-ffreestanding"),
    *("-ffunction-sections", "-fdata-sections", f"-I{SOURCES}", f"-I{BOARD}"),
]
STRICT = ["-Wall", "-Wextra", "-Wpedantic", "-Wdouble-promotion", "-Wvla", "-Werror"]
_QEMU = [
    *("qemu-system-arm", "-M", "mps2-an386", "-nic", "none", "-display", "none"),
    *("-semihosting-config", "enable=on,target=native", "-icount", "shift=7,sleep=off"),
]
INSTRUCTIONS_A_TICK = 40 / 128  # The timer ticks every 40 ns, and an instruction takes 2^7 ns.


def call(command: Sequence[object], folder: Path) -> str:
    """What a command prints. It must succeed."""
    done = subprocess.run(
        [str(part) for part in command], cwd=folder, capture_output=True, text=True, timeout=600
    )
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed ({done.returncode}):\n{done.stdout}{done.stderr}")
    return done.stdout + done.stderr


def runtime(folder: Path, *flags: str, pattern: str = "mk_tiny*.c") -> Path:
    """The runtime as one object, with what nothing public calls left out."""
    sources = sorted(SOURCES.glob(pattern))
    call(["arm-none-eabi-gcc", *FLAGS, *STRICT, *flags, "-c", *sources], folder)
    objects = [source.with_suffix(".o").name for source in sources]
    names = call(["arm-none-eabi-nm", "-gj", "--defined-only", *objects], folder).split()
    roots = [f"-u{name}" for name in names if name.startswith("mk_")]
    target = folder / f"{pattern.strip('*.c')}_all.o"
    call(["arm-none-eabi-ld", "-r", "--gc-sections", *roots, *objects, "-o", target], folder)
    return target


def sizes(path: Path) -> tuple[int, int]:
    """An object's bytes of code and constants, and of variables."""
    text, data, bss = map(int, call(["arm-none-eabi-size", path], path.parent).split()[6:9])
    return text, data + bss


def link(target: Path, *parts: object) -> Path:
    """A program for the example's board."""
    options = ["-nostdlib", "-T", BOARD / "board.ld", "-Wl,--gc-sections", "-o", target]
    call(["arm-none-eabi-gcc", *FLAGS, BOARD / "board.c", *parts, *options], target.parent)
    return target


def emulate(program: Path) -> str:
    """Runs a program in its folder."""
    return call([*_QEMU, "-kernel", program], program.parent)


class Run(NamedTuple):
    """`decisions` has the fields of mk_tiny_decision; the others are instructions, or bytes."""

    decisions: np.ndarray
    push: np.ndarray
    hop: np.ndarray
    start: int
    stack: int
    struct: int


def count(program: Path, image: Path, x: np.ndarray, block: int) -> Run:
    """Runs count.c on int16 `[channels, samples]`, pushing `block` frames at a time.

    The counts leave out the first decision, which takes a whole window.
    """
    folder = program.parent
    (folder / "image.mkt").write_bytes(image.read_bytes())
    x.T.astype("<i2", casting="safe").tofile(folder / "frames.i16")
    np.array(block, "<u4").tofile(folder / "block.u32")
    emulate(program)
    outputs = mk.tiny.Stream(image).decide(x[:, :0]).outputs.shape[1]
    fields = [(name, "<u4") for name in ("push", "decide")]
    fields += [
        (name, "<i4") for name in ("label", "ended", "started", "status", "sample", "dropped")
    ]
    fields += [(name, "<f4") for name in ("confidence", "strength", "ended_strength")]
    data = (folder / "decisions.bin").read_bytes()
    start, stack, struct = np.frombuffer(data, "<u4", 3).tolist()
    made = np.frombuffer(data[12:], np.dtype([*fields, ("outputs", "<f4", (outputs,))]))
    push, decide = (made[name][1:] * INSTRUCTIONS_A_TICK for name in ("push", "decide"))
    return Run(made, push, push + decide, round(start * INSTRUCTIONS_A_TICK), stack, struct)
