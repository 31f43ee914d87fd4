"""As make.py, for the streams of effort="fast"."""

import hashlib
import json
from functools import partial
from pathlib import Path

import numpy as np
from make import floats, integers, spikes

from codec_support import counts, emg
from myokern import codec

FOLDER = Path(__file__).parent / "fast"
encode = partial(codec.encode, effort="fast")


def groups():
    """Wide, narrow, empty and sparse groups, with a few values left over."""
    x = counts(4, 700, 3, dtype=np.int32)
    x[0, 300:400] += counts(1, 100, 4e5, dtype=np.int32)[0]
    x[1, 100:300], x[1, 500] = 0, 900
    x[2] = x[2] > 5
    x[3] *= 16
    return x


def streams():
    yield "predictive", encode(counts(3, 4400, 6))
    yield "predictive-groups", encode(groups())
    yield "predictive-integers", encode(integers())
    yield "predictive-floats", encode(floats())
    yield "predictive-max-error", encode(emg(2, 900).astype("f4"), max_error=0.7)
    yield "transform", encode(counts(5, 4500), prd=6, block_length=4000)
    yield "transform-states", encode(counts(16, 4200), bits_per_sample=0.5)
    yield "transform-fine", encode(emg(2, 700), method="mdct", bits_per_sample=11)
    yield "transform-spikes", encode(spikes(), method="mdct", prd=1)


if __name__ == "__main__":
    index = FOLDER / "decoded.json"
    known = json.loads(index.read_text())
    for name, data in streams():
        if name not in known:
            (FOLDER / f"{name}.myo").write_bytes(data)
            known[name] = {"sha256": hashlib.sha256(codec.decode(data).tobytes()).hexdigest()}
    index.write_text(json.dumps(known, indent=1) + "\n")
