"""The peer: hudgins_lda behind biquads, with CMSIS-DSP."""

import sys
import tarfile
from pathlib import Path

import numpy as np

import myokern as mk

from . import emulator

VERSION = "1.10.3"
_SOURCES = {
    "BasicMath": "abs add offset sub",
    "Filtering": "biquad_cascade_df2T",
    "Matrix": "mat_vec_mult",
    "Statistics": "accumulate max mean",
    "Support": "copy",
}
# The better counts. Both let GCC fuse multiplications with additions.
SETTINGS = [[level, "-DARM_MATH_LOOPUNROLL"] for level in ("-O2", "-Ofast")]


def fetch(folder: Path) -> Path:
    """Its C sources, which the cmsisdsp package's source distribution holds."""
    root = folder / f"cmsisdsp-{VERSION}"
    if not root.exists():
        wanted = ["--no-deps", "--no-binary", "cmsisdsp", f"cmsisdsp=={VERSION}"]
        emulator.call([sys.executable, "-m", "pip", "download", *wanted], folder)
        with tarfile.open(f"{root}.tar.gz") as archive:
            archive.extractall(folder, filter="data")
    return root


def build(folder: Path, model: mk.learn.Filtered, hop: int, *flags: str) -> Path:
    """count.c with this model compiled in."""
    root, lda, sos = fetch(folder), model.model[-1], np.asarray(model.sos)
    shape = {"CHANNELS": model.n_features_in_, "WINDOW": model.size, "HOP": hop}
    shape |= {"SECTIONS": len(sos), "CLASSES": len(lda.classes_)}
    sections = np.column_stack([sos[:, :3], -sos[:, 4:]])
    lines = [f"#define {name} {value}" for name, value in shape.items()]
    for name, values in {
        "sections": sections,
        "weights": lda.coef_,
        "bias": lda.intercept_,
    }.items():
        lines += [f"static const float {name}[] = {{{str(values.ravel().tolist())[1:-1]}}};"]
    (folder / "lda.h").write_text("\n".join(lines) + "\n")
    sources = [
        root / "Source" / f"{group}Functions" / f"arm_{name}_f32.c"
        for group, names in _SOURCES.items()
        for name in names.split()
    ]
    options = [f"-I{path}" for path in (root / "Include", root / "PrivateInclude", folder)]
    options += [
        "-DCMSIS",
        "-D__GNUC_PYTHON__",
        "-fhosted",
        *flags,
        str(folder / "mk_tiny_all.o"),
        "-lc",
    ]
    return emulator.link(folder / "cmsis.elf", emulator.HERE / "count.c", *sources, *options)
