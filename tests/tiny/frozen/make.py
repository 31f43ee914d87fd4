"""Freeze images of the present version. Run it from tests/, once for each new version."""

import sys

import numpy as np

sys.path.insert(0, ".")
import myokern as mk
from myokern.tiny._image import VERSION
from tiny_support import FROZEN, images, spoilt

folder = FROZEN / f"v{VERSION}"
folder.mkdir()  # Frozen samples are never rewritten.
expected = {"signal": spoilt()}
for name, image in images().items():
    (folder / f"{name}.mkt").write_bytes(image)
    made = mk.tiny.Stream(image).decide(expected["signal"])
    expected |= {f"{name}.{field}": values for field, values in made._asdict().items()}
np.savez_compressed(folder / "expected.npz", **expected)
