"""Run the tutorial, and keep the pictures that it draws."""

import contextlib
import re
import tempfile
from pathlib import Path

import matplotlib
from PIL import Image

DOCS = Path(__file__).resolve().parents[1]


def main() -> None:
    """Rewrite docs/pictures."""
    matplotlib.use("agg")
    blocks = re.findall(
        r"^```python\n(.*?)^```", (DOCS / "tutorial.md").read_text("utf-8"), re.S | re.M
    )
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        exec("\n".join(blocks), {})
        for path in Path().glob("*.png"):
            with Image.open(path) as picture:  # A palette makes it a third of the size.
                picture.convert("RGB").quantize(64).save(
                    DOCS / "pictures" / path.name, optimize=True
                )


if __name__ == "__main__":
    main()
