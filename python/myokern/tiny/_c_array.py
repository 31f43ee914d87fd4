"""An image as C source."""

import re
import textwrap
from pathlib import Path

import numpy as np

from ._image import contents


def c_source(image: bytes, path: Path, memory: int, steps: int) -> bytes:
    """A header with a static array, or a .c file with an external one, named after the file."""
    name = re.sub(r"\W", "_", path.stem, flags=re.ASCII)
    name = name if name[:1].isalpha() else f"model_{name}"
    held, macro = contents(image), name.upper()
    header = held.header
    named = zip(held.channels, held.units, strict=True)
    notes = {
        "Rate": f"{header.fs:g} Hz" if header.fs else "",
        "Channels": ", ".join(f"{n} ({unit})" if unit else n for n, unit in named if n),
        "Classes": "" if held.classes is None else ", ".join(map(str, held.classes.tolist())),
    }
    lines = ["// A model for mk_tiny.h, written by myokern export."]
    for title, note in notes.items():
        # A backslash or a trigraph at a line's end would swallow the next line.
        plain = re.sub(r"[^ -~]|[\\?]", "_", f"{title}: {note}".replace("µ", "u"))
        lines += [f"// {line}" for line in textwrap.wrap(plain, 96) if note]
    rate = f"{np.float32(header.fs)!s}f"
    sizes = {"FS": rate, "CHANNELS": header.channels, "HOP": header.hop, "MEMORY": memory}
    words = " ".join(f"0x{word:08x}," for word in np.frombuffer(image, "<u4").tolist())
    array = [f"const uint32_t {name}_image[{len(image) // 4}] = {{"]
    array += [*textwrap.wrap(words, 100, initial_indent="    ", subsequent_indent="    "), "};"]
    lines += [f"// It needs no more than -DMK_TINY_STEPS={steps:#x}.", "// clang-format off"]
    if path.suffix.lower() == ".c":
        lines += [f"// It needs {memory} bytes of memory.", "#include <stdint.h>", "", *array]
        lines += [f"const uint32_t {name}_image_size = sizeof {name}_image;"]
    else:
        lines += [f"#ifndef {macro}_IMAGE_H", f"#define {macro}_IMAGE_H", "", "#include <stdint.h>"]
        lines += ["", *(f"#define {macro}_{key} {value}" for key, value in sizes.items()), ""]
        lines += [f"static {array[0]}", *array[1:], "", "#endif"]
    return "\n".join([*lines, ""]).encode()
