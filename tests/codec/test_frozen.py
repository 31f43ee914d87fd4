"""Streams of earlier releases must decode to the same bits for ever."""

import hashlib
import json
from pathlib import Path

import pytest

from myokern import codec, reference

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
