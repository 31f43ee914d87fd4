"""Adds the streams below that are not frozen yet. It never changes one that is.

Run it as `PYTHONPATH=tests python tests/codec/frozen/make.py`.
"""

import hashlib
import json
from pathlib import Path

import numpy as np

from codec_support import counts, emg
from myokern import codec

FOLDER = Path(__file__).parent / "v1"


def floats():
    k = counts(1, 1200, 20)[0].astype(np.int64)
    rows = [
        np.where((k == 0) & (np.arange(1200) % 2 == 1), -0.0, k * 0.1),
        k / 1234.5,
        (k + 2048) * (3.3 / 4096) - 1.65,
        np.round(k * 0.000746, 4),
        np.sinh(k / 9),
        emg(1, 1200)[0].astype(np.float32),
    ]
    x = np.array(rows)
    x[1, 50:70], x[5, 9:12] = np.nan, (-np.inf, 0.0, 1e-20)
    return x


def integers():
    k = counts(4, 2100, 15).astype(np.int64)
    x = np.array([4 * k[0] + 3, np.rint(k[1] * 50 / 3), k[2] ** 3, k[3] << 24 | k[0] & 255])
    x[1, 77] += 5
    return np.vstack([x, np.full(2100, -7)]).astype(np.int64)


def chord():
    x = np.sin(np.arange(1, 30)[:, None] * 0.1 * np.arange(4100)).sum(0)
    return np.rint(1000 * x + emg(1, 4100, 20)).astype(np.int16)


def spikes():
    x = emg(1, 2000, 20)
    return np.where(x > 45, 100 * x, x).astype(np.int16)


def live():
    encoder = codec.Encoder(["a", "b"], "u2", fs=1000, units="µV", max_delay=0.05, max_error=2)
    return encoder.push((counts(2, 170).astype(int) + 32768).astype("u2")) + encoder.finish()


def streams():
    x = counts(2, 2100)
    yield "stored", codec.encode(x[:, :3].astype(">u4"))
    yield "predictive", codec.encode(counts(3, 8300, 6), fs=2000, channels=["a", "b", "c"])
    yield "predictive-integers", codec.encode(integers())
    yield "predictive-floats", codec.encode(floats())
    yield "predictive-half", codec.encode(emg(1, 500, 3).astype("f2")[0])
    yield "predictive-max-error", codec.encode(emg(2, 900).astype("f4"), max_error=0.7)
    yield "packets", live()
    yield "time-first", codec.encode(x[:, :300].T, time_axis=0, channels=["a", "b"])
    yield "mdct", codec.encode(counts(5, 4500), method="mdct", prd=6, block_length=3000)
    yield "mdct-fine", codec.encode(emg(2, 700), method="mdct", bits_per_sample=11)
    yield "mdct-groups", codec.encode(emg(66, 260).astype("f4"), method="mdct", bits_per_sample=1)
    yield "mdct-short-hop", codec.encode(spikes(), method="mdct", prd=1)
    yield "mdct-long-hop", codec.encode(chord(), method="mdct", prd=1)
    keep = {"preserve": "spectrum"}
    yield (
        "mdct-spectrum",
        codec.encode(counts(3, 5400), bits_per_sample=1.5, block_length=3000, **keep),
    )
    yield "mdct-spectrum-floats", codec.encode(emg(2, 1300) * [[1e-5], [0]], prd=20, **keep)
    yield (
        "mdct-spectrum-packets",
        codec.encode(emg(2, 150).astype("f4"), prd=30, block_length=60, **keep),
    )
    for method in codec.METHODS[2:]:
        yield method, codec.encode(x, method=method, bits_per_sample=2.5)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    index = FOLDER / "decoded.json"
    known = json.loads(index.read_text()) if index.exists() else {}
    for name, data in streams():
        if name not in known:
            (FOLDER / f"{name}.myo").write_bytes(data)
            y = codec.decode(data)
            digest = hashlib.sha256(y.tobytes()).hexdigest()
            known[name] = {"dtype": y.dtype.name, "shape": y.shape, "sha256": digest}
    lines = (f" {json.dumps(name)}: {json.dumps(value)}" for name, value in known.items())
    index.write_text("{\n" + ",\n".join(lines) + "\n}\n")
