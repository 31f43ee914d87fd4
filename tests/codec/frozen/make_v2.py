"""As make.py, for annotations and packets. The index holds what was put in, not what came out."""

import hashlib
import json
from pathlib import Path

import numpy as np

import myokern as mk
from codec_support import counts
from myokern import codec

FOLDER = Path(__file__).parent / "v2"
X = counts(3, 300)
REC = mk.Recording(
    X,
    1000,
    labels=np.repeat(["rest", "öffnen", "", "rest"], [50, 149, 1, 100]),
    repetitions=np.arange(300) // 120 - 1,
    events=[(-0.25, "before"), (0.125, "go", 0.0625)],
    metadata={"subject": 7, "notes": ["µ", None, 1.5]},
)


def live(**options):
    encoder = codec.Encoder(3, X.dtype, fs=1000, max_delay=0.02, **options)
    data = encoder.flush() + encoder.add_metadata(REC.metadata)
    for part in map(slice, range(0, 300, 30), range(30, 330, 30)):
        data += encoder.push(X[:, part], REC.labels[part], REC.repetitions[part])
        data += encoder.flush() if part.stop == 90 else b""
    for event in REC.events:
        data += encoder.add_event(event.text, event.time, event.duration)
    return data + encoder.finish()


def packets(x, length):
    return codec.encode(x, fs=1000, method="packet", block_length=length), mk.Recording(x, 1000)


def streams():
    rng = np.random.default_rng(0)
    yield "annotated", codec.encode(REC), REC
    yield "annotated-late", live(), REC
    yield "annotated-packets", live(method="packet"), REC
    floats = mk.Recording(X, 1000, labels=np.repeat(np.float32([0.5, -3, 1e9]), 100))
    yield "annotated-floats", codec.encode(floats), floats
    wide = counts(9, 260, 1e4, dtype=np.int32) + rng.integers(-(2**22), 2**22, (9, 1), np.int32)
    wide[1], wide[4], wide[6, 77] = rng.integers(-3, 4, 260), wide[3] + 5, 2**31 - 1
    yield "packets-wide", *packets(wide, 130)
    quiet = counts(8, 90, 2, dtype=np.int8).view(np.uint8) ^ np.uint8(128)
    quiet[:, 40:60] = rng.integers(0, 256, (8, 20))
    yield "packets-quiet", *packets(quiet, 20)


def summary(rec):
    marks = (
        None if values is None else hashlib.sha256(repr(values.tolist()).encode()).hexdigest()
        for values in (rec.labels, rec.repetitions)
    )
    return {
        "samples": [rec.data.dtype.name, hashlib.sha256(rec.data.tobytes()).hexdigest()],
        "labels and repetitions": list(marks),
        "events": [list(event) for event in rec.events],
        "metadata": rec.metadata,
    }


if __name__ == "__main__":
    index = FOLDER / "decoded.json"
    known = json.loads(index.read_text()) if index.exists() else {}
    for name, data, rec in streams():
        if name not in known:
            (FOLDER / f"{name}.myo").write_bytes(data)
            known[name] = summary(rec)
    index.write_text(json.dumps(known, indent=1) + "\n")
