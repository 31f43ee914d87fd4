"""Streams of earlier releases must decode to the same bits for ever."""

import hashlib
import json
import runpy
from pathlib import Path

import pytest

from myokern import Recording, codec, reference

FOLDER = Path(__file__).parent / "frozen" / "v1"
EXPECTED = json.loads((FOLDER / "decoded.json").read_text())


def summary(y):
    digest = hashlib.sha256(y.tobytes()).hexdigest()
    return {"dtype": y.dtype.name, "shape": list(y.shape), "sha256": digest}


@pytest.mark.kernel
@pytest.mark.parametrize("name", EXPECTED)
def test_a_frozen_stream_decodes_to_the_same_bits(name):
    assert summary(codec.decode((FOLDER / f"{name}.myo").read_bytes())) == EXPECTED[name]


@pytest.mark.parametrize("name", EXPECTED)
def test_the_reference_decoder_agrees(name):
    assert summary(reference.codec.decode((FOLDER / f"{name}.myo").read_bytes())) == EXPECTED[name]


def test_every_method_is_frozen():
    assert {codec.info(path.read_bytes()).method for path in FOLDER.glob("*.myo")} >= {
        *codec.METHODS,
        "mdct-spectrum",
    }


V2 = FOLDER.with_name("v2")


@pytest.mark.kernel
@pytest.mark.parametrize(
    ("name", "expected"), json.loads((V2 / "decoded.json").read_text()).items()
)
def test_frozen_annotations_and_packets_give_what_was_put_in(name, expected):
    described = runpy.run_path(V2.with_name("make_v2.py"))["summary"]
    data = (V2 / f"{name}.myo").read_bytes()
    assert described(codec.decode_recording(data)) == expected
    plain = Recording(reference.codec.decode(data), 1000, **reference.codec.annotations(data))
    assert described(plain) == expected
